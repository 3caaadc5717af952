"""Putting a finished build in place: all at once, and without losing anyone else's files."""

import json
import shutil
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from helpers.errors import InputError
from helpers.files import sha256, write_atomically

MANIFEST = ".severity-files.json"


def written_before(out: Path) -> dict[str, list[str]]:
    """The files that builds wrote in `out`, with the hashes that each may have."""
    try:
        return dict(json.loads((out / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def check_folders(out: Path) -> None:
    for folder in (out, out / "html", out / "results"):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give --out another folder.")


def _files(folder: Path) -> list[Path]:
    found = folder.rglob("*")
    return sorted(path.relative_to(folder) for path in found if path.is_symlink() or path.is_file())


@contextmanager
def _uninterrupted() -> Iterator[None]:
    previous = {
        kind: signal.signal(kind, signal.SIG_IGN) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)


def _stage(new: Path, current: Path, staged: Path, ours: dict[str, list[str]], aside: Path) -> None:
    """Make `staged` the new folder plus every file in `current` that no build wrote."""
    shutil.copytree(new, staged)
    for path in _files(current):
        file, target = current / path, staged / path
        if not file.is_symlink() and sha256(file) in ours.get(path.as_posix(), []):
            continue
        if target.exists():
            target = aside / path
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, target, follow_symlinks=False)


def publish(folders: dict[str, Path], out: Path) -> Path | None:
    """Swap each new folder in for its namesake in `out`.

    A file that no build wrote stays where it is. If the build needs its name, it moves to a
    folder of its own, which is returned.
    """
    old = written_before(out)
    new = {
        f"{name}/{path.as_posix()}": [sha256(folder / path)]
        for name, folder in folders.items()
        for path in _files(folder)
    }
    aside = next(p for n in range(1, 10**6) if not (p := out / f"replaced-{n}").exists())
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=out) as temporary:
        staging = Path(temporary)
        for name, folder in folders.items():
            ours = {
                k.removeprefix(f"{name}/"): v for k, v in old.items() if k.startswith(f"{name}/")
            }
            _stage(folder, out / name, staging / name, ours, aside / name)
        with _uninterrupted():
            both = {key: old.get(key, []) + new.get(key, []) for key in old | new}
            write_atomically(out / MANIFEST, json.dumps(both).encode())
            for name in folders:
                if (out / name).exists():
                    (out / name).rename(staging / f"old-{name}")
                (staging / name).rename(out / name)
            kept = {key: hashes for key, hashes in old.items() if key.split("/")[0] not in folders}
            write_atomically(out / MANIFEST, json.dumps(kept | new).encode())
    return aside if aside.exists() else None
