"""Running notebooks with papermill."""

import atexit
import gc
import itertools
import logging
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_client.session import Session

from trialcore.display.progress import progress_bar, time_left
from trialcore.errors import BuildError
from trialcore.publishing import kernels
from trialcore.publishing.notebook_files import Cell, new_cell, new_notebook, tags
from trialcore.simulation import cores

_MOST_KERNELS = 3  # each holds about 500 MB
_TICK_SECONDS = 0.25
_LONGEST_SOCKET_FOLDER = 89  # characters; macOS allows 103 for a socket's whole path
_SLOWEST = {"gallery": 40, "robustness": 12, "calibration": 12, "computation": 3}  # about so many other notebooks each
# Run while the build compiles. Collecting garbage less often takes a fifth off importing, compiling and drawing.
_WARM_UP = """
import gc; gc.set_threshold(100_000)
import trialcore.reporting.chapter, trialcore.reporting.robustness, scipy.stats
from trialcore.reporting import markup, plots
markup.figure_html(plots.canvas(1)[0], "", "")
"""
_ASIDE = """
import trialcore
from trialcore.designs.describing import description_of
description_of(trialcore.load_design(design)).compile_aside()
"""
# What outlives a notebook is frozen, or each later one would wait for a collection to go through it again.
_OPENING = "%reset -f\n__import__('gc').freeze()"
# An author's helper modules must leave no compiled files in their folder, and their tables must not be cut short.
_OWN_OPENING = """
import sys as _; _.dont_write_bytecode = True
import pandas as _; _.set_option("display.max_rows", 500, "display.max_columns", None, "display.max_colwidth", None)
"""


class Task(NamedTuple):
    name: str  # for messages
    cells: Sequence[Cell]
    parameters: Mapping[str, object]
    home: Path | None = None  # an author's notebook runs here, in a kernel that no other notebook has touched


class _Kernel(KernelManager):
    """Serves one notebook after another, so that imports and compiled code are loaded once."""

    lent: Any = None

    def client(self, **options: Any) -> Any:
        # Under one identity, the kernel could route a reply to the last notebook's closing connection.
        self.lent = super().client(session=Session(key=self.session.key), **options)
        return self.lent


def _connection(private: str, number: int) -> dict[str, str]:
    """The settings of a connection to a kernel on which no other user of this computer can listen."""
    if os.name == "posix" and len(private) <= _LONGEST_SOCKET_FOLDER:
        return {"transport": "ipc", "ip": f"{private}/{number}"}  # unlike ports, these files cannot collide
    return {"transport": "tcp", "transport_encryption": "required"}


