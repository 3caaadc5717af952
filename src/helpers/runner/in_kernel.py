"""A kernel's side of a build: a clean start for each chapter, and handing back its records."""

import ctypes
import gc
import os
import pickle
import sys
import threading
from pathlib import Path

import psutil
from IPython import get_ipython

from helpers.environment import scratch, settings
from helpers.report import inline, ledger, output
from helpers.results.records import Records


def _end_with_the_build(folder: Path) -> None:
    """A build that is killed cannot remove its patients' rows, nor stop its kernels."""
    scratch.remove_once_abandoned(folder)
    kernel = psutil.Process()
    for process in [*kernel.children(recursive=True), kernel]:
        process.kill()


def _hand_back(*_: object) -> None:
    if workspace := settings.current().workspace:
        (workspace / settings.RECORDS).write_bytes(pickle.dumps(Records.joined(ledger.OPENED)))


def start(folder: str) -> None:
    threading.Thread(target=_end_with_the_build, args=[Path(folder)], daemon=True).start()
    get_ipython().events.register("post_run_cell", _hand_back)
    gc.freeze()  # the libraries' objects are never garbage, and are slow to search
    gc.enable()


def begin(environment: dict[str, str], folder: str) -> None:
    """Forget the last chapter."""
    os.environ.update(environment)
    os.chdir(folder)
    ledger.OPENED.clear()
    inline.forget()
    output.forget()
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)  # or glibc would keep the memory of its rows
