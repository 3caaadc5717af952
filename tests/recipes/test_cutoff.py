"""Admissions as they stood on an earlier day."""

from datetime import date

import pandas as pd
import pytest
from conftest import REFERENCE

from helpers import data, recipes
from helpers.results.estimate import Estimate
from helpers.results.records import Records, Result

STAYS = """admission_date,outcome,outcome_date,sgtf
2021-01-01,death,2021-01-05,1
2021-01-01,death,2021-01-10,0
2021-01-02,death,2021-01-11,1
2021-01-10,discharge,2021-01-12,0
2021-01-11,death,2021-01-11,1
"""


def test_later_admissions_are_left_out_and_later_outcomes_censored(study_of):
    admissions = data.load(study_of(STAYS, "hospital"), "hospital")
    then = data.follow_up(admissions, outcome="hospital_death", cutoff=date(2021, 1, 10))
    expected = pd.DataFrame({"time": [4, 9, 8, 0.5], "event": [True, True, False, False]})
    pd.testing.assert_frame_equal(then.rows[["time", "event"]], expected)


@pytest.mark.parametrize(("still_in", "withheld"), [(1, ["cutoff"]), (10, [])])
def test_a_cut_off_that_is_one_patients_last_day_is_private(still_in, withheld):
    rows = pd.read_csv(REFERENCE / "wards.csv.gz")
    latest = rows.sort_values("admission_date").index[-still_in:]
    rows.loc[latest, ["outcome", "outcome_date"]] = "censored", "2022-03-01"
    about = recipes.answer(data.Study(data={"hospital": rows})).about
    assert (about["cutoff"], about["withheld"]) == ("2022-03-01", withheld)


def test_what_is_withheld_is_not_published():
    about = {"cutoff": "2021-03-01", "strata": "week", "withheld": ["cutoff"]}
    exact = Result("a", "", 1.5, about=about, shown=Estimate(1.5, 1, 2))
    assert Records({"a": exact}).as_shown().results["a"].about == {"strata": "week"}
