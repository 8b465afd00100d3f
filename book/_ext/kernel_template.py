"""A program that imports the libraries once, and then forks a kernel for each request.

Importing takes a kernel longer than running a short chapter does. A fork starts with the imports
done, but with a namespace of its own, so no chapter can see what another did.

Each line of stdin is a request, in JSON, and is answered by a line with the kernel's process id.
When stdin closes, this program ends, and its kernels with it.
"""

from __future__ import annotations

import gc
import io
import json
import os
import signal
import sys
from importlib import import_module
from typing import Any

# Matplotlib's inline backend and ipywidgets look for a kernel as they are imported, so they wait.
_LIBRARIES = (
    "ipykernel.debugger",
    "ipykernel.kernelapp",
    "lakefish",
    "matplotlib.pyplot",
    "scipy.stats",
    "sympy.physics.units",  # which `simplify` imports at its first call
    "sympy.tensor.tensor",  # which a sum imports
)


def warm_up() -> None:
    """Do what every chapter would: import the libraries, and load the fonts for a formula."""
    for name in _LIBRARIES:
        import_module(name)
    figure = import_module("matplotlib.figure").Figure()
    figure.text(0, 0, "$x$")
    figure.savefig(io.StringIO(), format="svg")
    gc.freeze()  # or each fork's collector would touch, and so copy, all of this memory


def become_a_kernel(request: dict[str, Any]) -> None:
    """Give this fork the surroundings that a new process would have had, and serve."""
    os.setsid()  # Jupyter signals a kernel's whole group
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with open(os.devnull, "rb") as nothing, open(request["stderr"], "ab") as log:
        for file, stream in ((nothing, sys.stdin), (log, sys.stdout), (log, sys.stderr)):
            os.dup2(file.fileno(), stream.fileno())
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv[1:] = [*request["arguments"], f"--IPKernelApp.parent_handle={os.getppid()}"]
    import_module("ipykernel.kernelapp").launch_new_instance()


def main() -> None:
    del sys.path[0]  # this folder is not for the chapters to import from
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # a kernel that has ended needs no waiting for
    warm_up()
    while line := sys.stdin.readline():
        if not (pid := os.fork()):
            return become_a_kernel(json.loads(line))
        print(pid, flush=True)


if __name__ == "__main__":
    main()
