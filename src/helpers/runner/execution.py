"""Running a chapter in a kernel of its own."""

import errno
import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import psutil
import zmq
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from helpers.environment.settings import Settings, current
from helpers.errors import (
    DISK_FULL,
    OUT_OF_MEMORY,
    REASON_WITHHELD,
    BuildError,
    InputError,
    SeverityError,
    how_it_ended,
    is_out_of_memory,
)
from helpers.results.files import FIELDS
from helpers.runner import forking
from helpers.runner.chapters import BUILT_IN, Chapter, Run, in_folder
from helpers.runner.withholding import withhold_outputs
from helpers.study import KINDS, Study

# One thread and one order of sets, so that the same inputs give the same bytes.
REPEATABLE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
REPEATABLE["PYTHONHASHSEED"] = "0"
# Or glibc gives each freed array back, and small fits spend a sixth of their time asking again.
KERNEL = REPEATABLE | {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
# With the libraries' objects set aside, garbage collection and shutting down are quicker.
WARM_UP = "import gc; gc.disable(); import helpers.report; gc.freeze(); gc.enable()"
USE_COPIES = "; import helpers.runner.modules; helpers.runner.modules.use_copies({!r})"


class _Client(NotebookClient):
    """Sends warnings and progress bars to the terminal, not the page: they can hold paths."""

    label: str
    messages: list[str]

    def output(self, outs: list, msg: dict, display_id: str | None, cell_index: int) -> Any:
        if msg["msg_type"] != "stream" or msg["content"]["name"] != "stderr":
            return super().output(outs, msg, display_id, cell_index)
        for line in filter(str.strip, msg["content"]["text"].splitlines()):
            self.tell(line)
        return None

    def tell(self, line: str) -> None:
        print(f"    {self.label}: {line}", flush=True)
        if "%|" not in line:
            self.messages.append(line)


def _new_copy(chapter: Chapter) -> str:
    """What to do if it is not the book's own."""
    if chapter.path.parent == BUILT_IN:
        return ""
    if chapter.kind not in {each.name for each in in_folder(BUILT_IN)}:
        return "\nIf it ran with an earlier version, CHANGELOG.md lists what has changed."
    return (
        f"\n{chapter.path} is your own copy, and may be from an earlier version. To take a new "
        "one, move it and its notebook out of that folder, and run:\n"
        f'  severity init "{chapter.path.parents[1]}" --only {chapter.kind}\n'
        "Then make your edits again. CHANGELOG.md lists what has changed."
    )


def _cell_failure(chapter: Chapter, error: CellExecutionError) -> SeverityError:
    kind, message = error.ename, error.evalue
    if kind == "InputError":
        return InputError(message)
    if kind == "OSError" and message.startswith(f"[Errno {errno.ENOSPC}]"):
        return InputError(f"{message}. {DISK_FULL}")
    worker_killed = kind == "TerminatedWorkerError" and re.search("SIGKILL|SIGABRT", message)
    if worker_killed or is_out_of_memory(kind, message):
        return BuildError(f"`{chapter.name}` ran out of memory. {OUT_OF_MEMORY}")
    trace = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    return BuildError(f"A cell of `{chapter.name}` failed.\n{trace}{_new_copy(chapter)}")


class Kernels:
    """Starts a kernel for each chapter with this Python, and can stop them all at once."""

    def __init__(self, study: Study, copies: Mapping[Path, Path] | None = None) -> None:
        """`copies` has, for a folder of chapters, the folder from which to import its modules."""
        self.study, self.copies = study, copies or {}
        self.managers: list[AsyncKernelManager] = []
        self.parent: forking.Parent | None = None
        self.stopped = False

    def prepare(self) -> None:
        """Begin to import the libraries, where kernels can share that work."""
        if current().fork and forking.AVAILABLE and not self.parent:
            self.parent = forking.Parent(os.environ | KERNEL)

    def stop(self) -> None:
        self.stopped = True
        if self.parent:  # first, so that it starts no more
            self.parent.close()
        for manager in self.managers:
            process = getattr(manager.provisioner, "process", None)
            if process and process.poll() is None:
                with suppress(psutil.Error):
                    kernel = psutil.Process(process.pid)
                    for each in [kernel, *kernel.children(recursive=True)]:
                        with suppress(psutil.Error):
                            each.kill()

    def _go_on(self, **_: object) -> None:
        if self.stopped:
            raise BuildError("The build was stopped.")

    def run(self, chapter: Chapter, settings: Settings) -> Run:
        self._go_on()
        with tempfile.TemporaryDirectory(dir=settings.scratch, prefix="") as folder:
            workspace = Path(folder)
            run = self._execute(chapter, settings.replace(workspace=workspace))
            loaded = {kind: None for kind in KINDS if (workspace / f"{kind}.loaded").exists()}
            files = workspace.glob("*.csv" if run.notebook else "checks.csv")  # they say why not
            results = {path.stem: path.read_bytes().decode() for path in files}
            fields = "".join(path.read_text("ascii") for path in workspace.glob(FIELDS))
        return run._replace(results=results, loaded=loaded, fields=fields)

    def _execute(self, chapter: Chapter, settings: Settings) -> Run:
        notebook, folder = chapter.notebook(), str(settings.workspace)
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        manager.connection_file = str(Path(folder, "kernel.json"))  # swept after a kill
        if os.name == "posix" and len(os.fsencode(folder)) < 80:  # a socket's path is short
            manager.transport, manager.ip = "ipc", f"{folder}/kernel"
        elif zmq.has("curve"):  # over TCP, others on this machine could listen to patients' rows
            manager.transport_encryption = "auto"
        if self.parent:
            provisioner = forking.Provisioner(kernel_spec=manager.kernel_spec, parent=manager)
            provisioner.source, manager.provisioner = self.parent, provisioner
        self.managers.append(manager)
        client = _Client(notebook, manager, timeout=None, record_timing=False)
        client.label, client.messages = chapter.name, []
        client.on_cell_start = self._go_on  # `stop` misses a kernel that is still starting
        copies = self.copies.get(chapter.path.parent)
        first = WARM_UP + (USE_COPIES.format(str(copies)) if copies else "")
        client.extra_arguments = [f"--IPKernelApp.code_to_run={first}"]
        environment = os.environ | KERNEL | settings.environment
        if folder.isascii():  # joblib fails on any other path
            environment["JOBLIB_TEMP_FOLDER"] = folder  # a killed kernel leaves its workers' arrays
        process: Any = None
        try:  # Started by `execute`, a kernel that is stopped at once prints a traceback at exit.
            with client.setup_kernel(env=environment, cwd=chapter.path.parent, cleanup_kc=True):
                process = getattr(manager.provisioner, "process", None)
                client.execute()
        except DeadKernelError:
            raise BuildError(
                f"The kernel of `{chapter.name}` died: it {how_it_ended(process.poll() or 0)}"
            ) from None
        except CellExecutionError as error:
            if error.ename not in ("AnalysisError", "CannotSay") or self.study.is_alpha:
                raise _cell_failure(chapter, error) from None
            if error.ename == "CannotSay":
                return Run(left_out=error.evalue)
            client.tell(f"Withheld from the page: {error.evalue}")
            return Run(left_out=REASON_WITHHELD, messages=tuple(client.messages))
        except RuntimeError as error:
            raise BuildError(f"The kernel of `{chapter.name}` could not start: {error}.") from None
        if self.study.threshold > 1 and (cells := withhold_outputs(notebook)):
            client.tell(f"The page withholds the own output of {cells} of its cells.")
        text = nbformat.writes(notebook)
        sources = tuple(sorted(set(re.findall(r"source source-(\w+)", text))))
        return Run(text, messages=tuple(client.messages), sources=sources)
