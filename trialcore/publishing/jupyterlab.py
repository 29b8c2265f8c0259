"""`lab`: a design's workbench and notebooks in JupyterLab."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from trialcore.designs.base import Design, design_hash
from trialcore.designs.loading import DESIGN_FILE, SHIPPED, DesignSource, Overrides, file_of, load_design, new
from trialcore.designs.writing import save_design
from trialcore.errors import InputError, typed
from trialcore.files import replace_whole, write_new
from trialcore.publishing import kernels
from trialcore.publishing import notebook_files as files
from trialcore.publishing.contents import notebooks_of, slugs, standard_chapters
from trialcore.publishing.trial_folder import NOTEBOOKS, WORKBENCH, TrialFolder, folder_of
from trialcore.reporting.standard_notebooks import notebook_path


def lab(
    design: DesignSource = "victas", output: str | os.PathLike[str] | None = None, *, overrides: Overrides = ()
) -> int:
    """Serve a design's workbench and notebooks in JupyterLab until it is shut down, and return its exit code.

    Parameters
    ----------
    design, overrides
        As for `load_design`. A trial's folder gets copies of the standard notebooks, and `report` builds your edits.
    output
        For any other design, the folder for the copies; by default ``NAME-notebooks``. Your edits there are kept.
        A preset gets a design file there, which the workbench saves and the next `lab` opens.
    """
    loaded, root = load_design(design, overrides), folder_of(design)
    if root and (output or overrides):
        raise InputError(
            f"{root}: a trial's folder holds its own design and notebooks, so it takes neither -o nor --set"
        )
    folder = root or Path(output or f"{slugs([loaded])[0]}-notebooks")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        target = folder / DESIGN_FILE if root else _target(design, loaded, bool(overrides), folder)
        opened = load_design(target)
        for shipped in [*notebooks_of(opened), notebook_path("calibration"), notebook_path("workbench")]:
            place = _place_of_copy(shipped, opened, folder, is_a_trials=bool(root))
            _copy(files.standard_notebook(shipped, opened), place, target, theirs=bool(root))
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the notebooks: {error.strerror}") from None
    if opened != loaded:
        warnings.warn(
            f"{target}: is opened with the changes that were saved in it; to start afresh, rename it", stacklevel=2
        )
    if not root:
        warnings.warn(
            "edits to these notebooks reach a report only from a trial's folder: "
            f"`trialcore init {typed(target)} {typed(folder)}`",
            stacklevel=2,
        )
    return _serve(folder.absolute())


def _place_of_copy(shipped: Path, design: Design, folder: Path, is_a_trials: bool) -> Path:
    """Under the name by which the folder already knows the chapter, since only that copy would be built."""
    home = folder / NOTEBOOKS if is_a_trials and shipped.name != WORKBENCH else folder
    names = [name for name, path in standard_chapters(design).items() if path == shipped] or [shipped.stem]
    listed = TrialFolder(folder, design).listed_chapters() if is_a_trials else []
    for name in sorted(names, key=lambda name: name not in listed):
        for place in (folder / f"{name}.ipynb", home / f"{name}.ipynb"):
            if place.exists():
                return place
        if name in listed:
            return home / f"{name}.ipynb"
    return home / shipped.name


def _serve(folder: Path) -> int:
    with tempfile.TemporaryDirectory() as private:
        _equip(Path(private))
        paths = {
            name: os.pathsep.join(filter(None, [private, os.environ.get(name)]))
            for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_PATH")
        }
        command = [
            *(sys.executable, "-m", "jupyterlab"),
            f"--ServerApp.root_dir={folder}",
            f"--LabApp.default_url=/lab/tree/{WORKBENCH}",
            "--LabApp.news_url=None",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--allow-root")  # as in a container, where JupyterLab would otherwise not start
        with subprocess.Popen(command, env=kernels.environment() | paths) as server:
            try:
                return server.wait()
            except KeyboardInterrupt:
                server.terminate()
                return server.wait()


def _equip(private: Path) -> None:
    """This server's own kernel, an extension that starts the workbench, and no question about news."""
    kernels.write_kernelspec(private)
    extension = private / "labextensions" / "trialcore-autorun"
    build = {"_build": {"load": "static/autorun.js", "extension": "./extension"}, "extension": True}
    settings = {
        extension / "package.json": {"name": extension.name, "version": "1.0.0", "jupyterlab": build},
        private / "labconfig/page_config.json": {
            "disabledExtensions": {"@jupyterlab/apputils-extension:announcements": True}
        },
    }
    for folder in (extension / "static", private / "labconfig"):
        folder.mkdir(parents=True)
    for file, content in settings.items():
        file.write_text(json.dumps(content), encoding="utf-8")
    shutil.copyfile(Path(__file__).with_name("templates") / "autorun.js", extension / "static/autorun.js")


def _target(source: DesignSource, loaded: Design, changed: bool, folder: Path) -> Path:
    """What the notebooks' ``design`` parameter names: the user's own file, or else one that is kept in the folder.

    It is always a file, so that what the workbench saves is there after a restart.
    """
    if changed or isinstance(source, Design):
        file = folder / f"design-{design_hash(loaded)}.yml"
        if not file.exists():
            save_design(loaded, file)
        return file
    if own := file_of(source):
        return own
    file = folder / f"{source}.yml"
    if not file.exists():
        write_new(file, new(source))
    return file


def _pointer(target: Path, home: Path) -> str:
    """Relative, so that the folder can be moved."""
    with suppress(ValueError):  # on Windows, another drive has no relative path
        target = Path(os.path.relpath(target.resolve(), home.resolve()))
    return f"./{target.as_posix()}" if target.as_posix() in SHIPPED else target.as_posix()


def _points_at(line: str, target: Path, home: Path) -> bool:
    try:
        named = ast.literal_eval(line.partition("=")[2].strip())
        return bool((home / named).resolve() == target.resolve())
    except (ValueError, SyntaxError, TypeError):
        return False


def _copy(shipped: files.Notebook, place: Path, target: Path, theirs: bool) -> None:
    """A copy with no edits follows the release. In a trial's folder, which is ``theirs``, no other is touched."""
    held = files.read_notebook(place) if place.exists() else None
    edited = held is not None and files.is_edited(held, shipped)
    if held and (note := files.outdated(place, held, shipped)):
        warnings.warn(note, stacklevel=1)
    stays = held is not None and (edited or files.content_of(held) == files.content_of(shipped))
    notebook, changed = held if held and stays else files.as_copy(shipped), not stays
    for cell in notebook["cells"]:
        found = files.POINTER.search(cell["source"]) if "parameters" in files.tags(cell) else None
        if found and not _points_at(found[0], target, place.parent):
            line = f"design = {_pointer(target, place.parent)!r}"
            if edited and theirs:
                warnings.warn(
                    f"{place}: is not about this folder's design, as the report is; write {line}", stacklevel=1
                )
            else:
                cell["source"], changed = cell["source"].replace(found[0], line), True
    if changed:
        place.parent.mkdir(exist_ok=True)
        replace_whole(place, files.notebook_text(notebook).encode())
