"""A DataFrame in place of a file, and the cohort that comes of it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import data, recipes
from helpers.errors import InputError

KEYS = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}


@pytest.fixture(scope="module")
def frame():
    return data.simulate.line_list(0, 1.7).rows


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows,
        lambda rows: rows.astype(object).where(rows.notna(), None),
        lambda rows: rows.convert_dtypes(),
        lambda rows: rows.assign(date=rows["date"].dt.date).set_axis(rows.index[::-1] // 2),
        lambda rows: rows.assign(date=rows["date"].dt.strftime("%d/%m/%Y")).rename(
            columns=str.upper
        ),
    ],
)
def test_a_frame_gives_what_its_file_does_and_is_left_alone(frame, study_of, change):
    given = change(frame.copy())
    before = given.copy()
    found = recipes.answer(data.Study(data={"community": given}, **KEYS), "admission")
    right = recipes.answer(study_of(frame, "community", **KEYS), "admission")
    assert_allclose(found.with_range, right.with_range, rtol=1e-6)
    pd.testing.assert_frame_equal(given, before)


@pytest.mark.parametrize(
    "call",
    [
        lambda rows: data.Study(data=rows),
        lambda rows: recipes.answer(rows, "admission"),
        lambda rows: data.cohort(rows, "admission"),
        lambda rows: data.load(rows, "community"),
        lambda rows: data.follow_up(rows),
    ],
)
def test_a_frame_in_the_wrong_place_is_told_where_to_go(frame, call):
    with pytest.raises(InputError, match=r'data=\{"community": frame\}'):
        call(frame)


def test_a_bad_value_and_a_wrong_outcome_are_named(frame):
    study = data.Study(data={"community": frame.assign(age="old")}, **KEYS)
    with pytest.raises(InputError, match=r"(?s)The community frame.*`age`"):
        recipes.answer(study, "admission")
    with pytest.raises(InputError, match="Did you mean `admission`"):
        recipes.answer(study, "admision")


def test_who_is_compared(study_of):
    study = study_of(
        """date,admission_date,sgtf,for_infection,sequencing_reason,asymptomatic
        2025-01-10,2025-01-07,1,yes,routine,no
        2025-01-10,2025-01-06,1,yes,routine,no
        2025-01-10,2025-01-12,0,incidental,routine,no
        2025-01-10,2025-01-12,0,,severe,no
        2025-01-10,,1,,Outbreak,no
        2025-01-10,,1,,routine,yes
        2025-01-10,,,,,no
        2025-01-10,,0,,routine,no
        """,
        "community",
        follow_up_end="2025-03-01",
    )
    people = data.cohort(study, "admission")
    expected = [[1, 0.5, True], [0, 2, True], [0, 14, False]]
    assert people[["variant", "time", "event"]].to_numpy().tolist() == expected


def test_the_weights_of_the_admitted_worked_by_hand():
    rows = pd.DataFrame(
        [
            *[("2025-01-06", None, None, status) for status in (1, None, None, None)],
            *[("2025-01-06", "2025-01-07", None, status) for status in (0, None)],
            ("2025-01-06", "2025-01-07", "2025-01-09", 1),
            ("2025-01-13", None, None, None),
            ("2025-01-13", "2025-01-14", None, 1),
        ]
        * 50,
        columns=["date", "admission_date", "death_date", "sgtf"],
    ).assign(id=lambda rows: rows.index)
    people = data.cohort(data.Study(data={"community": rows}, follow_up_end="2025-03-01"), "death")
    # A quarter against a half in the first week. In the second, no mild case was typed.
    assert list(people["weight"]) == [1, 0.5, 1] * 50


def test_a_missing_onset_is_the_mean_of_the_typed_and_a_default_counts_as_missing():
    def delays(*days):
        date = pd.Timestamp("2025-01-10")
        rows = pd.DataFrame({"date": date, "onset_date": date - pd.to_timedelta(days, "D")})
        rows = rows.assign(id=rows.index, sgtf=rows.index % 2, death_date=None)
        rows.loc[0, "sgtf"] = None
        return data.cohort(data.Study(data={"community": rows}, follow_up_end="2025-03-01"))

    found = delays(9, *[3, 4, 5] * 100, np.nan, 99)
    assert list(found["onset_days"][-2:]) == pytest.approx([4, 4], abs=0.01)
    found = delays(9, *[3, 4, 5] * 100, *[0] * 300)
    assert found[["onset_days", "onset_known"]].iloc[-1].tolist() == pytest.approx([4, 0], abs=0.1)
