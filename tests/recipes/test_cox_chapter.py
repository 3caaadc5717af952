"""The Cox chapter's own logic, run cell by cell on the reference tests."""

from types import SimpleNamespace

import jupytext
import pytest
from conftest import REFERENCE, ROOT

from helpers import data, models, recipes
from helpers.report import output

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
        patch.setattr(output, "show", shown.append)
        run(CELLS)
        yield SimpleNamespace(names=names, run=run)


def test_the_check_against_lifelines_passes(chapter, capsys):
    assert "lifelines passed" in chapter.run(cells_from("TOLERANCE = "))
    assert capsys.readouterr().err == ""


def test_the_check_against_lifelines_fails_for_a_fit_that_is_slightly_wrong(
    chapter, monkeypatch, capsys
):
    cox = models.cox

    def one_percent_out(formula, rows, **options):
        return cox(formula, rows.assign(variant=rows["variant"] * 1.01), **options)

    monkeypatch.setattr(models, "cox", one_percent_out)
    shown = chapter.run(cells_from("TOLERANCE = "))
    assert "lifelines failed" in shown
    assert "passed" not in shown
    assert "lifelines failed" in capsys.readouterr().err


def test_a_factor_that_repeats_another_is_not_shown_against_the_wrong_group(chapter):
    main = chapter.names["main"]
    sex = main.people.rows["sex"]
    twin = sex.astype(object).mask(sex.eq("Male") & (main.people.rows["age"] > 70), "Old man")
    design = main.design.adding("twin")
    chapter.names["main"] = main.varied(design, twin=twin.astype("category"))
    [cell] = [each for each in CELLS if "Its other terms" in each]
    shown = chapter.run([cell[cell.index("if main:") :]])
    chapter.names["main"] = main
    assert "say part of the same: twin" in shown and "Twin: " not in shown


def test_the_chapter_gives_what_the_one_call_does_until_a_step_is_edited(chapter):
    def recorded():
        return chapter.names["page"].ledger.results["outcomes.death.corrected"].value

    usual = recipes.answer(chapter.names["study"], "death").ratio
    assert recorded() == pytest.approx(usual)
    step = "data.main_model(study, people.rows, **limits)"
    chapter.run(cell.replace(step, f'{step}.without("age")') for cell in CELLS[:5])
    assert recorded() != pytest.approx(usual, rel=0.01)
