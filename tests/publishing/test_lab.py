"""`trialcore lab`, in a real JupyterLab."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from unittest import mock

import pytest
from helpers import DESIGNS, cli, squeezed, three_formats
from playwright.sync_api import expect

import trialcore

pytestmark = pytest.mark.slow


@contextmanager
def jupyterlab(folder, *arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    config = {
        "ServerApp": {"ip": "127.0.0.1", "port": port, "port_retries": 0, "open_browser": False},
        "LabApp": {"expose_app_in_browser": True, "open_browser": False},
        "IdentityProvider": {"token": "test"},
    }
    (folder / "jupyter_server_config.json").write_text(json.dumps(config))
    (folder / "jupyter_lab_config.json").write_text(json.dumps(config))
    env = os.environ | {f"JUPYTER_{name}_DIR": str(folder) for name in ("CONFIG", "DATA", "RUNTIME")}
    server = subprocess.Popen([sys.executable, "-m", "trialcore", "lab", *arguments], env=env)
    try:
        for _ in range(600):
            if list(folder.glob("jpserver-*.json")) or server.poll() is not None:
                break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/{{}}?token=test"
    finally:
        server.terminate()
        server.wait(60)


def run_cells(tab, address):
    tab.set_viewport_size({"width": 1300, "height": 4000})  # JupyterLab draws only the cells in view
    tab.goto(address)
    idle = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    tab.wait_for_function(idle, timeout=120_000)
    tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")


def run_all(tab, address):
    run_cells(tab, address)
    card = tab.locator(".report-card")
    card.wait_for(timeout=300_000)
    return card


def test_jupyterlab_is_given_the_cache_that_a_relative_path_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRIALCORE_CACHE", "kept")
    lab = trialcore.lab
    with mock.patch("subprocess.Popen") as start:
        lab("avf")
    assert start.call_args.kwargs["env"]["TRIALCORE_CACHE"] == str(tmp_path / "kept")


def test_a_general_designs_notebooks_hold_the_workbench_and_the_stepper(tab, tmp_path):
    with jupyterlab(tmp_path, DESIGNS / "other_general.yml", "-o", tmp_path / "work") as address:
        for name, text in (("summary", "Power is from"), ("example_trials", "Simulated trial 1.")):
            run_cells(tab, address.format(f"lab/workspaces/{name[0]}/tree/{name}.ipynb"))
            expect(tab.locator(".jupyter-widgets >> visible=true").get_by_text(text).first).to_be_visible(
                timeout=300_000
            )


def test_a_moved_control_and_an_edited_notebook_reach_every_format(tab, tmp_path):
    folder = tmp_path / "trial"
    assert cli("init", DESIGNS / "other_sequential.yml", folder).returncode == 0
    before = (folder / "design.yml").read_text(encoding="utf-8")
    tab.set_viewport_size({"width": 1366, "height": 768})
    with jupyterlab(tmp_path, folder) as address:
        tab.goto(address.format(""))
        done = tab.get_by_text("That is as many as the report runs")
        done.wait_for(timeout=300_000)
        for part in (".trialcore-workbench img", ".widget-slider >> nth=-1", "button:has-text('Save design')"):
            expect(tab.locator(part)).to_be_in_viewport(ratio=1)
        assert tab.locator(".cm-editor:visible, .jp-toast-message, .jp-Dialog").count() == 0
        for control in ("Maximum size", "Alpha"):
            tab.locator(".widget-slider", has_text=control).locator(".noUi-handle").press("ArrowRight")
        tab.get_by_text("alpha 0.03 → 0.035").wait_for(timeout=120_000)
        expect(tab.locator("[data-variant=Now]")).to_contain_text("too high", timeout=120_000)
        done.wait_for(timeout=120_000)
        for figure in ("power", "error"):
            saved, now = (
                float(text.split("%")[0]) for text in tab.locator(f"[data-figure={figure}]").all_inner_texts()
            )
            assert now > saved
        tab.get_by_role("button", name="Save design").click()
        expect(tab.get_by_text("Saved design.yml: max_n 500 → 504")).to_be_visible(timeout=60_000)

        tab.evaluate("jupyterapp.commands.execute('docmanager:open', {path: 'notebooks/design.ipynb'}).then(() => 0)")
        tab.locator(".jp-MarkdownCell h1", has_text="Design").dblclick()
        tab.locator(".jp-MarkdownCell .cm-content:visible").click()
        tab.keyboard.press("Control+End")
        tab.keyboard.insert_text("\n\nTyped in JupyterLab, for {{ design.max_n }} patients.")
        tab.evaluate("jupyterapp.shell.currentWidget.context.save()")
    after = (folder / "design.yml").read_text(encoding="utf-8")
    assert after.splitlines()[0] == before.splitlines()[0] != after.splitlines()[1]
    assert not [file for file in folder.rglob("*.ipynb") if str(tmp_path) in file.read_text(encoding="utf-8")]
    assert cli("report", folder, "--quick", "--format", "html,pdf,docx").returncode == 0
    for kind, text in three_formats(folder / "_build").items():
        for words in ("Typed in JupyterLab, for 504 patients.", "Up to 504 patients", "overall level is 0.035"):
            assert squeezed(words) in text, (kind, words)


def overflowing(tab):
    """The classes of the workbench's parts that hold more than their width shows."""
    return tab.locator(".trialcore-workbench").evaluate("""bench =>
        [bench, ...bench.querySelectorAll('.widget-box:not(.trialcore-number), .widget-html, .widget-html-content')]
            .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.className)""")


