"""An analyst's own chapter in lifelines and seaborn, and the book's formulas in their libraries."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from bs4 import BeautifulSoup
from conftest import ROOT, build_here
from lifelines import CoxPHFitter

from helpers import data, models, recipes
from helpers.runner.cli import main

KEYS = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}
EXAMPLES = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/chapters.md").read_text("utf-8"))


@pytest.fixture(scope="module")
def rows():
    found = data.simulate.line_list(0, 1.7).rows
    return found.assign(sex=np.where(found.index % 3, "F", "M"))


@pytest.fixture(scope="module")
def study(rows):
    return data.Study(data={"community": rows}, **KEYS)


def build(folder, rows):
    rows.to_csv(folder / "tests.csv", index=False)
    keys = "variant_marker: lineage\nvariant_lineages: NEW"
    (folder / "study.yml").write_text(f"data: {{community: tests.csv}}\n{keys}")
    (folder / "chapters").mkdir()
    (folder / "chapters/90_by_sex.py").write_text(EXAMPLES[0])
    build_here(folder, "--study", "study.yml")
    return BeautifulSoup(
        (folder / "_build/html/chapters/90_by_sex.html").read_bytes(), "html.parser"
    )


def test_the_manuals_chapter_is_published_with_rounded_counts(tmp_path, rows, study):
    assert len([line for line in EXAMPLES[0].splitlines() if line]) <= 20
    page = build(tmp_path, rows)
    people = data.cohort(study, "admission").dropna(subset="variant")
    ours = models.cox("variant + age + sex", people, event="event", strata=["date"])
    ratio, events, size = re.fullmatch(
        r"(\S+) \(.*\) (\S+) of (\S+)", page.select("article td")[-1].text
    ).groups()
    assert float(ratio) == pytest.approx(ours.ratio("variant").estimate, abs=0.006)
    assert events[-1] in "05" and size[-1] in "05"
    drawn = pd.read_csv(tmp_path / "_build/html/chapters" / page.select_one("a.values")["href"])
    assert set(drawn["People"].dropna() % 5) == {0}
    assert page.select("article img") and "withheld" not in page.text


def test_its_ratio_is_hidden_if_it_rests_on_a_few(tmp_path, rows):
    events = (rows["lineage"] == "NEW") & rows["admission_date"].notna()
    page = build(tmp_path, rows[~events | (events.cumsum() <= 5)])
    assert page.select("article td")[-1].text == "hidden"


def test_the_manuals_second_example_runs(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    (tmp_path / "chapters").mkdir()
    (tmp_path / "chapters/90_by_group.py").write_text(f"# %%\n{EXAMPLES[1]}")
    build_here(tmp_path, "--study", "study.yml", "--no-html")
    assert "by_group.hfr.sex.male" in (tmp_path / "_build/results/by_group.csv").read_text("utf-8")


@pytest.fixture(scope="module")
def typed(study):
    people = data.cohort(study, "admission").dropna(subset="variant")
    design = data.main_model(study, people)
    return people, design.without(*set(design.columns) - {"age", "sex"}).formula()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_lifelines_reads_a_designs_formula_and_gives_our_ratio(typed):
    people, formula = typed
    assert "cr(age" in formula
    theirs = CoxPHFitter().fit(
        people, "time", "event", formula=formula, fit_options={"step_size": 0.5}
    )
    ours = models.cox(formula, people, event="event")
    assert ours.ratio("variant").estimate == pytest.approx(theirs.hazard_ratios_["variant"], 1e-3)
    assert "variant" in ours.summary.index and "variant" in repr(ours)


def test_statsmodels_reads_it_too(typed):
    people, formula = typed
    theirs = smf.logit(f"event ~ {formula}", people.astype({"event": int})).fit(disp=False)
    ours = models.logistic(formula, people, event="event")
    assert ours.ratio("variant").estimate == pytest.approx(np.exp(theirs.params["variant"]), 1e-5)


def test_the_fit_that_decides_has_a_summary_and_shows_itself(study):
    fit = recipes.main_fit(study, "admission")
    assert fit.summary.at["variant", "estimate"] == pytest.approx(fit.ratio.estimate)
    assert f"{fit.ratio.estimate:.2f}"[:3] in fit._repr_html_()
