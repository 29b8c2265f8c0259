"""What one build computed, kept in its output folder so that the next runs only what has changed."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from trialcore.designs.base import Design, digest
from trialcore.designs.writing import design_text
from trialcore.publishing.output_folder import KEPT

_FORMAT = 1


class Kept:
    """Plain data, filed under all that it depends on. ``release`` stands for the code and its libraries."""

    def __init__(self, output: Path | None = None, release: str = "") -> None:
        self._release, self._texts = release, dict[Design, str]()
        self._before: dict[str, Any] = {}
        self._now: dict[str, Any] = {}
        try:
            stored = json.loads((output / KEPT).read_bytes()) if output else {}
            if (stored["format"], stored["sha256"]) == (_FORMAT, digest(stored["entries"])):
                self._before = dict(stored["entries"])
        except (OSError, ValueError, KeyError, TypeError):
            pass  # it is all computed again

    def _key(self, inputs: Any) -> str:
        def whole(design: Design) -> str:  # `digest` alone would pass over its names
            return self._texts.get(design) or self._texts.setdefault(design, design_text(design))

        return digest([self._release, json.dumps(inputs, sort_keys=True, default=whole)])

    def get(self, inputs: Any) -> Any:
        key = self._key(inputs)
        if key in self._before:
            self._now[key] = self._before[key]
        return self._now.get(key)

    def put(self, inputs: Any, value: Any) -> Any:
        self._now[self._key(inputs)] = value
        return value

    def made(self, inputs: Any, make: Callable[[], Any]) -> Any:
        return self.get(inputs) or self.put(inputs, make())

    def write(self, built: Path) -> None:
        """Only what this build used, so that the file does not grow."""
        stored = {"format": _FORMAT, "sha256": digest(self._now), "entries": self._now}
        (built / KEPT).write_text(json.dumps(stored), encoding="utf-8")
