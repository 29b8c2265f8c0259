"""A progress bar, on standard error or in a notebook, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_QUIET_SECONDS = 1.0
_NOTEBOOK_SECONDS = 0.2
_LOG_SECONDS = 10.0
_KEPT_OUT = {"trialcore": {"kind": "progress"}}  # of the book


@contextmanager
def progress_bar(label: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. A log file gets a line now and then in place of a bar."""
    console = Console(stderr=True)
    bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    due = time.monotonic() + _QUIET_SECONDS
    output = None

    def draw_in_notebook() -> None:
        # rich's own live display is an ipywidgets.Output. papermill answers those on the socket at which it awaits the
        # cell's reply, and can then miss that reply and wait for ever.
        from IPython.display import display

        nonlocal output
        table = bar.make_tasks_table(bar.tasks)
        if output is None:
            output = display(table, display_id=True, metadata=_KEPT_OUT)
        else:
            output.update(table, metadata=_KEPT_OUT)

    def advance(amount: int) -> None:
        nonlocal due
        bar.advance(task, amount)
        if show and time.monotonic() >= due:
            due = time.monotonic() + (_NOTEBOOK_SECONDS if console.is_jupyter else _LOG_SECONDS)
            if console.is_jupyter:
                draw_in_notebook()
            elif console.is_terminal:
                bar.start()
            else:
                print(f"{label}: {bar.tasks[0].completed:,.0f} of {total:,}", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if output is not None:
            draw_in_notebook()
        if bar.live.is_started:
            bar.stop()
