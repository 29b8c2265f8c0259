"""A progress bar, on standard error or in a notebook, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_QUIET_SECONDS = 1.0
_NOTEBOOK_SECONDS = 0.2
_LOG_SECONDS = 10.0
_KEPT_OUT = {"trialcore": {"kind": "progress"}}  # of the book


class Advance(Protocol):
    def __call__(self, amount: int, doing: str = "", left: str | None = None) -> None:
        """With each amount done, which may be 0; and what is under way, if that is not the whole work's label.

        Work whose parts differ in length says for itself how long is ``left``.
        """


def time_left(seconds: float, done: float, to_do: float) -> str:
    """At the pace of the work that was ``done`` in so many seconds. It is rounded, since it is a guess."""
    if not (done > 0 and to_do > 0 and seconds > _QUIET_SECONDS):
        return ""
    left = seconds * to_do / done
    return f"about {round(left / 60):,} min left" if left > 90 else f"about {max(5 * round(left / 5), 5)} s left"


@contextmanager
def progress_bar(label: str, total: int, show: bool = True) -> Iterator[Advance]:
    """A log file gets a line now and then in place of a bar."""
    console, words = (
        Console(stderr=True),
        [TextColumn(f"{{task.{each}}}", markup=False) for each in ("description", "fields[left]")],
    )
    bar = Progress(words[0], BarColumn(20), MofNCompleteColumn(), words[1], console=console, redirect_stdout=False)
    task = bar.add_task(label, total=total, left="")
    due, done = time.monotonic() + _QUIET_SECONDS, 0
    first: tuple[float, int] | None = None  # the pace is taken from then, since compiling comes before it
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

    def advance(amount: int, doing: str = "", left: str | None = None) -> None:
        nonlocal due, done, first
        done, now = done + amount, time.monotonic()
        first = first or ((now, done) if done else None)
        if left is None:
            left = time_left(now - first[0], done - first[1], total - done) if first else ""
        bar.update(task, completed=done, description=doing or label, left=left)
        if show and now >= due:
            due = now + (_NOTEBOOK_SECONDS if console.is_jupyter else _LOG_SECONDS)
            if console.is_jupyter:
                draw_in_notebook()
            elif console.is_terminal:
                bar.start()
            else:
                progress = f"{doing or label}: {done:,} of {total:,}"
                print(f"{progress}, {left}" if left else progress, file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if output is not None:
            draw_in_notebook()
        if bar.live.is_started:
            bar.stop()


def announce(step: str, show: bool = True) -> None:
    """For one that cannot say how far it has got."""
    if show:
        print(f"{step}…", file=sys.stderr, flush=True)
