"""The build's runner: what it reuses, what it notices, and how it fails."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import execution
import forks
import kernels
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


def chapter(code, prose="Words."):
    return new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)])


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "package"
    (folder / "js").mkdir(parents=True)
    (folder / "__init__.py").write_text("VALUE = 1", "utf-8")
    return folder


def build(package, notebook):
    """Return whether the chapter was run, and what it shows."""
    root = package.parent
    store = execution.Store(root / "store", execution.fingerprint(package, root))
    ran = execution.run_missing({root / "page.md": notebook}, store)
    store.fill(notebook)
    return bool(ran), notebook.cells[1].outputs[0].data["text/plain"]


def test_outputs_are_reused_until_the_code_or_the_package_changes(package):
    code = "import package; package.VALUE"
    assert build(package, chapter(code)) == (True, "1")
    assert build(package, chapter(code, "Other words.")) == (False, "1")
    assert build(package, chapter(code + " + 10")) == (True, "11")
    (package / "__init__.py").write_text("VALUE = 222", "utf-8")
    assert build(package, chapter(code)) == (True, "222")


def test_every_file_of_the_package_counts_and_its_compiled_copies_do_not(package, monkeypatch):
    def fingerprint():
        return execution.fingerprint(package, package.parent)

    seen = [fingerprint()]
    (package / "__pycache__").mkdir()
    (package / "__pycache__" / "a.pyc").write_bytes(b"1")
    assert fingerprint() == seen[0]
    (package / "js" / "a.js").write_text("1", "utf-8")
    seen.append(fingerprint())
    shutil.move(package / "js" / "a.js", package / "js" / "b.js")
    seen.append(fingerprint())
    monkeypatch.setenv("LAKEFISH_FIGURES", "pdf")
    assert len({*seen, fingerprint()}) == 4


def test_a_failing_cell_runs_once_and_is_not_stored(package):
    code = "with open('runs', 'a') as f: f.write('x')\nassert 1 > 2, 'no fish'"
    with pytest.raises(execution.ChapterError, match="(?s)page.md.*no fish"):
        build(package, chapter(code))
    assert (package.parent / "runs").read_text("utf-8") == "x"
    assert not list(package.parent.glob("store/*"))


def test_a_kernel_that_cannot_start_shows_its_stderr(monkeypatch):
    monkeypatch.setattr(forks, "AVAILABLE", False)
    dies = {"argv": [sys.executable, "-c", "raise SystemExit('out of bait')"]}
    monkeypatch.setattr(kernels, "get_kernel_dict", lambda: dies)
    with pytest.raises(kernels.KernelStartError, match="out of bait"):
        kernels.start()


def test_a_start_that_fails_by_chance_is_made_again(monkeypatch):
    monkeypatch.setattr(forks, "AVAILABLE", False)
    specs = iter([{"argv": [sys.executable, "-c", "pass"]}, kernels.get_kernel_dict()])
    monkeypatch.setattr(kernels, "get_kernel_dict", lambda: next(specs))
    manager, client = kernels.start()
    try:
        assert client.kernel_info(reply=True)["content"]["status"] == "ok"
        assert manager.transport == ("tcp" if sys.platform == "win32" else "ipc")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert not manager.folder.exists()


forking = pytest.mark.skipif(not forks.AVAILABLE, reason="kernels are forked on Linux only")


def test_a_chapter_sees_nothing_of_the_one_before(package, monkeypatch):
    monkeypatch.setenv("BAIT", "worm")
    meddle = "import lakefish, os; lakefish.mark = mark = 1; os.environ['BAIT']"
    assert build(package, chapter(meddle)) == (True, "'worm'")
    monkeypatch.delenv("BAIT")
    look = "import lakefish, os; 'mark' in [*dir(), *dir(lakefish)], os.getenv('BAIT')"
    assert build(package, chapter(look)) == (True, "(False, None)")


def test_a_kernel_that_dies_in_a_cell_is_reported(package):
    with pytest.raises(execution.ChapterError, match="The kernel of page.md died"):
        build(package, chapter("import os; os._exit(3)"))


@forking
def test_a_fork_that_cannot_start_shows_its_stderr(tmp_path):
    with pytest.raises(kernels.KernelStartError, match="FileNotFoundError.*nowhere"):
        kernels.start(tmp_path / "nowhere")


@forking
def test_a_chapter_runs_though_the_template_has_died(package, monkeypatch):
    (package.parent / "dies.py").write_text("", "utf-8")
    monkeypatch.setattr(forks, "PROGRAM", package.parent / "dies.py")
    monkeypatch.setattr(forks, "template", forks.Template())
    assert build(package, chapter("6 * 7")) == (True, "42")


@forking
def test_no_kernel_outlives_a_build_that_is_killed():
    script = "import kernels; print(kernels.start()[0].provisioner.pid, flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=Path(kernels.__file__).parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as starter:
        kernel = psutil.Process(int(starter.stdout.readline()))
        family = [kernel, kernel.parent()]
        starter.kill()
    deadline = time.monotonic() + kernels.READY_SECONDS
    while any(forks.Fork(process.pid).poll() is None for process in family):
        assert time.monotonic() < deadline
        time.sleep(0.1)
