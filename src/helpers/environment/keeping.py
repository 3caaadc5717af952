"""Keeping in the cache what is slow to work out. The cache is never needed, only quicker."""

import hashlib
import json
import os
import pickle
import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from helpers.environment import settings
from helpers.environment.files import write_atomically

Made = TypeVar("Made")
MOST_KEPT = 400


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def prune(folder: Path, pattern: str, most: int) -> None:
    """Remove all but the `most` recent of the entries that match."""
    with suppress(FileNotFoundError):  # another build may be pruning too
        for old in sorted(folder.glob(pattern), key=os.path.getmtime)[:-most]:
            shutil.rmtree(old) if old.is_dir() else old.unlink()


def kept(kind: str, key: object, make: Callable[[], Made]) -> Made:
    """What `make` gave for this `key` before. Of processes that ask at once, one makes it."""
    path = settings.current().cache / kind / f"{fingerprint(key)}.pickle"
    with ExitStack() as held:
        if not os.access(path, os.R_OK):
            with suppress(OSError):
                path.parent.mkdir(0o700, parents=True, exist_ok=True)
                held.enter_context(FileLock(path.parent / "making.lock"))
        with suppress(Exception):  # it is absent, or from other versions of the libraries
            return pickle.loads(path.read_bytes())
        made = make()
        with suppress(OSError):
            write_atomically(path, pickle.dumps(made))
            prune(path.parent, "*.pickle", MOST_KEPT)
    return made
