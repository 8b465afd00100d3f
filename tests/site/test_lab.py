"""JupyterLab, started as a reader starts it: a chapter opens, runs, and hears its sliders."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def lab(browser, tmp_path):
    (ROOT / "_build").mkdir(exist_ok=True)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    folders = "JUPYTER_CONFIG_DIR JUPYTER_RUNTIME_DIR JUPYTERLAB_WORKSPACES_DIR".split()
    settings = tmp_path / "lab/user-settings/@jupyterlab/docmanager-extension"
    settings.mkdir(parents=True)
    (settings / "plugin.jupyterlab-settings").write_text('{"autosave": false}', "utf-8")
    options = f"--no-browser --allow-root --ip=127.0.0.1 --port={port} --IdentityProvider.token=t"
    server = subprocess.Popen(
        [sys.executable, ROOT / "tasks.py", "lab", *options.split(), "--expose-app-in-browser"],
        env=os.environ | dict.fromkeys(folders, str(tmp_path)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    home = f"http://127.0.0.1:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(300):
            try:
                direct.open(f"{home}/api").close()
                break
            except OSError:
                time.sleep(0.2)
        yield f"{home}/lab?token=t"
        direct.open(f"{home}/api/shutdown?token=t", b"").close()
        server.wait(30)
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM) if os.name == "posix" else server.kill()


ASK_THE_KERNEL = """async (code) => {
    const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
    const request = {code: "", silent: true, user_expressions: {code}};
    const reply = await kernel.requestExecute(request).done;
    return reply.content.user_expressions.code.data["text/plain"];
}"""


REOPEN = """async () => {
    const content = jupyterapp.shell.currentWidget.context.model.toJSON();
    content.cells = content.cells.filter(cell => cell.source.includes("lf.explore")).slice(0, 1);
    delete content.metadata.jupytext;
    const path = "_build/saved.ipynb";
    await jupyterapp.serviceManager.contents.save(path, {type: "notebook", content});
    await jupyterapp.commands.execute("docmanager:open", {path, factory: "Notebook"});
}"""


RUN_TO_THE_EXPLORER = """async (whole) => {
    const book = jupyterapp.shell.currentWidget.content;
    const explorer = book.widgets.findIndex(c => c.model.sharedModel.source.includes("lf.explore"));
    book.activeCellIndex = explorer + 1;
    await jupyterapp.commands.execute(whole ? "notebook:run-all-cells" : "notebook:run-all-above");
    book.scrollToItem(explorer);
}"""


def open_and_run(page, name, title, whole):
    """Open a chapter by a double click, run it whole or as far as its explorer, and go there."""
    page.locator(".jp-DirListing-item", has_text=name).dblclick()
    notebook = page.locator(".jp-Notebook:visible")
    notebook.locator("h1", has_text=title).wait_for()
    assert "{cite" not in notebook.locator(".jp-MarkdownCell .myst").first.inner_text()

    page.wait_for_function(
        "jupyterapp.shell.currentWidget.sessionContext?.session?.kernel?.status === 'idle'"
    )
    page.evaluate(RUN_TO_THE_EXPLORER, whole)
    return notebook


def test_a_chapter_runs_and_a_slider_reaches_the_kernel(lab, browser):
    from playwright.sync_api import expect

    page = browser.new_page(viewport={"width": 1300, "height": 1400})
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith((lab.split("lab?")[0], "blob:")), lambda r: r.abort())
    page.goto(lab)
    notebook = open_and_run(page, "hyacinth.md", "Water hyacinth", whole=True)
    assert int(page.evaluate(ASK_THE_KERNEL, "len(claims.checked)")) > 25
    verdict = notebook.locator(".lf-verdict")
    expect(verdict).to_contain_text("−0.1,", timeout=60_000)
    readout = notebook.locator(".widget-readout").first
    readout.fill("2")
    readout.press("Enter")
    expect(verdict).to_contain_text("−0.041")
    explorer = "next(o for o in Out.values() if hasattr(o, 'sliders'))"
    assert page.evaluate(ASK_THE_KERNEL, f"{explorer}.model.parameters['w']") == "2.0"
    notebook.get_by_role("button", name="Fig. 4").click()
    expect(verdict).to_contain_text("−0.0119")

    notebook = open_and_run(page, "optimal.md", "Optimal harvesting", whole=False)
    value = notebook.locator(".lakefish td").first
    before = value.inner_text()
    notebook.locator(".widget-slider .noUi-handle").first.press("ArrowRight")
    expect(value).not_to_have_text(before)
    assert float(page.evaluate(ASK_THE_KERNEL, f"{explorer}.plan.objective")) == pytest.approx(
        float(value.inner_text()), rel=1e-4
    )
    assert notebook.locator(".lf-still:visible").count() == 0

    # Saved and opened again, with a kernel that has never seen it, the explorer is a picture.
    page.evaluate(REOPEN)
    notebook = page.locator(".jp-Notebook:visible")
    expect(notebook.locator(".lf-still img")).to_be_visible(timeout=60_000)
    expect(notebook.get_by_text("Loading widget")).to_be_hidden(timeout=60_000)
    expect(notebook.get_by_text("model not found")).to_be_hidden()
    page.evaluate("jupyterapp.serviceManager.contents.delete('_build/saved.ipynb')")
    page.close()
