import ast
import re

import jupytext
import nbformat
import pytest
import yaml
from conftest import ROOT

from helpers import data, models, recipes, report
from helpers.data.reading.schema import SCHEMAS
from helpers.runner.chapters import all_chapters
from helpers.study.assumptions import Assumptions

CHAPTERS = sorted({path.with_suffix("") for path in (ROOT / "chapters").glob("[0-9]*.*")})
PUBLIC = [data, models, recipes, report]
TOC = yaml.safe_load((ROOT / "_toc.yml").read_bytes())
LISTED = [TOC["root"], *(page["file"] for part in TOC["parts"] for page in part["chapters"])]


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.name)
def test_a_notebook_equals_its_script_and_holds_no_outputs(chapter):
    def content(notebook):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]

    notebook = nbformat.read(chapter.with_suffix(".ipynb"), 4)
    assert content(notebook) == content(jupytext.read(chapter.with_suffix(".py"))), (
        "run `make pair`"
    )
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert f"chapters/{chapter.name}" in LISTED or chapter.name == "60_pooled"


def test_the_chapters_numbers_rise_in_reading_order():
    numbers = [int(found[1]) for file in LISTED if (found := re.match(r"chapters/(\d+)_", file))]
    assert len(numbers) == len([each for each in CHAPTERS if each.name != "60_pooled"])
    assert numbers == sorted(set(numbers))


@pytest.mark.parametrize("chapter", all_chapters(), ids=lambda chapter: chapter.name)
def test_a_chapter_declares_what_it_reads_and_writes(chapter):
    code = "\n".join(c.source for c in chapter.notebook().cells if c.cell_type == "code")
    assert set(re.findall(r'data\.load\(\s*study,\s*"(\w+)"', code)) <= set(chapter.inputs) or (
        chapter.needs.study and chapter.needs.public
    )
    reads_results = bool(re.search(r"book_records", code))
    assert reads_results == (chapter.needs.summary or bool(chapter.needs.after))
    written = set(re.findall(r'results ?= ?"(\w+)"', code))
    assert written <= set(chapter.results)
    if re.search(r"data\.(public\.|divine|alpha_)", code):
        assert chapter.needs.study == "alpha"
        assert chapter.reads_public_files


def test_a_chapter_for_any_study_refers_to_none_that_is_for_alpha_alone():
    alpha_alone = {chapter.name for chapter in all_chapters() if chapter.needs.study == "alpha"}
    for chapter in all_chapters():
        targets = set(re.findall(r"{ref}`[^`]*<(\w+)>`", chapter.script))
        assert chapter.name in alpha_alone or not targets & alpha_alone, chapter.name


def imported(source):
    """The dotted path of everything that the source imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)


MAY_IMPORT = {
    "environment": [],
    "study": ["environment"],
    "results": ["environment", "study"],
    "data": ["environment", "study"],
    "models": ["results"],
    "recipes": ["results", "data", "models"],
    "report": ["environment", "study", "results"],
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    files = (ROOT / "src/helpers" / package).rglob("*.py")
    paths = " ".join(path for file in files for path in imported(file.read_text("utf-8")))
    used = set(re.findall(r"helpers\.(\w+)", paths)) - {package, "errors"}
    assert used == set(MAY_IMPORT[package])


def quoted(text):
    """The whole name with which each span in backticks starts."""
    spans = re.findall(r"`([^`]+)`", re.sub(r"(?s)```.*?```", "", text))
    return {found[1] for span in spans if (found := re.match(r"\**(\w+)", span))}


def test_the_manual_lists_every_public_name_key_and_column():
    names = quoted((ROOT / "docs/helpers.md").read_text("utf-8"))
    assert [n for package in PUBLIC for n in package.__all__ if n not in names] == []
    formats = "".join(
        (ROOT / f"docs/{page}.md").read_text("utf-8") for page in ("formats", "reading", "linking")
    )
    keys = [*data.Study.model_fields, *Assumptions.model_fields]
    keys += [column for schema in SCHEMAS.values() for column in schema]
    assert [key for key in keys if f"`{key}`" not in formats] == []
