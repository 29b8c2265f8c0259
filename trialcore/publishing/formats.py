"""The formats that a report can be written in."""

from collections.abc import Sequence

from trialcore.errors import InputError, extra, suggest

FILES = {"html": "html/index.html", "pdf": "report.pdf", "docx": "report.docx"}


def check_formats(formats: str | Sequence[str]) -> list[str]:
    """Refuse at once a format that is unknown or cannot be made, rather than after the simulations."""
    names = [name.strip().lower() for name in (formats.split(",") if isinstance(formats, str) else formats)]
    for name in names or [""]:
        if name not in FILES:
            raise InputError(f"format: '{name}' is not a format; {suggest(name, FILES)}")
        for module in {"pdf": ("pypandoc", "typst"), "docx": ("pypandoc", "docx")}.get(name, ()):
            extra(module, "documents", f"Writing {name}")
    if set(names) != {"html"}:
        from trialcore.publishing.documents.pandoc import find_pandoc  # late, since a site needs none of that folder

        find_pandoc()
    return [name for name in FILES if name in names]
