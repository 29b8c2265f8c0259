"""Has release 9c2438b write what its users stored, and packs that with its manual's examples into release.zip.

Run it from a checkout that has the repository's history: python tests/reference/release.py
"""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

RELEASE = "9c2438b"
HERE = Path(__file__).parent
FOLDERS = ("binary", "victas", "prospect", "chill", "avf")
# Two cut-offs in each preset's simulated patients.
LOOKS = {"victas": (200, 300), "prospect": (317, 420), "chill": (110, 190)}
OWN_NOTEBOOK = """
import trialcore

page = trialcore.Chapter(design, quick)
results = page.results([{}])
page.text("{{ design.trial.name }} then enrols a median of {{ n }}.", n=results[0].per_trial.n.median())
page.table(results, "A table of our own.", label="own")
page.figure(results.plot(), "A figure of our own.")
page.standard("headline")
"""


def store(examples):
    """This runs under the release, in an empty folder."""
    import nbformat
    import numpy as np
    import pandas as pd
    import yaml
    from trialcore.designs.families import starting_names

    import trialcore
    from trialcore.designs.base import design_hash
    from trialcore.designs.loading import SHIPPED
    from trialcore.publishing import jupyterlab

    hashes = {}
    Path("designs").mkdir()
    for name in (*SHIPPED, *starting_names()):
        Path(f"designs/{name}.yml").write_text(trialcore.new(name), encoding="utf-8")
        hashes[name] = design_hash(trialcore.load_design(f"designs/{name}.yml"))
    Path("designs/hashes.json").write_text(json.dumps(hashes, indent=1))

    jupyterlab._serve = lambda folder: 0  # so that `lab` only makes its copies
    for name in FOLDERS:
        folder = Path("folders", name)
        trialcore.init(name, folder)
        trialcore.lab(folder)
        first = min(folder.glob("notebooks/1_*.ipynb")).stem
        (folder / f"book/{first}.md").write_text("## Our own words\n\nThey follow the summary.\n")
        cells = [
            nbformat.v4.new_markdown_cell("# Our own chapter"),
            nbformat.v4.new_code_cell('design = "../design.yml"\nquick = False', metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(OWN_NOTEBOOK.strip()),
        ]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "notebooks/ours.ipynb")
        contents = yaml.safe_load((folder / "_toc.yml").read_text())
        contents["chapters"].append({"file": "notebooks/ours"})
        (folder / "_toc.yml").write_text(yaml.safe_dump(contents, sort_keys=False))
        trialcore.report(folder, quick=True, progress=False)

    rng, arms = np.random.default_rng(1), [arm.name for arm in trialcore.load_design("binary").arms]
    simulated = {"id": range(1100), "arm": arms * 550, "outcome": (rng.random(1100) < [0.33, 0.28] * 550).astype(int)}
    Path("records").mkdir()
    pd.DataFrame(simulated).to_csv("records/binary.csv", index=False)
    for name in (*LOOKS, "binary"):
        previous = None
        for number in (0, 1):
            if name == "binary":
                data, cutoff = pd.DataFrame(simulated)[: 500 * (number + 1)], None
            else:
                data = examples / name / "patients.csv"
                cutoff = sorted(pd.read_csv(data, skiprows=1).randomized)[LOOKS[name][number] - 1]
            found = trialcore.interim(f"designs/{name}.yml", data, cutoff=cutoff, previous=previous)
            previous = found.record
            Path(f"records/{name}-{number + 1}.json").write_text(json.dumps(previous, indent=1))


def examples_in(page):
    blocks = re.findall(r"(?ms)^```(sh|python|yaml)\n(.*?)^```$", page.read_text(encoding="utf-8"))
    return "".join(f"```{language}\n{text}```\n\n" for language, text in blocks)


def is_kept(file):
    """Of a built report, only the files that a later build reads. One folder's kept chapters stand for all."""
    if "_build" not in file.parts:
        return True
    if file.name == ".trialcore-chapters.json":
        return "avf" in file.parts
    return file.parent.name == "_build"


def main():
    with tempfile.TemporaryDirectory() as name:
        release, stored = Path(name, "release"), Path(name, "stored")
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        (stored / "manual").mkdir(parents=True)
        for page in (release / "README.md", *release.glob("book/*.md")):
            if page.name != "developing.md" and (text := examples_in(page)):
                (stored / "manual" / page.name).write_text(text, encoding="utf-8")
        command = [sys.executable, Path(__file__).absolute(), release / "book/examples"]
        subprocess.run(command, cwd=stored, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
        with zipfile.ZipFile(HERE / "release.zip", "w", zipfile.ZIP_DEFLATED) as packed:
            for file in sorted(stored.rglob("*")):
                if file.is_file() and is_kept(file):
                    packed.write(file, file.relative_to(stored))


if __name__ == "__main__":
    if sys.argv[1:]:
        store(Path(sys.argv[1]))
    else:
        main()
