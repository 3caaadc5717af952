import re

import jupytext
import nbformat
import pytest
from conftest import ROOT

from helpers import data, models, report
from helpers.data.reading.schema import SCHEMAS
from helpers.runner.chapters import all_chapters
from helpers.study.assumptions import Assumptions

CHAPTERS = sorted({path.with_suffix("") for path in (ROOT / "chapters").glob("[0-9]*.*")})


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.name)
def test_a_notebook_equals_its_script_and_holds_no_outputs(chapter):
    def content(notebook):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in notebook.cells]

    notebook = nbformat.read(chapter.with_suffix(".ipynb"), 4)
    assert content(notebook) == content(jupytext.read(chapter.with_suffix(".py"))), (
        "run `make pair`"
    )
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert f"chapters/{chapter.name}" in (ROOT / "_toc.yml").read_text("utf-8")


@pytest.mark.parametrize("chapter", all_chapters(), ids=lambda chapter: chapter.name)
def test_a_chapter_declares_what_it_reads_and_writes(chapter):
    code = "\n".join(c.source for c in chapter.notebook().cells if c.cell_type == "code")
    assert set(re.findall(r'data\.load\(study, "(\w+)"', code)) <= set(chapter.inputs) or (
        chapter.needs.study and chapter.needs.public
    )
    assert ("book_results" in code) == chapter.needs.summary
    assert ("require_built_in" in code) == (chapter.needs.study == "alpha")
    written = re.findall(r'results ?= ?"(\w+)"', code) or [chapter.name]
    assert set(written) == set(chapter.results)
    if re.search(r"data\.(public\.|divine|alpha_)", code):
        assert chapter.needs.study == "alpha"
        assert chapter.reads_public_files


def test_no_chapter_types_the_main_model_or_masks_a_count():
    for chapter in all_chapters():
        found = re.search(r"spline\((age|imd)|hide\.(small|blank|withhold|require)", chapter.script)
        assert not found, chapter.name


@pytest.mark.parametrize("package", ["data", "models", "report"])
def test_the_three_packages_do_not_import_each_other(package):
    code = "".join(
        path.read_text("utf-8") for path in (ROOT / "src/helpers" / package).rglob("*.py")
    )
    assert set(re.findall(r"helpers(?:\.| import )(data|models|report|runner)\b", code)) == {
        package
    }


def test_the_manual_lists_every_public_name_key_and_column():
    names = (ROOT / "docs/helpers.md").read_text("utf-8")
    assert [
        n for package in (data, models, report) for n in package.__all__ if f"`{n}" not in names
    ] == []
    formats = "".join(
        (ROOT / f"docs/{page}.md").read_text("utf-8") for page in ("formats", "reading")
    )
    keys = [*data.Study.model_fields, *Assumptions.model_fields]
    keys += [column for schema in SCHEMAS.values() for column in schema]
    assert [key for key in keys if f"`{key}`" not in formats] == []
