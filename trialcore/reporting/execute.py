"""Running one notebook with papermill."""

import os
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from trialcore.errors import BuildError
from trialcore.reporting import kernels

LIVE = "live"  # the tag of cells that need a running kernel, and so stay out of the book


def execute(path: Path, parameters: Mapping[str, object], folder: Path) -> Any:
    """The notebook at ``path`` with its outputs, run in ``folder``."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if LIVE not in cell.metadata.get("tags", ())]
    with tempfile.TemporaryDirectory() as private:
        specs = KernelSpecManager(kernel_dirs=[str(kernels.write_kernelspec(Path(private)))])

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # Socket files in a private folder cannot be reached by other users, nor collide with another kernel.
                local = {"transport": "ipc", "ip": f"{private}/k"} if os.name == "posix" and len(private) < 90 else {}
                super().__init__(kernel_spec_manager=specs, **local, **options)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**{**options, "cwd": str(folder), "stdout": subprocess.DEVNULL})

        try:
            return papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                kernel_name=kernels.NAME,
                kernel_manager_class=Manager,
                progress_bar=False,
                request_save_on_cell_execute=False,
                shutdown_kernel="immediate",
                start_timeout=300,
            )
        except papermill.PapermillExecutionError as error:
            cause = f"cell {error.exec_count}: {error.ename}: {error.evalue}"
        except (DeadKernelError, RuntimeError) as error:
            cause = f"the kernel stopped: {error}"
    raise BuildError(f"{path.parent.name}/{path.name} failed: {cause}")
