"""The simulated patient files that ship with the presets."""

from typing import Any

import yaml

from trialcore.designs.base import Design
from trialcore.designs.loading import preset_of
from trialcore.errors import InputError
from trialcore.locations import sources


def or_example(design: Design, **given: Any) -> dict[str, Any]:
    """The files given or, if there is no patient file among them, the preset's simulated ones."""
    if given["data"] is not None:
        return given
    preset, folder = preset_of(design), sources() / "book" / "examples"
    if preset is None:
        raise InputError("data: name a patient file; only the presets ship simulated ones")
    files = {name: folder / preset / f"{'patients' if name == 'data' else name}.csv" for name in given}
    cutoff = yaml.safe_load((folder / "cutoffs.yml").read_text(encoding="utf-8")).get(preset)
    return {
        name: given[name] or cutoff if name == "cutoff" else file if file.exists() else None
        for name, file in files.items()
    }
