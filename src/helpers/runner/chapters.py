"""A study's chapters, and what each declares that it needs."""

import ast
import re
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pydantic import BaseModel, ConfigDict, ValidationError

from helpers.environment.files import BOOK_ROOT
from helpers.environment.keeping import fingerprint
from helpers.errors import InputError
from helpers.results.files import as_files
from helpers.results.records import Records
from helpers.runner import pairing
from helpers.study import KINDS, Kind, Study, suggestion

FRONT_PAGE, POOLED = "verdict", "pooled"
BUILT_IN = BOOK_ROOT / "chapters"
PARTIAL = "the-rest-are-the-books.txt"  # in a study's folder of chapters
_CHECKS = re.compile(r"(?m)^[^#\n]*\.(show_answers|checks)\(")
RUNNING_TAGS = {"skip-execution", "raises-exception"}


class Needs(BaseModel):
    """The `severity` entry of a chapter's metadata."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    inputs: tuple[Kind, ...] = ()
    results: tuple[str, ...] = ()
    public: bool = False
    summary: bool = False
    after: tuple[str, ...] = ()
    previous: bool = False
    study: Literal["alpha", "own", "table", "sites"] | None = None
    seconds: float = 0


def _meaning(source: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
        if not tree.body:
            return ""
        last = tree.body[-1]
        after = source.encode().splitlines()[(last.end_lineno or 0) - 1][last.end_col_offset :]
        hides_value = after.lstrip().startswith(b";")
        return f"{ast.dump(tree)};" if hides_value else ast.dump(tree)
    except (SyntaxError, ValueError):  # such as a line of IPython's own
        return source


def as_title(text: str) -> str:
    """A user's words, with nothing that could open a tag: the theme prints a title unescaped."""
    return " ".join(text.translate(str.maketrans('<>"', "‹›”")).split())


def as_markdown(text: str) -> str:
    """The same, with nothing that could be read as Markdown either."""
    return re.sub(r"([^\w\s?,])", lambda found: f"&#{ord(found[1])};", as_title(text))


def with_fallbacks(kinds: set[Kind]) -> list[Kind]:
    """These inputs, and the community file where it can stand in for counts."""
    stands_in = bool(kinds & {"sgtf_counts", "table"})
    return [k for k in KINDS if k in kinds or (k == "community" and stands_in)]


