"""A Jupyter kernel on this very interpreter. A user's own ``python3`` kernel might hold another trialcore, or none."""

import json
import sys
from pathlib import Path

NAME = "python3"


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
    }
    (home / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    return home.parent
