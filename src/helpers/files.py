"""Where the book and its caches live, and how a file is hashed and safely written."""

import hashlib
import os
import uuid
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent
# A wheel carries the book inside the package; a checkout has it two folders up.
BOOK_ROOT = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parents[1]


def cache_folder() -> Path:
    """The folder for downloads and executed chapters. It never holds a user's rows."""
    return Path(
        os.environ.get("SEVERITY_CACHE") or platformdirs.user_cache_dir("variant-severity")
    ).resolve()


def named_path(name: str | Path) -> Path:
    """A path as given or, failing that, from the book's root, since notebooks run in chapters/."""
    return (Path(name) if Path(name).exists() else BOOK_ROOT / name).resolve()


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, so that no reader meets half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
