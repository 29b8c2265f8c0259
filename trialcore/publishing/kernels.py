"""A Jupyter kernel on this very interpreter. A user's own ``python3`` kernel might hold another trialcore, or none."""

import json
import os
import sys
from pathlib import Path

from trialcore.locations import cache_folder
from trialcore.simulation import cluster

NAME = "python3"


def environment() -> dict[str, str]:
    """The variables that give a kernel this process's cache, cluster and code, though it starts in another folder."""
    settings = {"TRIALCORE_CACHE": str(cache_folder()), cluster.VARIABLE: cluster.address() or ""}
    if search := os.environ.get("PYTHONPATH"):
        settings["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, search.split(os.pathsep)))
    return {**os.environ, **settings}


def write_kernelspec(folder: Path) -> Path:
    """Make ``folder`` a Jupyter data folder that holds the kernel, and return its ``kernels`` folder."""
    home = folder / "kernels" / NAME
    home.mkdir(parents=True, exist_ok=True)
    spec = {
        "argv": [
            sys.executable,
            "-m",
            "ipykernel_launcher",
            "-f",
            "{connection_file}",
            "--HistoryManager.enabled=False",
        ],
        "display_name": "Python (trialcore)",
        "language": "python",
        "metadata": {"supported_encryption": ["curve"]},
    }
    (home / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    return home.parent
