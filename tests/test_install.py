"""The package installs from a wheel and from git, and runs the README's example elsewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*words, cwd, **environment):
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_readme_example_runs_from_an_install(route, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "lakefish", source / "lakefish", ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
        (target,) = source.glob("dist/*.whl")
    else:
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        who = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
        for command in ("init", "add .", f"{who} commit -m test"):
            run("git", *command.split(), cwd=source)
        target = f"git+{source.as_uri()}"
    offline = "--no-index --no-deps --no-build-isolation --disable-pip-version-check".split()
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, target, cwd=tmp_path)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    script = example + "print(lf.__file__)"
    environment = {"PYTHONPATH": str(site), "MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    output = run(sys.executable, "-c", script, cwd=tmp_path, **environment)
    assert "stable" in output and str(site) in output
