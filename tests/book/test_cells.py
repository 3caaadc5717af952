"""Chapters as an analyst meets them in a notebook: cell by cell, and in any order."""

import ast
import re

import pytest
from numpy.testing import assert_allclose

from helpers.data import inputs
from helpers.environment.settings import Settings
from helpers.report import Page, output
from helpers.runner.chapters import all_chapters

CHAPTERS = {chapter.name: chapter for chapter in all_chapters()}


def code_cells(chapter):
    return [cell for cell in chapter.notebook().cells if cell.cell_type == "code"]


@pytest.fixture
def said(monkeypatch, tmp_path):
    """What the pages say, in a quick build of small simulations that draws no figure."""
    shown = []
    monkeypatch.setattr(output, "show", shown.append)
    monkeypatch.setattr(Page, "figure", lambda *_, **__: None)
    monkeypatch.setattr(inputs, "QUICK_TESTS", 30_000)
    monkeypatch.setattr(inputs, "QUICK_ADMISSIONS", 4_000)
    settings = Settings.from_environment().replace(quick=True, data=None, workspace=tmp_path)
    with settings.applied():
        yield shown


@pytest.mark.parametrize(
    "name", [k for k in CHAPTERS if CHAPTERS[k].needs.study in (None, "alpha")]
)
def test_any_cell_can_be_run_again_and_gives_the_same_answer(name, said):
    def run(cell):
        said.clear()
        *steps, last = ast.parse(cell.source).body
        exec(compile(ast.Module(steps, []), name, "exec"), names)
        if isinstance(last, ast.Expr):  # whose value a notebook would print on the page
            assert eval(ast.unparse(last), names) is None, ast.unparse(last)
        else:
            exec(ast.unparse(last), names)
        paragraphs = re.findall(r'<p class="(?:computed|check)".*?</p>', "".join(said))
        return [each.replace(" in the simulated data", "") for each in paragraphs]

    names, cells = {"__name__": "__main__"}, code_cells(CHAPTERS[name])
    first = [run(cell) for cell in cells]
    ledger = names["page"].ledger
    before = ledger.frame
    ledger.results.clear()
    ledger.checks.clear()
    again = [run(cell) for cell in cells[:0:-1]]  # all but the one that opens the page
    after = ledger.frame
    assert again[::-1] == first[1:]
    assert sorted(after.index) == sorted(before.index)
    assert_allclose([*after.loc[before.index, "estimate"]], [*before["estimate"]], rtol=1e-5)
