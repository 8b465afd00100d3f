"""Have Jupyter fork its kernels from `kernel_template`, in place of starting a new Python."""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

#: Windows cannot fork, and macOS's own libraries may crash in a fork.
AVAILABLE = sys.platform == "linux"
PROGRAM = Path(__file__).with_name("kernel_template.py")
_SETTINGS = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",  # a kernel would choose it too late
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # a warning about breakpoints, of which we set none
}


class Template:
    """The process that kernels are forked from. It is started when it is first needed."""

    def __init__(self) -> None:
        self._process: Any = None
        self._turn = threading.RLock()
        atexit.register(self.stop)

    def start(self, environment: dict[str, str]) -> None:
        """Have the template begin its imports, unless it has. This does not wait for them."""
        with self._turn:
            self._process = self._process or subprocess.Popen(
                [sys.executable, PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=_SETTINGS | environment,
                start_new_session=True,  # Ctrl-C is for us, and we then stop it
            )

    def fork(self, request: dict[str, Any]) -> int | None:
        """Return a new kernel's process id, or None if the template has died."""
        with self._turn:
            self.start(request["env"])
            try:
                self._process.stdin.write(f"{json.dumps(request)}\n".encode())
                return int(self._process.stdout.readline())
            except BaseException as error:  # an answer that came late would go to the next request
                self.stop()
                if isinstance(error, BrokenPipeError | ValueError):
                    return None
                raise

    def stop(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            process.kill()
            process.communicate()


class Fork:
    """As much of `subprocess.Popen` as Jupyter uses, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid, self._process = pid, None
        with suppress(psutil.NoSuchProcess):
            self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        """Return None while it runs. Only its parent could know its real exit code."""
        with suppress(psutil.NoSuchProcess):
            process = self._process
            if process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # Jupyter waits only for a process that has ended

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process:
                self._process.send_signal(number)


template = Template()


class ForkingProvisioner(LocalProvisioner):
    """Forks a kernel. If the template has died, a new Python is started, and shows the cause."""

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        pid = template.fork(
            {
                "arguments": cmd[cmd.index("-f") :],  # from the connection file on
                "cwd": os.path.abspath(options.get("cwd") or "."),
                "env": options["env"],
                "stderr": options["stderr"].name,
            }
        )
        if pid is None:
            return await super().launch_kernel(cmd, **options)
        vars(self).update(process=Fork(pid), pid=pid, pgid=pid)
        return self.connection_info
