"""What a build starts from. An edit made while it runs belongs to the next one."""

import pickle
import shutil
from pathlib import Path

from helpers.data.sharing import fingerprint_inputs
from helpers.environment.files import sha256
from helpers.runner import cache
from helpers.runner.chapters import Chapter
from helpers.study import FROZEN, Study

IMAGES = ("*.png", "*.svg", "*.jpg", "*.jpeg")


def _companions(folder: Path) -> list[Path]:
    """What a chapter may import or read beside itself: all but the other chapters, and packages."""
    beside = [path for path in folder.glob("[!.]*") if not path.match("[0-9]*_*.py")]
    found = sorted([*beside, *folder.glob("[!.]*/**/*.py")])
    return [path for path in found if path.is_file() and path.suffix != ".ipynb"]


class Snapshot:
    """The study and chapters, the installed `packages`, and the hashes of `code` and `inputs`.

    For each folder of chapters there are its `companions`' hashes, and `copies` of its modules
    and images.
    """

    def __init__(self, study: Study, chapters: list[Chapter], scratch: Path) -> None:
        self.study, self.chapters, self.code = study, chapters, cache.code_fingerprint()
        self.packages = cache.installed()
        (scratch / FROZEN).write_bytes(pickle.dumps(study))
        self.companions: dict[Path, dict[str, str]] = {}
        self.copies: dict[Path, Path] = {}
        self._times: dict[Path, int] = {}
        for folder in dict.fromkeys(chapter.path.parent for chapter in chapters):
            self._copy(folder, scratch / f"chapters-{len(self.copies)}")
        self._times |= {path: path.stat().st_mtime_ns for path in cache.code_files()}
        self.inputs = fingerprint_inputs(study, scratch)

    def _copy(self, folder: Path, copies: Path) -> None:
        copies.mkdir()
        self.copies[folder], self.companions[folder] = copies, {}
        for path in _companions(folder):
            self._times[path] = path.stat().st_mtime_ns
            name = path.relative_to(folder).as_posix()
            if path.parent == folder and any(map(path.match, ("*.py", *IMAGES))):
                path = shutil.copyfile(path, copies / path.name)
            self.companions[folder][name] = sha256(path)

    def changed(self) -> str | None:
        """A file that chapters may read for themselves, and that is no longer as it was."""
        for path, then in self._times.items():
            if not path.exists() or path.stat().st_mtime_ns != then:
                return path.name
        return None
