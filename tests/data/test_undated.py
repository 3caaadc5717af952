"""Stays whose ending, or its date, is blank."""

import pytest
from mending import mended, report

from helpers import data
from helpers.errors import InputError

HEADER = "id,admission_date,outcome,outcome_date,death_date\n"
SOUND = "".join(
    f"{n},2021-02-{n:02},{'discharge' if n % 2 else 'death'},2021-03-01,\n" for n in range(1, 21)
)


@pytest.mark.parametrize(
    ("rows", "fault", "line"),
    [
        ("A,2021-01-05,death,,", "a death with no date", "undated_events: leave_out"),
        ("A,2021-01-05,discharge,,", "a discharge with no date", "undated_events: leave_out"),
        ("A,,death,2021-01-09,", "an admission with no date", "undated_events: leave_out"),
        ("A,2021-01-02,discharge,2021-01-05,\nA,2021-01-05,death,,", "a death with no date", "undated_events: leave_out"),
        ("A,2021-01-05,,2021-01-09,", "no outcome", '"": NA'),
        ("A,2021-01-05,,,", "no outcome", '"": NA'),
    ],
)  # fmt: skip
def test_a_stay_that_cannot_be_followed_is_refused_or_left_out_whole(study_of, rows, fault, line):
    study = study_of(HEADER + SOUND + rows, "hospital")
    with pytest.raises(InputError, match=f"1 row has {fault}"):
        data.load(study, "hospital")
    assert f" {line}" in report(study, "hospital")
    cohort = data.load(mended(study, "hospital"), "hospital")
    assert (len(cohort.rows), sum(cohort.excluded.values())) == (20, len(rows.splitlines()))


@pytest.mark.parametrize(
    "rows",
    [
        "A,2021-01-05,death,,2021-01-09",
        "A,2021-01-05,,,2021-01-09",
        "A,2021-01-05,,2021-01-07,\nA,2021-01-07,death,2021-01-09,",
    ],
)
def test_a_blank_that_another_cell_settles_is_no_fault(load, rows):
    last = load(HEADER + SOUND + rows, "hospital").rows.iloc[-1]
    assert (last["outcome"], last["time"]) == ("death", 4)
