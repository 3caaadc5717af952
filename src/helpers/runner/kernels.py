"""Running a chapter's cells with nbclient, and keeping only the outputs that may be published."""

import errno
import os
import pickle
import re
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import zmq
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook, new_output

from helpers.environment.settings import FROM_A_PAGE, RECORDS, Settings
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
from helpers.results.records import Records
from helpers.runner.chapters import BUILT_IN, Chapter, Run, built_in
from helpers.study import Study

# One thread and one order of sets, so that the same inputs give the same bytes.
REPEATABLE = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
REPEATABLE["PYTHONHASHSEED"] = "0"
# Or glibc gives each freed array back, and small fits spend a sixth of their time asking again.
ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
START = "import gc; gc.disable(); from helpers.runner import in_kernel; in_kernel.start({!r})"
BEGIN = "%reset -f\nimport helpers; helpers.runner.in_kernel.begin({!r}, {!r})"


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
    if chapter.name not in built_in():
        return "\nIf it ran with an earlier version, CHANGELOG.md lists what has changed."
    return (
        f"\n{chapter.path} is your own copy, and may be from an earlier version. To take a new "
        "one, move it and its notebook out of that folder, and run:\n"
        f'  severity init "{chapter.path.parents[1]}" --only {chapter.name}\n'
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


def _is_gated(output: NotebookNode) -> bool:
    return output.get("metadata", {}).get("text/html") == FROM_A_PAGE


def withhold_outputs(cells: list[NotebookNode]) -> int:
    """Put a notice in place of what each cell printed, plotted or ended in. Count those cells."""
    cells = [each for each in cells if not all(map(_is_gated, each.outputs))]
    for cell in cells:
        from helpers.report import disclosure, markup  # their package is slow to import

        notice = {"text/html": markup.notice(disclosure.WITHHELD, "caution")}
        cell.outputs = [*filter(_is_gated, cell.outputs), new_output("display_data", notice)]
    return len(cells)


class Kernel:
    """One of this Python's, whose files are in a build's private `scratch` folder."""

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.folder = scratch, tempfile.mkdtemp(dir=scratch, prefix="")
        self.manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self.manager.connection_file = str(Path(self.folder, "kernel.json"))
        if os.name == "posix" and len(os.fsencode(self.folder)) < 80:  # a socket's path is short
            self.manager.transport, self.manager.ip = "ipc", f"{self.folder}/kernel"
        elif zmq.has("curve"):  # over TCP, others on this machine could listen to patients' rows
            self.manager.transport_encryption = "auto"
        self.client = _Client(new_notebook(), self.manager, timeout=None, record_timing=False)

    @property
    def _process(self) -> Any:
        return getattr(self.manager.provisioner, "process", None)

    async def launch(self, folder: Path) -> None:
        """Start its process in a `folder`, and do not wait for its imports."""
        environment = os.environ | REPEATABLE | ALLOCATOR
        if self.folder.isascii():  # joblib fails on any other path
            environment["JOBLIB_TEMP_FOLDER"] = self.folder
        first = f"--IPKernelApp.code_to_run={START.format(str(self.scratch))}"
        await self.manager.start_kernel(
            extra_arguments=[first, "--HistoryManager.enabled=False"],
            env=environment,
            cwd=folder,
            stdout=subprocess.DEVNULL,
            independent=True,  # it sees to its own end, after that of the rows
        )

    def kill(self) -> None:
        if self.client.kc:
            self.client.kc.stop_channels()
        if self._process and self._process.poll() is None:
            with suppress(psutil.Error):
                for each in psutil.Process(self._process.pid).children(recursive=True):
                    each.kill()
            self._process.kill()
            self._process.wait()

    async def _execute(self, cells: list[NotebookNode], after: Callable[[int], None]) -> None:
        client = self.client
        client.nb = new_notebook(cells=cells)
        client.reset_execution_trackers()
        if not client.kc:
            await client.async_start_new_kernel_client()
        for number, cell in enumerate(cells):
            await client.async_execute_cell(cell, number, store_history=False)
            after(number)

    async def run(
        self, chapter: Chapter, study: Study, settings: Settings, decided: Callable[[Records], None]
    ) -> Run:
        """`decided` gets the chapter's records as soon as it has made its last check."""
        client, workspace = self.client, settings.workspace
        assert workspace

        def records() -> Records:
            return pickle.loads((workspace / RECORDS).read_bytes())

        def after(number: int) -> None:
            if number - 1 == chapter.deciding_cell:
                decided(records())

        begin = new_code_cell(BEGIN.format(settings.environment, str(chapter.path.parent)))
        cells = [each for each in chapter.notebook().cells if each.cell_type == "code"]
        client.label, client.messages = chapter.name, []
        try:
            await self._execute([begin, *cells], after)
        except DeadKernelError:
            how = how_it_ended(self._process.poll() or 0)
            raise BuildError(f"The kernel of `{chapter.name}` died: it {how}") from None
        except RuntimeError as error:
            raise BuildError(f"The kernel of `{chapter.name}` could not start: {error}.") from None
        except CellExecutionError as error:
            if error.ename not in ("AnalysisError", "CannotSay") or study.is_alpha:
                raise _cell_failure(chapter, error) from None
            if error.ename != "CannotSay":
                client.tell(f"Withheld from the page: {error.evalue}")
            why = error.evalue if error.ename == "CannotSay" else REASON_WITHHELD
            checks = Records(checks=records().checks)  # they say why it stopped
            return Run(None, checks, why, tuple(client.messages))
        if study.threshold > 1 and (count := withhold_outputs(cells)):
            client.tell(f"The page withholds the own output of {count} of its cells.")
        return Run([each.outputs for each in cells], records(), None, tuple(client.messages))
