"""Admissions as they stood on an earlier day."""

from datetime import date

import pandas as pd
import pytest

from helpers import data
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
    study = study_of(STAYS, "hospital")
    admissions = data.load(study, "hospital")
    assert data.compare_admissions(admissions, study).cutoff == date(2021, 1, 12)
    then = data.compare_admissions(admissions, study, date(2021, 1, 10))
    assert then.cutoff == date(2021, 1, 10)
    expected = pd.DataFrame({"time": [4, 9, 8, 0.5], "event": [True, True, False, False]})
    pd.testing.assert_frame_equal(then.everyone[["time", "event"]], expected)


@pytest.mark.parametrize(("still_in", "is_private"), [(1, True), (10, False)])
def test_a_cut_off_that_is_one_patients_last_day_is_private(study_of, still_in, is_private):
    study = study_of(STAYS + "2021-01-03,censored,2021-03-01,1\n" * still_in, "hospital")
    comparison = data.compare_admissions(data.load(study, "hospital"), study)
    assert (comparison.cutoff, not comparison.public_cutoff) == (date(2021, 3, 1), is_private)


def test_what_is_withheld_is_not_published():
    about = {"cutoff": "2021-03-01", "strata": "week", "withheld": ["cutoff"]}
    exact = Result("a", "", 1.5, about=about, shown=Estimate(1.5, 1, 2))
    assert Records({"a": exact}).as_shown().results["a"].about == {"strata": "week"}
