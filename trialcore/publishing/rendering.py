"""From a report's parts to its finished formats."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from trialcore.publishing import documents, website
from trialcore.publishing.blocks import Cover, Part
from trialcore.publishing.formats import FILES


def write_formats(
    parts: Sequence[Part], cover: Cover, formats: Sequence[str], scratch: Path, built: Path, tutorial: str = ""
) -> None:
    """Side by side, since each waits on a program of its own. ``tutorial`` is the manual's executed page."""

    def write(kind: str) -> None:
        (scratch / kind).mkdir(parents=True)
        if kind == "html":
            website.render(parts, cover, scratch / kind, tutorial).rename(built / "html")
        else:
            documents.write(parts, cover, scratch / kind, built / FILES[kind])

    built.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor() as pool:
        list(pool.map(write, formats))
