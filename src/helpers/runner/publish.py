"""Putting a finished build in place, without losing the last one or anyone else's files."""

import errno
import json
import shutil
from pathlib import Path

from filelock import FileLock

from helpers.environment.files import read_record, require_writable, sha256, write_atomically
from helpers.errors import InputError
from helpers.results.files import ESTIMATES
from helpers.results.folders import written_by_a_build

MANIFEST, STAGING, LOCK = ".severity-files.json", ".severity-staging", ".severity-lock"
STUDY, RENDERED = "study", "rendered"  # its entries in the manifest that are no files
MOVED = "Files that no build wrote were in the way, or in html/. They are now in {}"


def written_before(out: Path) -> dict[str, list[str]]:
    """The files that builds wrote in `out`, with the hashes that each may have."""
    return read_record(out / MANIFEST)


def _files(folder: Path, name: str) -> dict[str, Path]:
    """By the names that the manifest gives them, if the `folder` had this `name`."""
    found = [path for path in sorted(folder.rglob("*")) if path.is_symlink() or path.is_file()]
    return {f"{name}/{path.relative_to(folder).as_posix()}": path for path in found}


def _hashes(folder: Path, name: str) -> dict[str, list[str]]:
    files = _files(folder, name)
    return {key: ["" if path.is_symlink() else sha256(path)] for key, path in files.items()}


def has_pages(out: Path, key: str) -> bool:
    """Whether `html` is just as it was when the book with this `key` was rendered."""
    before = written_before(out)
    pages = {name: hashes for name, hashes in before.items() if name.startswith("html/")}
    return before.get(RENDERED) == [key] and pages == _hashes(out / "html", "html")


def _restore(out: Path) -> None:
    """Put back each folder that was moved away and not replaced."""
    for old in (out / STAGING / "old").glob("*"):
        if not (out / old.name).exists():
            old.rename(out / old.name)
    shutil.rmtree(out / STAGING, ignore_errors=True)


def check_folders(out: Path) -> None:
    """Refuse an `out` that cannot take a book, and mend one that a killed build left."""
    for folder in (out, out / "html", out / "results"):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give --out another folder.")
        require_writable(folder, "Give --out another folder.")
    if (out / STAGING).exists():
        with FileLock(out / LOCK):
            _restore(out)


def _copy(file: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(file, target, follow_symlinks=False)


def _swap(folders: dict[str, Path], out: Path, marks: dict[str, list[str]], aside: Path) -> None:
    new, old, ours = out / STAGING / "new", out / STAGING / "old", written_before(out)
    for path in written_by_a_build(out / "html" / ESTIMATES):
        ours[path.relative_to(out).as_posix()] = [sha256(path)]
    written: dict[str, list[str]] = {}
    for name, folder in folders.items():
        written |= _hashes(folder, name)
        for key, file in _files(folder, name).items():
            _copy(file, new / key)
        for key, [digest] in _hashes(out / name, name).items():
            if digest not in ours.get(key, []):
                in_the_way = (new / key).exists() or any(map(Path.is_file, (new / key).parents))
                _copy(out / key, (aside if in_the_way or name == "html" else new) / key)
    # Until the folders have changed places, a file may be of either build.
    either = ours | {key: ours.get(key, []) + hashes for key, hashes in written.items()}
    write_atomically(out / MANIFEST, json.dumps(either).encode())
    old.mkdir()
    for name in [each for each in folders if (out / each).exists()]:
        (out / name).rename(old / name)
    for name in folders:
        (new / name).rename(out / name)
    kept = {key: hashes for key, hashes in ours.items() if key.split("/")[0] not in folders}
    write_atomically(out / MANIFEST, json.dumps(kept | written | marks, sort_keys=True).encode())


def publish(folders: dict[str, Path], out: Path, marks: dict[str, list[str]]) -> None:
    """Swap each new folder in for its namesake in `out`, and add the `marks` to the manifest.

    A file that no build wrote stays where it is. If the build needs its name, or it is among what
    may be published, it moves to a folder of its own.
    """
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / LOCK):
            aside = next(p for n in range(1, 10**6) if not (p := out / f"replaced-{n}").exists())
            _restore(out)
            try:
                _swap(folders, out, marks, aside)
            finally:
                _restore(out)
    except OSError as error:
        cause = error.strerror if error.errno == errno.ENOSPC else error
        raise InputError(
            f"The book could not be put in {out} ({cause}). Nothing there is lost. Free some "
            "space or close any program that has it open, or give --out another folder."
        ) from None
    if aside.exists():
        print(MOVED.format(aside))
