"""Running notebooks with papermill."""

import atexit
import gc
import os
import queue
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_client.session import Session

from trialcore.errors import BuildError
from trialcore.publishing import kernels
from trialcore.simulation.chunks import all_cores
from trialcore.simulation.progress import progress_bar

LIVE = "live"  # the tag of cells that need a running kernel, and so stay out of the book
_MOST_KERNELS = 3  # each holds about 500 MB


class Task(NamedTuple):
    notebook: Path
    parameters: Mapping[str, object]


class _Kernel(KernelManager):
    """Serves one notebook after another, so that imports and compiled code are loaded once."""

    lent: Any = None

    def client(self, **options: Any) -> Any:
        # Under one identity, the kernel could route a reply to the last notebook's closing connection.
        self.lent = super().client(session=Session(key=self.session.key), **options)
        return self.lent


@contextmanager
def _kernels(count: int) -> Iterator["queue.Queue[_Kernel]"]:
    idle: queue.Queue[_Kernel] = queue.Queue()
    started = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
        specs = KernelSpecManager(kernel_dirs=[str(kernels.write_kernelspec(Path(private)))])
        try:
            for number in range(count):
                # Socket files in a private folder cannot be reached by other users, nor collide with another kernel.
                local = (
                    {"transport": "ipc", "ip": f"{private}/{number}"}
                    if os.name == "posix" and len(private) < 90
                    else {}
                )
                client = "jupyter_client.asynchronous.AsyncKernelClient"
                kernel = _Kernel(kernel_name=kernels.NAME, kernel_spec_manager=specs, client_class=client, **local)
                kernel.start_kernel(cwd=private, stdout=subprocess.DEVNULL, env=kernels.environment())
                started.append(kernel)
                idle.put(kernel)
            yield idle
        finally:
            for kernel in started:
                kernel.shutdown_kernel(now=True)


def _execute(task: Task, kernel: _Kernel) -> Any:
    notebook = nbformat.read(task.notebook, as_version=4)
    cells = [cell for cell in notebook.cells if LIVE not in cell.metadata.get("tags", ())]
    notebook.cells = [nbformat.v4.new_code_cell("%reset -f"), *cells]
    try:
        done = papermill.execute_notebook(
            notebook,
            None,
            dict(task.parameters),
            kernel_name=kernels.NAME,
            km=kernel,
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
    except RuntimeError as error:
        cause = f"the kernel stopped: {error}"
    else:
        del done.cells[0]
        return done
    finally:
        if kernel.lent is not None:
            kernel.lent.stop_channels()
    raise BuildError(f"{task.notebook.parent.name}/{task.notebook.name} failed: {cause}")


def execute(tasks: Sequence[Task], progress: bool) -> list[Any]:
    """The notebooks with their outputs, in order. A failure or an interruption stops them all."""
    count, done = min(all_cores(), _MOST_KERNELS, len(tasks)), []
    pool = ThreadPoolExecutor(count)
    try:
        with _kernels(count) as idle, progress_bar("Running notebooks", len(tasks), progress) as advance:

            def run(task: Task) -> Any:
                kernel = idle.get()
                try:
                    return _execute(task, kernel)
                finally:
                    idle.put(kernel)

            try:
                for notebook in pool.map(run, tasks):
                    done.append(notebook)
                    advance(1)
            except KeyboardInterrupt:
                atexit.register(gc.freeze)  # for a prompt exit, as in `run_orders`
                notebook = tasks[len(done)].notebook
                raise BuildError(f"interrupted while running {notebook.parent.name}/{notebook.name}") from None
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
    finally:
        pool.shutdown()
    return done
