"""Putting a finished build in place: all at once, and without losing anyone else's files."""

import errno
import json
import shutil
from pathlib import Path

from helpers.environment.files import read_record, require_writable, sha256
from helpers.errors import InputError
from helpers.results.files import ESTIMATES
from helpers.results.shareable import written_by_a_build
from helpers.runner import swap

MANIFEST = ".severity-files.json"
STUDY = "study"  # its entry in the manifest, which is no file
PUBLISHED = "html"
MOVED = "Files that no build wrote were in the way, or in html/. They are now in {}"


def written_before(out: Path) -> dict[str, list[str]]:
    """The files that builds wrote in `out`, with the hashes that each may have."""
    return read_record(out / MANIFEST)


def check_folders(out: Path) -> None:
    """Refuse an `out` that cannot take a book, and mend one that a killed build left."""
    for folder in (out, out / "html", out / "results"):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give --out another folder.")
        require_writable(folder, "Give --out another folder.")
    swap.recover(out)


def _stage(new: Path, current: Path, staged: Path, ours: dict[str, list[str]], aside: Path) -> None:
    """Make `staged` the new folder, and keep every file in `current` that no build wrote."""
    staged.mkdir()
    for path in swap.files_in(new):  # not `copytree`, which goes on after an error
        (staged / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(new / path, staged / path)
    for path in swap.files_in(current):
        file, target = current / path, staged / path
        if not file.is_symlink() and sha256(file) in ours.get(path.as_posix(), []):
            continue
        in_the_way = target.exists() or any(parent.is_file() for parent in target.parents)
        if in_the_way or staged.name == PUBLISHED:
            target = aside / path
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, target, follow_symlinks=False)


def _is_there(written: dict[str, list[str]], out: Path) -> bool:
    """Whether the last build wrote just these files in their folders, and none has changed."""
    folders = {name.split("/")[0] for name in written}
    before = {k: hashes for k, hashes in written_before(out).items() if k.split("/")[0] in folders}
    if before != written or (out / swap.STAGING).exists():
        return False
    there = {f"{PUBLISHED}/{path.as_posix()}" for path in swap.files_in(out / PUBLISHED)}
    if PUBLISHED in folders and there - written.keys():
        return False
    return all((out / k).is_file() and [sha256(out / k)] == written[k] for k in written)


def publish(folders: dict[str, Path], out: Path, study: list[str] | None = None) -> Path | None:
    """Swap each new folder in for its namesake in `out`, with the marks of their `study`.

    A file that no build wrote stays where it is. If the build needs its name, or it is among what
    may be published, it moves to a folder of its own, which is returned.
    """
    written = {
        f"{name}/{path.as_posix()}": [sha256(folder / path)]
        for name, folder in folders.items()
        for path in swap.files_in(folder)
    }
    marks = {STUDY: study} if study else {}
    if _is_there(written, out) and written_before(out).get(STUDY) == study:
        return None
    try:
        out.mkdir(parents=True, exist_ok=True)
        with swap.replacing(out) as new:
            old, aside = written_before(out), swap.spare_folder(out)
            for path in written_by_a_build(out / "html" / ESTIMATES):
                old[path.relative_to(out).as_posix()] = [sha256(path)]
            for name, folder in folders.items():
                ours = {k.split("/", 1)[1]: v for k, v in old.items() if k.startswith(f"{name}/")}
                _stage(folder, out / name, new / name, ours, new / aside.name / name)
            kept = {key: hashes for key, hashes in old.items() if key.split("/")[0] not in folders}
            (new / MANIFEST).write_bytes(json.dumps(kept | written | marks).encode())
    except OSError as error:
        cause = error.strerror if error.errno == errno.ENOSPC else error
        raise InputError(
            f"Nothing could be written to {out} ({cause}), so what was there is untouched. Free "
            "some space or close any program that has it open, or give --out another folder."
        ) from None
    return aside if aside.exists() else None