def test_typed_values_and_pins_on_a_small_screen_and_a_restart_of_the_kernel(tab, tmp_path):
    """A factorial design has the widest table."""
    few = {"simulation.trials": 100, "simulation.null_trials": 100}
    levels = {"factors.0.levels": ["Conventional_ventilation_in_the_supine_position", "Prone for sixteen hours a day"]}
    trialcore.init(DESIGNS / "other_factorial.yml", folder := tmp_path / "trial", overrides=few | levels)
    tab.set_viewport_size({"width": 1280, "height": 720})
    tab.set_default_timeout(300_000)
    alpha, now = tab.locator(".trialcore-number", has_text="Alpha").locator("input"), tab.locator(".variant").last

    def type_alpha(text):
        alpha.fill(text)
        alpha.press("Enter")

    with jupyterlab(tmp_path, folder) as address:
        tab.goto(address.format(""))
        tab.locator("[data-variant=Now]").wait_for()
        for text in ("0.2", "0.0125"):  # beyond the slider's range, and back to between two of its steps
            type_alpha(text)
            now.get_by_text(f"→ {text}").wait_for()
        tab.get_by_role("button", name="Pin", exact=True).click()
        tab.locator("[data-variant='Pin 1']").wait_for()
        assert alpha.input_value() == "0.0125"
        assert overflowing(tab) == []
        table, controls = (
            tab.locator(f".trialcore-workbench {part}").bounding_box() for part in ("table", ".controls")
        )
        assert controls["x"] + controls["width"] < table["x"] < table["x"] + table["width"] < 1280

        type_alpha("0.9")
        tab.locator(".report-problem", has_text="must be less than 0.5").wait_for()
        tab.get_by_role("button", name="Load", exact=True).click()
        now.get_by_text("→ 0.0125").wait_for()
        tab.get_by_role("button", name="Save design").click()
        tab.get_by_text("Saved design.yml").wait_for()
        tab.get_by_role("button", name="Remove").click()
        tab.locator("[data-variant='Pin 1']").wait_for(state="detached")

        type_alpha("0.03")
        now.get_by_text("→ 0.03").wait_for()
        tab.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        now.get_by_text("as saved").wait_for()
        type_alpha("0.04")
        now.get_by_text("0.0125 → 0.04").wait_for()
