"""Starting kernels as forks of one process that has already imported the libraries.

A fork starts at once and shares those libraries' memory. Only on Linux is that safe, so elsewhere
each kernel is started afresh, as it is with SEVERITY_NO_FORK.
"""

import gc
import json
import multiprocessing.process
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

from helpers.environment import scratch
from helpers.errors import OUT_OF_MEMORY

AVAILABLE = sys.platform == "linux"
AS_IN_A_KERNEL = {  # a kernel would set these before the imports
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",
}
# The build's folder must not shadow a library. With -P, IPython would not add the chapter's later.
START = f"import sys; sys.path[:] = filter(None, sys.path); from {__name__} import serve; serve()"
# Not the inline backend: imported before there is a shell, it would never show a figure.
PRELOADED = [
    "helpers.data", "helpers.models", "helpers.report", "arviz_stats.base", "ipykernel.kernelapp",
    "ipykernel.debugger",
]  # fmt: skip


class _Fork:
    """What Jupyter asks of a `Popen`, for a process that is the `parent`'s child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, parent: "Parent") -> None:
        self.pid, self._parent, self._process = pid, parent, psutil.Process(pid)
        self._status: int | None = None

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != "zombie":
                return None
        if self._status is None:
            self._status = self._parent.exit_status(self.pid)
        return self._status

    wait = poll

    def send_signal(self, kind: int) -> None:
        if self.poll() is None:
            with suppress(psutil.NoSuchProcess):
                self._process.send_signal(kind)


class Parent:
    """The process that kernels are forked from. When the build ends or dies, it kills them."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._lock = threading.Lock()
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", START, *PRELOADED],
            env=AS_IN_A_KERNEL | dict(environment),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the build to answer
        )

    def _ask(self, *request: object) -> Any:
        with self._lock, suppress(OSError, ValueError):  # its pipes may have closed
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            return json.loads(self._process.stdout.readline())
        raise ChildProcessError(f"No kernel could be started. {OUT_OF_MEMORY}")

    def fork(self, arguments: list[str], environment: Mapping[str, str], folder: str) -> _Fork:
        return _Fork(self._ask("fork", arguments, environment, folder), self)

    def exit_status(self, pid: int) -> int | None:
        """As `Popen.poll` gives it. Only a process's own parent can tell."""
        try:
            return self._ask("poll", pid)
        except ChildProcessError:  # the build is stopping
            return -signal.SIGKILL

    def close(self) -> None:
        """Kill it, for a build that has itself stopped the kernels."""
        self._process.kill()
        self._process.wait()
        with self._lock, suppress(OSError):
            self._process.stdout.close()
            self._process.stdin.close()


class Provisioner(LocalProvisioner):
    source: Parent

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        arguments = cmd[cmd.index("-f") :]
        fork: Any = self.source.fork(arguments, options["env"], str(options["cwd"]))
        self.process, self.pid, self.pgid = fork, fork.pid, fork.pid
        return self.connection_info


def _become_kernel(arguments: list[str], environment: dict[str, str], folder: str) -> None:
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    os.environ.update(environment)
    os.chdir(folder)
    vars(multiprocessing.process)["ORIGINAL_DIR"] = folder  # where its workers look for modules
    np.random.seed()  # or every kernel would draw the same unseeded numbers
    IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())


def _reap(pid: int) -> int | None:
    try:
        ended, status = os.waitpid(pid, os.WNOHANG)
    except ChildProcessError:  # two threads asked at once, and the other has the answer
        return -signal.SIGKILL
    return os.waitstatus_to_exitcode(status) if ended else None


def serve() -> None:
    """Answer each line of input: with a new kernel's process id, or with how one has ended."""
    assert sys.platform == "linux"
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb", 0)  # noqa: SIM115, PTH123
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.disable()
    for name in sys.argv[1:]:
        with suppress(ImportError):  # the chapter that needs it will say so
            import_module(name)
    del sys.argv[1:]
    gc.freeze()  # a collection would copy every shared page
    gc.enable()
    for line in requests:
        asked, *details = json.loads(line)
        if asked == "poll":
            answer = _reap(*details)
        elif not (answer := os.fork()):
            os.setsid()
            requests.close()
            replies.close()
            return _become_kernel(*details)
        with suppress(BrokenPipeError):
            replies.write(json.dumps(answer).encode() + b"\n")
    # The build was killed, and cannot tidy up after itself.
    kernels = psutil.Process().children(recursive=True)
    for process in kernels:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(kernels, timeout=2)
    return scratch.sweep()
