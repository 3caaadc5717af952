"""The book's chapters, and what each one needs."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import jupytext
from nbformat import NotebookNode

from helpers.files import BOOK_ROOT
from helpers.study import KINDS, Kind, Study

FRONT_PAGE = "verdict"


@dataclass(frozen=True)
class Chapter:
    """A script in chapters/. Tags on its first cell, and the inputs it names, say what it needs."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.stem.split("_", 1)[1]

    @cached_property
    def script(self) -> str:
        return self.path.read_text("utf-8")

    def notebook(self, study: Study) -> NotebookNode:
        """The cells to run. Those tagged `alpha` belong to the built-in study alone."""
        notebook = jupytext.reads(self.script, "py:percent")
        notebook.cells = [
            cell for cell in notebook.cells if study.is_alpha or "alpha" not in _tags(cell)
        ]
        notebook.metadata = NotebookNode(kernelspec=notebook.metadata.kernelspec)
        return notebook

    @cached_property
    def _opening(self) -> NotebookNode:
        return jupytext.reads(self.script, "py:percent").cells[0]

    @property
    def title(self) -> str:
        return re.findall(r"^# (.+)", self._opening.source, re.MULTILINE)[0]

    @property
    def is_summary(self) -> bool:
        """Whether it reads the other chapters' results, and so runs after them."""
        return "summary" in _tags(self._opening)

    def belongs_to(self, study: Study) -> bool:
        return study.is_alpha or "alpha" not in _tags(self._opening)

    def _code(self, study: Study) -> str:
        return "\n".join(cell.source for cell in self.notebook(study).cells)

    def inputs(self, study: Study) -> list[Kind]:
        """The inputs that it loads. Counts can be taken from the community file."""
        loaded = re.findall(r'load\(\s*study,\s*"(\w+)"', self._code(study))
        return [
            kind for kind in KINDS if kind in loaded + ["community"] * ("sgtf_counts" in loaded)
        ]

    def reads_public_files(self, study: Study) -> bool:
        counts = {"surveillance", "sgtf_counts"} & set(self.inputs(study))
        return bool(counts or re.search(r"data\.(public\.|divine)", self._code(study)))


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def all_chapters() -> list[Chapter]:
    return [Chapter(path) for path in sorted((BOOK_ROOT / "chapters").glob("[0-9]*_*.py"))]
