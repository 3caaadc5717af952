"""What a chapter's run depends on, and recalling the run when none of that has changed."""

import pickle
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from helpers.environment.files import BOOK_ROOT, PACKAGE, sha256, write_atomically
from helpers.environment.keeping import fingerprint, prune
from helpers.runner.chapters import Run

KEPT_RUNS = 200
_NAME_OR_VERSION = re.compile(r"^(?:Name|Version): (.+)", re.MULTILINE)


class Watched:
    """Some files: the `digest` of their content, and whether any has `changed` since."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._stamps = {path: self._stamp(path) for path in paths}
        self.digest = fingerprint([sha256(path) for path in self._stamps])

    @staticmethod
    def _stamp(path: Path) -> tuple[int, int] | None:
        with suppress(OSError):
            return path.stat().st_mtime_ns, path.stat().st_size
        return None

    def changed(self) -> Path | None:
        return next((path for path, was in self._stamps.items() if self._stamp(path) != was), None)


def code_files() -> list[Path]:
    """The helper's, with the book's own data."""
    code = [*PACKAGE.glob("*.py"), *PACKAGE.glob("[a-z]*/**/*.py")]
    return [*sorted(code), *sorted(BOOK_ROOT.glob("data/**/*.*"))]


def companions(folder: Path) -> list[Path]:
    """What a chapter may import or read beside itself: all but the other chapters, and packages."""
    beside = [path for path in folder.glob("[!.]*") if not path.match("[0-9]*_*.py")]
    found = sorted([*beside, *folder.glob("[!.]*/**/*.py")])
    return [path for path in found if path.is_file() and path.suffix != ".ipynb"]


def installed() -> list[str]:
    """Python, and each package with its version. A chapter may import any of them."""
    texts = (p.read_text("METADATA") or p.read_text("PKG-INFO") for p in metadata.distributions())
    # Parsing the whole of each description would take half a second.
    packages = {" ".join(_NAME_OR_VERSION.findall(text)[:2]) for text in texts if text}
    return [sys.version, *sorted(packages)]


def recall(cache: Path, key: str) -> Run | None:
    with suppress(Exception):  # it is absent, or was cut short
        return pickle.loads((cache / "chapters" / f"{key}.pickle").read_bytes())
    return None


def remember(cache: Path, key: str, run: Run) -> None:
    folder = cache / "chapters"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    write_atomically(folder / f"{key}.pickle", pickle.dumps(run))
    prune(folder, "*.*", KEPT_RUNS)
