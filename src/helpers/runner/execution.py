"""Running a chapter in its own kernel, or recalling the run when nothing it depends on changed."""

import hashlib
import json
import os
import re
import sys
import tempfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from helpers.errors import InputError, SeverityError
from helpers.files import BOOK_ROOT, PACKAGE, cache_folder, sha256, write_atomically
from helpers.runner.chapters import Chapter
from helpers.study import Study

KEPT_RUNS = 200
# With the libraries' objects set aside, garbage collection and shutting down are quicker.
WARM_UP = "import gc; gc.disable(); import helpers.report; gc.freeze(); gc.enable()"


class BuildError(SeverityError):
    """A cell failed or Sphinx warned: a fault in the book, not in the user's input."""


class Run(NamedTuple):
    """An executed notebook and its result file; or else why the chapter was left out."""

    notebook: str | None = None
    results: str | None = None
    left_out: str | None = None
    messages: tuple[str, ...] = ()


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def code_fingerprint() -> str:
    """Changes with the helper's code, the book's own data, or any installed version."""
    files = [*PACKAGE.glob("*.py"), *PACKAGE.glob("[a-z]*/**/*.py"), *BOOK_ROOT.glob("data/**/*.*")]
    files += BOOK_ROOT.glob("book/results/*.csv")
    versions = {(package.name, package.version) for package in metadata.distributions()}
    return fingerprint(
        [sha256(path) for path in sorted(files)], sorted(map(str, versions)), sys.version
    )


def recall(key: str) -> Run | None:
    try:
        return Run(*json.loads((cache_folder() / "chapters" / f"{key}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def remember(key: str, run: Run) -> None:
    folder = cache_folder() / "chapters"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    write_atomically(folder / f"{key}.json", json.dumps(run).encode())
    with suppress(FileNotFoundError):  # another build may be pruning too
        for old in sorted(folder.glob("*.json"), key=os.path.getmtime)[:-KEPT_RUNS]:
            old.unlink()


class _Client(NotebookClient):
    """Sends warnings and progress bars to the terminal, not the page: they can hold paths."""

    label: str
    messages: list[str]

    def output(self, outs: list, msg: dict, display_id: str | None, cell_index: int) -> Any:
        if msg["msg_type"] != "stream" or msg["content"]["name"] != "stderr":
            return super().output(outs, msg, display_id, cell_index)
        for line in filter(str.strip, msg["content"]["text"].splitlines()):
            print(f"    {self.label}: {line}", flush=True)
            if "%|" not in line:
                self.messages.append(line)
        return None


class Kernels:
    """Starts a kernel for each chapter with this Python, and can stop them all at once."""

    def __init__(self, study: Study, environment: dict[str, str]) -> None:
        self.study, self.environment = study, environment
        self.managers: list[AsyncKernelManager] = []
        self.stopped = False

    def stop(self) -> None:
        self.stopped = True
        for manager in self.managers:
            if process := getattr(manager.provisioner, "process", None):
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, 9) if hasattr(os, "killpg") else process.kill()

    def run(self, chapter: Chapter, results: Path, left_out: dict[str, str]) -> Run:
        if self.stopped:
            raise BuildError("The build was stopped.")
        notebook = chapter.notebook(self.study)
        environment = self.environment | {
            "SEVERITY_RESULTS": str(results),
            "SEVERITY_LEFT_OUT": json.dumps(left_out),
        }
        with tempfile.TemporaryDirectory() as folder:
            manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            if os.name == "posix" and len(folder) < 80:  # a socket's path must be short
                manager.transport, manager.ip = "ipc", f"{folder}/kernel"
            self.managers.append(manager)
            client = _Client(notebook, manager, timeout=None, record_timing=False)
            client.label, client.messages = chapter.name, []
            client.extra_arguments = [f"--IPKernelApp.code_to_run={WARM_UP}"]
            try:
                client.execute(env=environment, cwd=folder, cleanup_kc=True)
            except DeadKernelError:
                raise BuildError(f"The kernel of `{chapter.name}` died. Is memory short?") from None
            except CellExecutionError as error:
                if error.ename == "InputError":
                    raise InputError(error.evalue) from None
                if error.ename == "AnalysisError" and not self.study.is_alpha:
                    return Run(left_out=error.evalue)
                trace = re.sub(r"\x1b\[[\d;]*m", "", str(error))
                raise BuildError(f"A cell of `{chapter.name}` failed.\n{trace}") from None
        file = results / f"{chapter.name}.csv"
        content = file.read_text("utf-8") if file.exists() else None
        return Run(nbformat.writes(notebook), content, None, tuple(client.messages))
