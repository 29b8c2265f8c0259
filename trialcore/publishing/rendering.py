"""From a report's parts to its finished formats."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path

from trialcore.publishing import documents, jupyter_book, website
from trialcore.publishing.blocks import Cover, Part
from trialcore.publishing.formats import FILES


@contextmanager
def writer(
    formats: Sequence[str], scratch: Path, built: Path
) -> Iterator[Callable[[Sequence[Part], Cover, str], None]]:
    """Yields the way to write one report, given the manual's executed page too. Enter early, so that it is ready."""
    with jupyter_book.started() if "html" in formats else nullcontext() as build:

        def write_all(parts: Sequence[Part], cover: Cover, tutorial: str) -> None:
            def write(kind: str) -> None:
                (scratch / kind).mkdir(parents=True)
                if build and kind == "html":
                    website.render(parts, cover, scratch / kind, tutorial, build).rename(built / "html")
                else:
                    documents.write(parts, cover, scratch / kind, built / FILES[kind])

            built.mkdir(parents=True, exist_ok=True)
            with ThreadPoolExecutor() as pool:  # each waits on a program of its own
                list(pool.map(write, formats))

        yield write_all
