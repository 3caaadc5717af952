"""Admissions as they stood on an earlier day."""

from datetime import date

import pandas as pd

from helpers import data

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
