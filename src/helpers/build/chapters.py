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

    @property
    def inputs(self) -> list[Kind]:
        named = [] if self.is_summary else [k for k in KINDS if f'study, "{k}"' in self.script]
        return named + ["community"] * ("sgtf_counts" in named and "community" not in named)

    @property
    def reads_public_files(self) -> bool:
        return bool(re.search(r'data\.public\.|divine|study, "(surveillance|sgtf_c)', self.script))


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def all_chapters() -> list[Chapter]:
    return [Chapter(path) for path in sorted((BOOK_ROOT / "chapters").glob("[0-9]*_*.py"))]
