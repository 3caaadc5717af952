"""The Cox chapter's own logic, run cell by cell on the reference tests."""

from types import SimpleNamespace

import jupytext
import pytest
from conftest import REFERENCE, ROOT

from helpers import data, models, report

NOTEBOOK = jupytext.read(ROOT / "chapters/11_cox.py")
CELLS = [cell.source for cell in NOTEBOOK.cells if cell.cell_type == "code"]


def cells_from(text):
    [first] = [number for number, cell in enumerate(CELLS) if text in cell]
    return CELLS[first:]


@pytest.fixture(scope="module")
def chapter():
    """The chapter's `names` once it has run, and a way to `run` cells and read what they show."""
    study = data.Study(data={"community": str(REFERENCE / "community.csv.gz")})
    names, shown = {}, []

    def run(cells):
        shown.clear()
        for cell in cells:
            exec(cell, names)
        return "".join(shown)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(data, "load_study", lambda: study)
        patch.setattr(report.Page, "_show", lambda _, html: shown.append(html))
        run(CELLS)
        yield SimpleNamespace(names=names, run=run)


def test_the_check_against_lifelines_passes(chapter, capsys):
    assert "lifelines passed" in chapter.run(cells_from("TOLERANCE = "))
    assert capsys.readouterr().err == ""


def test_the_check_against_lifelines_fails_for_a_fit_that_is_slightly_wrong(
    chapter, monkeypatch, capsys
):
    cox = models.cox

    def with_ages_stretched(formula, rows, **options):
        return cox(formula, rows.assign(age=rows["age"] * 1.001), **options)

    monkeypatch.setattr(models, "cox", with_ages_stretched)
    shown = chapter.run(cells_from("TOLERANCE = "))
    assert "lifelines failed" in shown
    assert "passed" not in shown
    assert "lifelines failed" in capsys.readouterr().err


def test_both_horizons_use_the_main_ratio_so_no_risk_falls(chapter, monkeypatch):
    absolute_risk, calls = models.absolute_risk, []

    def noted(baseline, ratio):
        calls.append((ratio, absolute_risk(baseline, ratio)))
        return calls[-1][1]

    monkeypatch.setattr(models, "absolute_risk", noted)
    chapter.run(cells_from("horizons = ")[:1])
    (early_ratio, early), (late_ratio, late) = calls
    assert early_ratio == late_ratio == chapter.names["ratio"]
    assert (late["estimate"] >= early["estimate"]).all()
    assert (late["estimate"] > early["estimate"]).any()
