"""In a kernel, importing the modules beside a chapter as they were when the build started."""

import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any


class _Loader(SourceFileLoader):
    copy: Path

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.copy.read_bytes(), self.path)


class _Finder(MetaPathFinder):
    def __init__(self, copies: Path) -> None:
        self.copies, self.folder = copies, Path.cwd()

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        copy, original = self.copies / f"{fullname}.py", self.folder / f"{fullname}.py"
        if path or not copy.is_file():
            return None
        found = PathFinder.find_spec(fullname)
        if found and Path(found.origin or "").absolute() != original:
            return None  # a library of the same name comes first, as it does in JupyterLab
        loader = _Loader(fullname, str(original))  # so that `__file__` is still the original
        loader.copy = copy
        return spec_from_file_location(fullname, original, loader=loader)


def use_copies(copies: str) -> None:
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder(Path(copies)))
