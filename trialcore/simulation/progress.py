"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0


@contextmanager
def progress_bar(label: str, total: int, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with each amount done. A log file gets a line now and then in place of a bar."""
    console = Console(stderr=True)
    bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    live = console.is_terminal or console.is_jupyter
    due = time.monotonic() + _QUIET_SECONDS

    def advance(amount: int) -> None:
        nonlocal due
        bar.advance(task, amount)
        if show and time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            if live:
                bar.start()
            else:
                print(f"{label}: {bar.tasks[0].completed:,.0f} of {total:,}", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.refresh()  # in Jupyter, stopping would leave the last count drawn
            bar.stop()
