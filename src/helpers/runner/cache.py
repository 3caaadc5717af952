"""Recalling a chapter's run when nothing that it depends on has changed."""

import hashlib
import json
import os
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from helpers.files import BOOK_ROOT, PACKAGE, sha256, write_atomically
from helpers.runner.execution import Run

KEPT_RUNS = 200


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


def companions(folder: Path) -> dict[str, str]:
    """The hashes of what a chapter may import or read beside itself: all but the other chapters."""
    return {
        path.name: sha256(path)
        for path in sorted(folder.glob("[!.]*"))
        if path.is_file() and path.suffix != ".ipynb" and not path.match("[0-9]*_*.py")
    }


def recall(cache: Path, key: str) -> Run | None:
    try:
        return Run(*json.loads((cache / "chapters" / f"{key}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def remember(cache: Path, key: str, run: Run) -> None:
    folder = cache / "chapters"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    write_atomically(folder / f"{key}.json", json.dumps(run).encode())
    with suppress(FileNotFoundError):  # another build may be pruning too
        for old in sorted(folder.glob("*.json"), key=os.path.getmtime)[:-KEPT_RUNS]:
            old.unlink()
