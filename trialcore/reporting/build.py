"""Building the book: simulate, run the notebooks, render, publish."""

import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from trialcore.designs.base import Design
from trialcore.designs.loading import PRESETS, DesignSource, Overrides, load_design
from trialcore.designs.writing import save_design
from trialcore.reporting import site
from trialcore.reporting.chapter import blocks_of
from trialcore.reporting.contents import notebooks_of
from trialcore.reporting.draft import drafted
from trialcore.reporting.execute import execute
from trialcore.reporting.publish import publish, refuse_to_overwrite, workspace
from trialcore.simulation.chunks import all_cores
from trialcore.simulation.progress import progress_bar
from trialcore.simulation.run import run_trials

_MOST_KERNELS = 3  # each holds about 400 MB


def report(
    designs: DesignSource | Sequence[DesignSource] = (),
    output: str | os.PathLike[str] = "_build",
    *,
    quick: bool = False,
    overrides: Overrides = (),
    progress: bool = True,
) -> Path:
    """Build the book and return the path of its front page, ``output/html/index.html``.

    Parameters
    ----------
    designs, overrides
        As for `load_design`. With no design, all presets.
    output
        The folder to write in. A failed build leaves it as it was.
    quick
        Build a draft from few trials.
    progress
        Whether to show progress on standard error.
    """
    named = [designs] if isinstance(designs, str | os.PathLike | Design) else designs or PRESETS
    loaded = [load_design(design, overrides) for design in named]
    folder = Path(output)
    refuse_to_overwrite(folder, ["html/index.html"])
    with workspace(folder) as scratch:
        parts = [
            _run_notebooks(design, slug, quick, scratch / "runs" / slug, progress)
            for design, slug in zip(loaded, site.slugs(loaded), strict=True)
        ]
        built = scratch / "built"
        built.mkdir()
        site.render(parts, quick, scratch).rename(built / "html")
        publish(built, folder)
    return folder / "html" / "index.html"


def _run_notebooks(design: Design, slug: str, quick: bool, folder: Path, progress: bool) -> site.Part:
    folder.mkdir(parents=True)
    save_design(design, folder / "design.yml")
    simulated = drafted(design) if quick else design
    run_trials(simulated, simulated._scenarios(), progress=progress)  # here, where the progress bar can be seen
    notebooks = notebooks_of(design)
    parameters = {"design": "design.yml", "quick": quick}
    numbers: Counter[str] = Counter()
    pages = {}
    pool = ThreadPoolExecutor(min(all_cores(), _MOST_KERNELS))
    try:
        with progress_bar(f"Running notebooks ({slug})", len(notebooks), progress) as advance:
            executed = pool.map(lambda path: execute(path, parameters, folder), notebooks)
            for path, notebook in zip(notebooks, executed, strict=True):
                pages[path.stem] = blocks_of(notebook, numbers)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return site.Part(design, slug, pages)
