"""Private folders for patients' rows, which outlive neither their command nor its being killed."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX, LOCK, CLAIMED = "severity-", "in-use.lock", "claimed"


def _remove(folder: Path) -> None:
    """The marks of a claim go last, so that a kill half way leaves a folder that `sweep` knows."""
    for path in folder.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name not in (LOCK, CLAIMED):
            path.unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def private_folder() -> Iterator[Path]:
    """A temporary folder that only this user can read."""
    sweep()
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    try:
        with FileLock(folder / LOCK):  # the system releases it however this process ends
            (folder / CLAIMED).touch()
            yield folder
    finally:
        with suppress(OSError):
            _remove(folder)


def remove_once_abandoned(folder: Path) -> None:
    """Wait for the command that holds a private `folder` to end, and remove what it left."""
    with suppress(OSError), FileLock(folder / LOCK).acquire(poll_interval=0.25):
        _remove(folder)


def _abandoned(folder: Path) -> bool:
    if not (folder / CLAIMED).is_file():
        return False
    with FileLock(folder / LOCK, timeout=0):
        return True


def sweep() -> None:
    """Remove the folders of commands that were killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}{'?' * 8}"):
        with suppress(OSError):  # in use, someone else's, or swept by another build
            if not folder.is_symlink() and _abandoned(folder):
                _remove(folder)
