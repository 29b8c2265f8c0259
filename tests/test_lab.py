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
from helpers import DESIGNS
from playwright.sync_api import expect

import trialcore


@contextmanager
def jupyterlab(design, folder):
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
    server = subprocess.Popen([sys.executable, "-m", "trialcore", "lab", design, "-o", folder / "work"], env=env)
    try:
        for _ in range(600):
            if list(folder.glob("jpserver-*.json")) or server.poll() is not None:
                break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/lab/tree/1_summary.ipynb?token=test"
    finally:
        server.terminate()
        server.wait(60)


def run_all(tab, address):
    tab.set_viewport_size({"width": 1300, "height": 4000})  # JupyterLab draws only the cells in view
    tab.goto(address)
    idle = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
    tab.wait_for_function(idle, timeout=120_000)
    tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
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


@pytest.mark.parametrize("file", sorted(DESIGNS.glob("other_*.yml")), ids=lambda file: file.stem)
def test_a_slider_simulates_and_its_settings_save(tab, tmp_path, file):
    design = trialcore.load_design(file)
    with jupyterlab(file, tmp_path) as address:
        card = run_all(tab, address)
        assert design.trial.title in tab.locator(".jp-OutputArea .jp-RenderedMarkdown").first.inner_text()
        before = card.text_content()
        tab.locator(".widget-slider", has_text="Maximum size").locator(".noUi-handle").press("ArrowRight")
        expect(card).not_to_have_text(before, timeout=60_000)
        tab.get_by_role("button", name="Save as design file").click()
        expect(tab.get_by_text("Give it to")).to_be_visible(timeout=60_000)
        tab.screenshot(path=tmp_path / "lab.png")
    assert trialcore.load_design(tmp_path / "work/my-design.yml").max_n > design.max_n
