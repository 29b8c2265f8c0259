"""Opening a design's notebooks in JupyterLab."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from trialcore.designs.base import Design, design_hash
from trialcore.designs.loading import SHIPPED, DesignSource, Overrides, load_design
from trialcore.designs.writing import save_design
from trialcore.errors import InputError
from trialcore.files import replace_whole
from trialcore.publishing import kernels
from trialcore.publishing.contents import notebooks_of, shared, slugs


def lab(
    design: DesignSource = "victas", output: str | os.PathLike[str] | None = None, *, overrides: Overrides = ()
) -> int:
    """Copy a design's notebooks to a folder, serve them in JupyterLab until it is shut down, and return its exit code.

    Parameters
    ----------
    design, overrides
        As for `load_design`.
    output
        The folder; by default ``NAME-notebooks``. Notebooks already there keep your edits.
    """
    loaded = load_design(design, overrides)
    folder = Path(output or f"{slugs([loaded])[0]}-notebooks").absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        notebooks = _copy_notebooks(loaded, _pointer(design, loaded, bool(overrides), folder), folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the notebooks: {error.strerror}") from None
    with tempfile.TemporaryDirectory() as private:
        kernels.write_kernelspec(Path(private))
        search = os.pathsep.join(filter(None, [private, os.environ.get("JUPYTER_PATH")]))
        command = [
            *(sys.executable, "-m", "jupyterlab"),
            f"--ServerApp.root_dir={folder}",
            f"--LabApp.default_url=/lab/tree/{notebooks[0].name}",
            "--LabApp.news_url=None",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--allow-root")  # as in a container, where JupyterLab would otherwise not start
        with subprocess.Popen(command, env=kernels.environment() | {"JUPYTER_PATH": search}) as server:
            try:
                return server.wait()
            except KeyboardInterrupt:
                server.terminate()
                return server.wait()


def _pointer(source: DesignSource, loaded: Design, changed: bool, folder: Path) -> str:
    """What the notebooks' ``design`` parameter says: the user's own file where there is one, so that edits show."""
    if changed or isinstance(source, Design):
        file = folder / f"design-{design_hash(loaded)}.yml"
        if not file.exists():
            save_design(loaded, file)
        return file.name
    return str(source) if source in SHIPPED else str(Path(source).absolute())


def _copy_notebooks(design: Design, pointer: str, folder: Path) -> list[Path]:
    copies = []
    for original in [*notebooks_of(design), shared("calibration")]:
        copy = folder / original.name
        try:
            notebook = nbformat.read(copy if copy.exists() else original, as_version=4)
        except ValueError:
            raise InputError(f"{copy}: is not a readable notebook; move it away to get a fresh copy") from None
        changed = not copy.exists()
        for cell in notebook.cells:
            if "parameters" in cell.metadata.get("tags", ()):
                source = re.sub(r"(?m)^design = .*$", lambda _: f"design = {pointer!r}", cell.source)
                changed, cell.source = changed or source != cell.source, source
        if changed:
            replace_whole(copy, nbformat.writes(notebook).encode())
        copies.append(copy)
    return copies
