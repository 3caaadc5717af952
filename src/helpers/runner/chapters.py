"""A study's chapters, and what each declares that it needs."""

import ast
import re
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pydantic import BaseModel, ConfigDict, ValidationError

from helpers.environment.files import BOOK_ROOT
from helpers.environment.sentences import lower_first, slug
from helpers.errors import InputError
from helpers.runner import pairing
from helpers.study import KINDS, Kind, Study, suggestion

FRONT_PAGE = "verdict"
BUILT_IN = BOOK_ROOT / "chapters"
PARTIAL = "the-rest-are-the-books.txt"  # in a study's folder of chapters
RUNNING_TAGS = {"skip-execution", "raises-exception"}


class Needs(BaseModel):
    """The `severity` entry of a chapter's metadata."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    inputs: tuple[Kind, ...] = ()
    results: tuple[str, ...] = ()
    public: bool = False
    summary: bool = False
    after: tuple[str, ...] = ()
    each_variant: bool = False
    previous: bool = False
    study: Literal["alpha", "own"] | None = None
    seconds: float = 0


def _meaning(source: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
        if not tree.body:
            return ""
        last = tree.body[-1]
        after = source.encode().splitlines()[(last.end_lineno or 0) - 1][last.end_col_offset :]
        return ast.dump(tree) + ";" * after.lstrip().startswith(b";")  # which hides the value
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
    return [k for k in KINDS if k in kinds or (k == "community" and "sgtf_counts" in kinds)]


@dataclass(frozen=True)
class Chapter:
    """A script in a folder of chapters. One that is `removed` is not in the study's own folder.

    One with a `variant` is a further run of its script, with that variant in the lead.
    """

    path: Path
    removed: bool = False
    variant: str = ""
    script: str = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "script", pairing.read_text(self.path))

    @property
    def kind(self) -> str:
        """The name in its file's."""
        return self.path.stem.split("_", 1)[1]

    @property
    def stem(self) -> str:
        """The name of its page, with its number."""
        return f"{self.path.stem}_{slug(self.variant)}" if self.variant else self.path.stem

    @property
    def name(self) -> str:
        return self.stem.split("_", 1)[1]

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
        title = self._heading or self.kind.replace("_", " ").capitalize()
        return f"{self.variant}: {lower_first(title)}" if self.variant else title

    @property
    def heading(self) -> str:
        """The title as Markdown."""
        return as_markdown(self.title) if self.variant else self.title

    def notebook(self) -> NotebookNode:
        """The cells to run, under a title."""
        notebook, title = deepcopy(self._parsed), self.heading
        if not self._heading:
            notebook.cells.insert(0, new_markdown_cell(f"# {title}"))
        elif self.variant:
            for cell in [each for each in notebook.cells if each.cell_type == "markdown"]:
                text = re.sub(r"(?m)^\(\w+\)=\n", "", cell.source)  # links go to the first's page
                cell.source = text.replace(f"# {self._heading}", f"# {title}")
        notebook.metadata = NotebookNode(kernelspec=pairing.KERNEL)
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
    def loads(self) -> list[Kind]:
        """The inputs that it declares, or can be seen to load."""
        calls = re.findall(r"""^[^#\n]*data\.load\(study, ["'](\w+)""", self.script, re.MULTILINE)
        return with_fallbacks({*self.needs.inputs, *calls})

    @cached_property
    def decides(self) -> bool:
        """Whether it can be seen to make a check, as each chapter that the verdict needs does."""
        checks = r"^[^#\n]*\.(show_answers|checks)\("
        return not self.needs.summary and bool(re.search(checks, self.script, re.MULTILINE))

    @property
    def inputs(self) -> list[Kind]:
        return with_fallbacks(set(self.needs.inputs))

    @property
    def results(self) -> tuple[str, ...]:
        """The result files that it adds to. Each is a name that `--only` takes."""
        return self.needs.results or (self.kind,)

    @property
    def reads_public_files(self) -> bool:
        undeclared = not (self.inputs or self.needs.summary or self.needs.study)
        return (
            self.needs.public
            or undeclared
            or bool({"surveillance", "sgtf_counts"} & {*self.inputs})
        )

    def belongs_to(self, study: Study) -> bool:
        return {"alpha": study.is_alpha, "own": bool(study.own_files), None: True}[self.needs.study]

    def reads_results_of(self, other: "Chapter") -> bool:
        """The first page sums up all the rest, and any other summary all but the summaries."""
        if self.name == FRONT_PAGE:
            return other != self
        return not other.needs.summary if self.needs.summary else other.kind in self.needs.after

    @property
    def is_for_alpha(self) -> bool:
        return self.needs.study == "alpha"


class Run(NamedTuple):
    """An executed notebook and its result files; or else why the chapter was left out.

    `sources` are those of its figures and tables. `loaded` has the hash of each input that it read.
    `fields` are the lines that it adds to `fields.jsonl`.
    """

    notebook: str | None = None
    results: Mapping[str, str] = {}
    left_out: str | None = None
    messages: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    loaded: Mapping[Kind, str | None] = {}
    fields: str = ""


def in_folder(folder: Path) -> list[Chapter]:
    chapters: dict[str, Chapter] = {}
    for chapter in map(Chapter, pairing.scripts(folder)):
        if twin := chapters.get(chapter.name):
            raise InputError(f"{twin.path} and {chapter.path} have the same name. Rename one.")
        chapters[chapter.name] = chapter
    return list(chapters.values())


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
        Chapter(each.path, removed=is_whole and not each.is_for_alpha and each.name != FRONT_PAGE)
        for each in in_folder(BUILT_IN)
        if each.name not in names
    ]


def for_each_variant(chapters: list[Chapter], study: Study) -> list[Chapter]:
    """The chapters; then, for each further variant, those that ask for it and have their data."""
    repeated = [
        each
        for each in chapters
        if each.needs.each_variant and set(each.inputs) & set(study.inputs) and not each.removed
    ]
    further = list(study.variants)[1:]
    return chapters + [Chapter(each.path, variant=name) for name in further for each in repeated]
