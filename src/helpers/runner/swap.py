"""Replacing several of a folder's entries together, so that a failure or a kill changes none.

The new entries wait in a staging folder. While they change places with the old, a journal lists
them, and for as long as it exists the swap can be undone by renaming alone.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from os.path import lexists
from pathlib import Path

from filelock import FileLock

from helpers.environment.files import write_atomically
from helpers.errors import InputError
from helpers.runner import signals

STAGING, LOCK, JOURNAL = ".severity-staging", ".severity-lock", "journal.json"


def files_in(folder: Path) -> list[Path]:
    found = folder.rglob("*")
    return sorted(path.relative_to(folder) for path in found if path.is_symlink() or path.is_file())


def spare_folder(out: Path) -> Path:
    """An unused name for the files that no build wrote and that cannot stay where they are."""
    return next(p for n in range(1, 10**6) if not (p := out / f"replaced-{n}").exists())


def _stamps(folder: Path) -> dict[str, list[int]]:
    found = {path.as_posix(): (folder / path).lstat() for path in files_in(folder)}
    return {name: [status.st_size, status.st_mtime_ns] for name, status in found.items()}


def _roll_back(out: Path) -> Path | None:
    """Put the old entries back. Return the folder of any files added to the new ones since."""
    new, old = out / STAGING / "new", out / STAGING / "old"
    journal = json.loads((out / STAGING / JOURNAL).read_bytes())
    for name in journal["names"]:
        if not lexists(new / name):
            # Either way `new` then has the name, so a second try leaves the restored one alone.
            (out / name).rename(new / name) if lexists(out / name) else (new / name).mkdir()
        if lexists(old / name):
            (old / name).rename(out / name)
    aside = spare_folder(out)
    for name, stamp in _stamps(new).items():
        if stamp != journal["files"].get(name):
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).rename(aside / name)
    (out / STAGING / JOURNAL).unlink()
    return aside if aside.exists() else None


def _clear(out: Path) -> Path | None:
    """Undo an unfinished swap, and only then remove the staging folder."""
    aside = None
    if (out / STAGING / JOURNAL).exists():
        try:
            aside = _roll_back(out)
        except OSError as error:
            raise InputError(
                f"The last book could not be put back ({error}). Nothing is lost: the rest of it "
                f"is in {out / STAGING / 'old'}. Close any program that has {out} open, and build "
                "again."
            ) from None
    shutil.rmtree(out / STAGING, ignore_errors=True)
    return aside


def recover(out: Path) -> None:
    """Restore what was in `out` before a build that was killed while it published."""
    if (out / STAGING).exists():
        with FileLock(out / LOCK), signals.ignored():
            unfinished = (out / STAGING / JOURNAL).exists()
            aside = _clear(out)
        if unfinished:
            print(f"A build was stopped while it wrote to {out}. What was there is restored.")
        if aside:
            print(f"The files added or changed since then are in {aside}")


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """An empty folder to fill. At the end, each of its entries replaces its namesake in `out`."""
    new, old = out / STAGING / "new", out / STAGING / "old"
    recover(out)
    with FileLock(out / LOCK):
        _clear(out)
        try:
            new.mkdir(parents=True)
            old.mkdir()
            yield new
            with signals.ignored():
                names = sorted(path.name for path in new.iterdir())
                journal = {"names": names, "files": _stamps(new)}
                write_atomically(out / STAGING / JOURNAL, json.dumps(journal).encode())
                for name in names:
                    if lexists(out / name):
                        (out / name).rename(old / name)
                    (new / name).rename(out / name)
                (out / STAGING / JOURNAL).unlink()
        finally:
            with signals.ignored():
                _clear(out)
