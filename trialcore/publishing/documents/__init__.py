"""PDF and Word: pandoc turns the pages' Markdown and mathematics into typst or docx."""

from collections.abc import Sequence
from pathlib import Path

from trialcore.errors import BuildError, EquationError
from trialcore.publishing.blocks import Cover, Part
from trialcore.publishing.documents.tree import Writer, tree_of


def write(parts: Sequence[Part], cover: Cover, scratch: Path, file: Path) -> None:
    writer: Writer
    if file.suffix == ".pdf":  # late, since each needs a library of its own
        from trialcore.publishing.documents import pdf as writer
    else:
        from trialcore.publishing.documents import docx as writer
    try:
        writer.write(tree_of(parts, scratch, writer), parts, cover, scratch, file)
    except EquationError:
        raise
    except RuntimeError as error:
        raise BuildError(f"{file.name} could not be made: {error}".replace(str(scratch), "")) from None
