"""Several rows of one person: the tests of an episode, and the parts of a stay."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import data
from helpers.data.cohorts.episodes import first_tests


def days(column):
    return column.dt.strftime("%m-%d").fillna("").tolist()


def dated(text):
    return text.replace("@", "2021-").replace(";", "\n")


TESTS = dated(
    "id,date,sgtf,pillar,admission_date,death_date;"
    "1,@01-09,1,1,@01-08,@01-20;1,@01-05,,2,,;1,@01-12,0,1,@01-11,;"
    "2,@01-05,0,2,,;2,@03-01,,2,,;2,@05-01,,2,,;2,@07-30,1,2,,;"
    "3,@01-06,0,2,,;3,,,,@01-07,"
)


def test_the_first_test_is_kept_with_what_the_others_bring(load):
    found = load(TESTS, "community")
    rows = found.rows
    assert days(rows["date"]) == ["01-05", "01-05", "07-30", "01-06"]
    assert rows["variant"].tolist() == [1, 0, 1, 0]
    assert days(rows["admission_date"]) == ["01-08", "", "", "01-07"]
    assert days(rows["death_date"]) == ["01-20", "", "", ""]
    assert rows["reinfection"].tolist() == ["No", "No", "Yes", "No"]
    assert sum(found.excluded.values()) == 5


def test_the_papers_rule_excludes_every_test_of_such_an_episode(load):
    found = load(
        TESTS, "community", repeat_tests="exclude", assume={"community": {"expected": "exclusions"}}
    )
    assert days(found.rows["date"]) == ["07-30"]
    assert data.load_study("alpha").repeat_tests == "exclude"


@given(
    st.lists(
        st.tuples(st.integers(1, 3), st.sampled_from([0, 1, 89, 90, 91, 178, 179, 180, 400])),
        min_size=1,
    )
)
def test_episodes_equal_those_found_one_test_at_a_time(tests):
    right, last = {}, {}
    for position, (person, day) in sorted(enumerate(tests), key=lambda each: each[1][1]):
        then, first = last.get(person, (-999, None))
        right[position] = first if day - then < 90 else position
        last[person] = day, right[position]
    rows = pd.DataFrame(tests, columns=["id", "date"])
    rows["date"] = pd.to_datetime(rows["date"], unit="D")
    assert first_tests(rows).tolist() == [right[n] for n in range(len(tests))]


@pytest.mark.parametrize(
    ("people", "episodes"),
    [
        (["77,30,F", "77,30,F", "77,31,F"], 1),
        (["77,30,F", "77,80,F"], 1),  # a slip
        (["77,30,F", "77,80,M"], 2),
        (["77,30,F", "77,50,F", "77,70,F"], 3),
        (["0000000,30,F"] * 5, 5),
    ],
)
def test_people_who_share_an_id_are_not_taken_for_one(load, people, episodes):
    rows = [f"{each},2021-01-0{n + 1},,1\n" for n, each in enumerate(people)]
    assert (
        len(load("id,age,sex,date,death_date,sgtf\n" + "".join(rows), "community").rows) == episodes
    )


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        (
            "1,@01-05,death,@01-12;1,@01-01,discharge,@01-03;1,@01-03,discharge,@01-05",
            [("death", 11)],
        ),
        ("1,@01-01,discharge,@01-20;1,@01-05,discharge,@01-07", [("discharge", 19)]),
        ("1,@01-01,censored,;1,@01-05,discharge,@01-07", [("discharge", 6)]),
        (
            "1,@01-01,discharge,@01-05;1,@01-05,censored,;2,@01-09,death,@01-10",
            [("censored", 9), ("death", 1)],
        ),
        ("1,@01-01,discharge,@01-05;1,@01-06,death,@01-08", [("discharge", 4), ("death", 2)]),
        ("1,@01-01,discharge,@01-05;2,@01-05,death,@01-08", [("discharge", 4), ("death", 3)]),
    ],
)
def test_rows_that_touch_or_overlap_are_one_stay(load, rows, right):
    found = load(dated(f"id,admission_date,outcome,outcome_date;{rows}"), "hospital").rows
    assert list(zip(found["outcome"], found["time"], strict=True)) == right


def test_the_clock_starts_at_the_test_of_an_infection_caught_in_hospital(load):
    stays = [f"@01-01,death,@02-10,@{tested}" for tested in ("01-01", "01-04", "01-05", "02-01")]
    rows = load(
        dated(";".join(["admission_date,outcome,outcome_date,specimen_date", *stays])), "hospital"
    ).rows
    assert rows["time"].tolist() == [40, 40, 36, 9]
    assert rows["month"].tolist() == ["2021-01"] * 3 + ["2021-02"]
