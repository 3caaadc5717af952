"""Where the book lives, and how a file is hashed, read and safely written."""

import hashlib
import json
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from helpers.errors import InputError

PACKAGE = Path(__file__).parents[1]
# A wheel carries the book inside the package; a checkout has it two folders up.
BOOK_ROOT = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parents[1]


def named_path(name: str | Path) -> Path:
    """A path as given or, as a notebook runs in chapters/, from where its command was typed."""
    above = [Path.cwd().parent] if Path.cwd().name == "chapters" else []
    bases = [Path(), Path(os.environ.get("PWD", "")), *above, BOOK_ROOT]
    return next((base / name for base in bases if (base / name).exists()), Path(name)).resolve()


def require_writable(folder: Path, remedy: str) -> None:
    """Refuse now a `folder` that would refuse a build's work at its end. It need not exist yet."""
    nearest = next(each for each in [folder, *folder.parents] if os.path.lexists(each))
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"?")  # a full disk may still have room for a name
    except OSError as error:
        raise InputError(
            f"Nothing can be written in {nearest} ({error.strerror}). {remedy}"
        ) from None


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(path: Path) -> dict:
    """A JSON object that a command keeps for itself. One that is absent or damaged is empty."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then replaces `path` in one step, so that no reader meets half."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
