"""What all the pages and cells of one folder share while their prose is read."""

from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.front_matter import front_matter_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin

from trialcore.errors import EquationError, InputError
from trialcore.publishing.marks import Mark
from trialcore.publishing.mathematics import without_number
from trialcore.publishing.trial_folder import TrialFolder
from trialcore.reporting.values import Values


class ProseContext:
    """The parser, the live values, and the marks and formulas that have been met so far."""

    def __init__(self, folder: TrialFolder, values: Values) -> None:
        self.folder, self.values, self.marks = folder, values, list[Mark]()
        self._formulas: dict[str, str] = {}  # where each was first written
        self.parser = MarkdownIt(options_update={"inline_definitions": True}).enable("table").disable("inline")
        self.parser.use(front_matter_plugin).use(myst_block_plugin).use(amsmath_plugin)
        self.parser.use(colon_fence_plugin).use(dollarmath_plugin, allow_blank_lines=False)
        self.parser.use(footnote_plugin, inline=False, move_to_end=False)

    def note_formula(self, tex: str, where: str) -> None:
        self._formulas.setdefault(" ".join(tex.split()), where)

    def to_blame(self, error: EquationError) -> InputError | None:
        """The same error with its file and line, if the equation is the author's."""
        where = self._formulas.get(without_number(error.tex))
        return InputError(f"{where}: {error}") if where else None