@contextmanager
def _kernels(at_once: int) -> Iterator[Callable[[Path | None], _Kernel]]:
    """Yields the way to start one in a folder. All are shut down at the end."""
    started: list[_Kernel] = []
    lock, ended = threading.Lock(), False
    # Read here, since another thread would not know of the cluster. An author's plots must come back as outputs.
    env = kernels.environment() | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    if workers := cores.limit():
        env[cores.VARIABLE] = str(workers // at_once)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
        specs = KernelSpecManager(kernel_dirs=[str(kernels.write_kernelspec(Path(private)))])

        def start(home: Path | None) -> _Kernel:
            with lock:
                if ended:
                    raise BuildError("the build has stopped")
                local = _connection(private, len(started))
                client = "jupyter_client.asynchronous.AsyncKernelClient"
                kernel = _Kernel(kernel_name=kernels.NAME, kernel_spec_manager=specs, client_class=client, **local)
                kernel.start_kernel(cwd=str(home or private), stdout=subprocess.DEVNULL, env=env)
                started.append(kernel)
                return kernel

        try:
            yield start
        finally:
            with lock:
                ended = True
                for kernel in started:
                    if kernel.has_kernel:
                        kernel.shutdown_kernel(now=True)


def _execute(task: Task, kernel: _Kernel) -> list[Cell]:
    opening = _OWN_OPENING if task.home else _OPENING
    cells = [new_cell("code", cell["source"], *tags(cell)) for cell in task.cells]
    # papermill puts its values after the parameters cell.
    opening_tags = [] if any("parameters" in tags(cell) for cell in cells) else ["parameters"]
    notebook = nbformat.from_dict(new_notebook([new_cell("code", opening, *opening_tags), *cells]))
    try:
        done = papermill.execute_notebook(
            notebook,
            None,
            dict(task.parameters),
            kernel_name=kernels.NAME,
            language="python",
            km=kernel,
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
    except papermill.PapermillExecutionError as error:
        line = next((line.strip() for line in error.source.splitlines() if line.strip()), "")
        cause = f"{error.ename}: {error.evalue}"
        if task.home:
            cause += f"\nThat is in the cell that starts: {line}"
    except RuntimeError as error:
        cause = f"the kernel stopped: {error}"
    else:
        ran = [cell for cell in done.cells[1:] if "injected-parameters" not in tags(cell)]
        if len(ran) == len(cells) and all(cell.execution_count for cell in ran):
            return ran
        cause = "it exited before its last cell"
    finally:
        if kernel.lent is not None:
            kernel.lent.stop_channels()
    raise BuildError(f"{task.name} failed: {cause}")


def _in_order(tasks: Sequence[Task]) -> list[int]:
    """The slowest start first, so that none is left to run alone.

    They are taken from the book's end while the gallery works from its start, so no design is compiled twice at once.
    """
    places = range(len(tasks))
    slow = [at for name in _SLOWEST for at in reversed(places) if name in tasks[at].name]
    return list(dict.fromkeys([*slow, *places]))


def execute(tasks: Sequence[Task], progress: bool, meanwhile: Callable[[], object] = lambda: None) -> list[list[Cell]]:
    """Each task's cells with their outputs, in order. A failure or an interruption stops them all.

    ``meanwhile`` is called as the kernels start, and ends before any notebook runs.
    """
    at_once = min(cores.usable(), _MOST_KERNELS, len(tasks))
    pool, mine = ThreadPoolExecutor(at_once), threading.local()
    ready, running, in_turn, turns = Future[None](), list[str](), threading.Lock(), itertools.count()
    log = logging.getLogger("papermill")  # a failure is raised, and an unused parameter is no fault
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with _kernels(at_once) as start:

            def run(task: Task) -> list[Cell]:
                if not (task.home or hasattr(mine, "kernel")):
                    with in_turn if not ready.done() else nullcontext():  # which leaves ``meanwhile`` a core
                        mine.kernel = start(None)
                        _execute(Task(task.name, [new_cell("code", _WARM_UP)], {}), mine.kernel)
                    is_second = next(turns) == 1  # so there is a core to spare, and no other kernel waits for it
                    if is_second and not ready.done() and "design" in task.parameters:
                        _execute(Task(task.name, [new_cell("code", _ASIDE)], task.parameters), mine.kernel)
                ready.result()
                running.append(task.name)
                cells = _execute(task, kernel := start(task.home) if task.home else mine.kernel)
                if task.home:
                    kernel.shutdown_kernel(now=True)
                running.remove(task.name)
                return cells

            work = {at: pool.submit(run, tasks[at]) for at in _in_order(tasks)}
            try:
                meanwhile()
                ready.set_result(None)
                _watch({future: tasks[at].name for at, future in work.items()}, running, progress)
            except KeyboardInterrupt:
                atexit.register(gc.freeze)  # for a prompt exit, as in `run_orders`
                if not ready.done():
                    raise
                raise BuildError(f"interrupted while running {[*running, tasks[0].name][0]}") from None
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                ready.cancel()
    finally:
        pool.shutdown()
        log.setLevel(level)
    return [work[at].result() for at in range(len(tasks))]


def _left(seconds: float, names: Iterable[str], unfinished: Iterable[str], running: Iterable[str]) -> str:
    """By each notebook's usual length, since the slowest run first. One that is running is taken to be half done."""

    def length(some: Iterable[str]) -> int:
        return sum(next((times for slow, times in _SLOWEST.items() if slow in name), 1) for name in some)

    whole, rest, begun = length(names), length(unfinished), length(running)
    return time_left(seconds, whole - rest + begun / 2, rest - begun / 2) if rest < whole else ""


def _watch(work: Mapping[Future[list[Cell]], str], running: Sequence[str], progress: bool) -> None:
    waiting, start = set(work), time.monotonic()
    with progress_bar("Running notebooks", len(work), progress) as advance:
        while waiting:
            done, waiting = wait(waiting, _TICK_SECONDS, FIRST_COMPLETED)
            for each in done:
                each.result()
            now = list(running)
            names = dict.fromkeys(Path(name).stem.replace("_", " ") for name in now)
            left = _left(time.monotonic() - start, work.values(), (work[each] for each in waiting), now)
            which = f" ({', '.join(names)})" if now and waiting else ""
            advance(len(done), f"Running notebooks{which}", left)
