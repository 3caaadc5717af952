"""Each check of the areas can pass and can fail. The chapter's own cells are run."""

from functools import cache

import jupytext
import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import ROOT

from helpers import data, report
from helpers.report import output
from helpers.results.rule import decide
from validation.area_words import area_words
from validation.epidemics import Epidemic, epidemic

CELLS = [
    c.source for c in jupytext.read(ROOT / "chapters/23_split.py").cells if c.cell_type == "code"
]
WORDED = yaml.safe_load((ROOT / "data/checks.yml").read_bytes())
CHECKS = {name.removeprefix("areas.") for name in WORDED if name.startswith("areas.")}
FIRST = pd.Timestamp("2030-01-07")


def with_earlier_weeks(rows, rise=0.0):
    """Twenty weeks like the first four, in which the ratio can `rise` as each takeover does."""
    random, counts = np.random.default_rng(0), ["cases", "admissions", "deaths"]
    opening = rows[counts].where(rows["date"] < FIRST + pd.Timedelta(weeks=4), axis=0)
    usual = opening.groupby([rows["area"], rows["age_group"]], observed=True).transform("mean")
    usual["admissions"] *= 1 + rise * (rows["sgtf"] / (rows["sgtf"] + rows["non_sgtf"])).fillna(0)
    earlier = rows.assign(date=rows["date"] - pd.Timedelta(weeks=20), sgtf=0, non_sgtf=3)
    return pd.concat([earlier.assign(**usual.apply(random.poisson)), rows])


def sound():
    """A large effect, in many areas, with nothing else going on."""
    return epidemic(0, 0.3, Epidemic(areas=80, regions=20, by_age=True)).rows


def no_effect():
    return with_earlier_weeks(epidemic(0, 1, Epidemic(by_age=True)).rows)


def changing():
    rows = epidemic(0, 1, Epidemic(areas=8, regions=3, testing_lost=0.5, days_late=7)).rows
    rows.loc[rows["date"] > "2030-04-01", ["sgtf", "non_sgtf"]] //= 3
    return rows


def fragile():
    """The effect is all in the last weeks, and in one age group."""
    rows = epidemic(0, 1, Epidemic(areas=60, regions=7, by_age=True)).rows
    share = (rows["sgtf"] / (rows["sgtf"] + rows["non_sgtf"])).fillna(0)
    share = share.groupby([rows["area"], rows["age_group"]], observed=True).shift(5).fillna(0)
    struck = (rows["date"] > "2030-04-01") & (rows["age_group"] == "60 and over")
    rows["admissions"] = (rows["admissions"] * (1 + 2 * share * struck)).round().astype(int)
    return with_earlier_weeks(rows[rows["date"] < "2030-04-15"], rise=2)


@cache
def run(make):
    """The chapter's names, once it has run on the counts that `make` gives."""
    study, names = data.Study(population_start=FIRST), {}
    areas = data.tidy_counts(data.Dataset(make(), "simulated"), study)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(data, "load_study", lambda: study)
        patch.setattr(data, "load", lambda *_: areas)
        patch.setattr(output, "show", lambda _: None)
        for cell in CELLS:
            exec(cell, names)
    return names


FILES = sound, no_effect, changing, fragile


@pytest.mark.parametrize("check", sorted(CHECKS))
def test_a_check_passes_on_some_counts_and_fails_on_others(check):
    made = [each for make in FILES for each in run(make)["page"].ledger.checks.values()]
    assert {"passed", "failed"} <= {each.status for each in made if each.name == check}


@pytest.mark.parametrize("make", FILES)
def test_the_word_that_is_scored_is_the_chapters_own(make):
    names = run(make)
    records = names["page"].ledger
    said = {v.outcome: v.word for v in decide(records, data.Study(), sources=["simulated"])}
    for outcome, rows in names["series"].items():
        assert area_words(rows, report.RATIO_OF[outcome])["rule"] == said[outcome]