@dataclass(frozen=True)
class Chapter:
    """A script in a folder of chapters. One that is `removed` is not in the study's own folder."""

    path: Path
    removed: bool = False
    script: str = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "script", pairing.read_text(self.path))

    @property
    def name(self) -> str:
        return self.path.stem.split("_", 1)[1]

    @cached_property
    def _parsed(self) -> NotebookNode:
        return pairing.parse(self.script, self.path)

    @cached_property
    def needs(self) -> Needs:
        try:
            return Needs.model_validate(self._parsed.metadata.get("severity") or {})
        except ValidationError as error:
            fault = error.errors()[0]
            key = str(fault["loc"][0]) if fault["loc"] else "severity"
            unknown = fault["type"] == "extra_forbidden"
            advice = suggestion(key, Needs.model_fields) if unknown else f"{fault['msg']}."
            raise InputError(f"{self.path}: its metadata has a bad `{key}`. {advice}") from None

    @property
    def _heading(self) -> str | None:
        prose = "\n".join(c.source for c in self._parsed.cells if c.cell_type == "markdown")
        return next(iter(re.findall(r"^# (.+)", prose, re.MULTILINE)), None)

    @property
    def title(self) -> str:
        return self._heading or self.name.replace("_", " ").capitalize()

    def notebook(self) -> NotebookNode:
        """The cells to run, under a title."""
        notebook = deepcopy(self._parsed)
        if not self._heading:
            notebook.cells.insert(0, new_markdown_cell(f"# {self.title}"))
        notebook.metadata = NotebookNode(
            kernelspec=pairing.KERNEL, language_info={"name": "python"}
        )
        return notebook

    @cached_property
    def code(self) -> list[tuple[str, list[str]]]:
        """All that running it depends on: no prose, comment or layout, nor what is hidden."""
        cells = [cell for cell in self._parsed.cells if cell.cell_type == "code"]
        return [
            (_meaning(cell.source), sorted(RUNNING_TAGS & {*cell.metadata.get("tags", [])}))
            for cell in cells
        ]

    @property
    def is_unedited(self) -> bool:
        """Whether its code is the book's own."""
        return self.name in built_in() and self.code == built_in()[self.name].code

    @cached_property
    def deciding_cell(self) -> int | None:
        """The last of its code cells that can be seen to make a check, if any."""
        cells = [cell.source for cell in self._parsed.cells if cell.cell_type == "code"]
        return max((n for n, source in enumerate(cells) if _CHECKS.search(source)), default=None)

    @property
    def decides(self) -> bool:
        """Whether the verdict needs it."""
        return self.deciding_cell is not None and not self.needs.summary

    @property
    def inputs(self) -> list[Kind]:
        return with_fallbacks(set(self.needs.inputs))

    @property
    def results(self) -> tuple[str, ...]:
        """The result files that it adds to. Each is a name that `--only` takes."""
        return self.needs.results or (self.name,)

    @property
    def reads_public_files(self) -> bool:
        undeclared = not (self.inputs or self.needs.summary or self.needs.study)
        return (
            self.needs.public
            or undeclared
            or bool({"surveillance", "sgtf_counts"} & {*self.inputs})
        )

    def belongs_to(self, study: Study) -> bool:
        whose = {"alpha": study.is_alpha, "own": bool(study.own_files), "sites": False, None: True}
        whose["table"] = bool(study.files_for("table"))
        return whose[self.needs.study]

    def reads_results_of(self, other: "Chapter") -> bool:
        """The first page sums up all the rest, and any other summary all but the summaries."""
        if FRONT_PAGE in (self.name, other.name):
            return other.name != FRONT_PAGE
        return not other.needs.summary if self.needs.summary else other.name in self.needs.after

    @property
    def can_be_copied(self) -> bool:
        """Whether a study of the user's own can have it."""
        return self.needs.study in ("own", "table", None)


@dataclass(frozen=True)
class Run:
    """The `outputs` of each code cell of a chapter, and its `records`; or why it was `left_out`.

    `loaded` has the hash of each input that it read. `sources` are those of its figures, tables
    and records, and `digest` stands for the records.
    """

    outputs: list[list[NotebookNode]] | None = None
    records: Records = field(default_factory=Records)
    left_out: str | None = None
    messages: tuple[str, ...] = ()
    loaded: Mapping[Kind, str] = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    digest: str = ""

    def summed_up(self) -> "Run":
        sources = set(re.findall(r"source source-(\w+)", str(self.outputs)))
        sources |= {each.source for each in self.records.results.values()}
        sources |= {each.source for each in self.records.checks.values()}
        digest = fingerprint(as_files(self.records))
        return replace(self, sources=tuple(sorted(sources)), digest=digest)


def in_folder(folder: Path) -> list[Chapter]:
    chapters: dict[str, Chapter] = {}
    for chapter in map(Chapter, pairing.scripts(folder)):
        if twin := chapters.get(chapter.name):
            raise InputError(f"{twin.path} and {chapter.path} have the same name. Rename one.")
        chapters[chapter.name] = chapter
    return list(chapters.values())


@cache
def built_in() -> dict[str, Chapter]:
    return {chapter.name: chapter for chapter in in_folder(BUILT_IN)}


def folder_for(study_file: Path) -> Path:
    """The chapters beside a study, if it has any, or else the book's own."""
    beside = study_file.parent / "chapters"
    return beside if pairing.scripts(beside) else BUILT_IN


def all_chapters(folder: Path = BUILT_IN) -> list[Chapter]:
    """A folder's chapters, then the book's others.

    Those others are left out, unless the folder says that it is only part of the book.
    """
    own, is_whole = in_folder(folder), not (folder / PARTIAL).exists()
    names = {chapter.name for chapter in own}
    return own + [
        Chapter(each.path, removed=is_whole and each.can_be_copied and each.name != FRONT_PAGE)
        for each in built_in().values()
        if each.name not in names and each.needs.study != "sites"
    ]
