from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from helpers import data
from helpers.errors import InputError


def test_community_exclusions_and_follow_up(load):
    tests = load(
        """id,pillar,date,death_date,sgtf,age,sex,area
1,Pillar 2,2021-01-01,,1,40,F,a
1,Pillar 2,2021-01-02,,1,40,F,a
2,Pillar 1,2021-01-01,,1,40,F,a
3,Pillar 2,2021-01-01,,1,0,F,a
4,Pillar 2,2021-01-01,,1,40,Unknown,a
5,Pillar 2,2021-01-01,,1,40,F,
6,Pillar 2,,,1,40,F,a
7,Pillar 2,2021-01-02,2021-01-01,1,40,F,a
8,Pillar 2,2021-01-01,2021-01-01,1,40,F,a
9,Pillar 2,2021-01-01,2021-01-29,0,40,F,a
10,Pillar 2,2021-01-01,2021-02-20,0,40,F,a
11,Pillar 2,2021-02-05,2021-03-20,,40,F,a
12,Pillar 2,2021-02-11,,0,40,F,a
""",
        "community",
        repeat_tests="exclude",
        design="paper",
    )
    cohort = data.follow_up(tests, design="paper")
    assert list(cohort.excluded.values()) == [2, 1, 1, 1, 1, 1, 1, 0, 0, 1]
    assert list(cohort.rows["time"]) == [0.5, 28, 28, 5]
    assert list(cohort.rows["died"]) == [True, True, False, False]
    assert cohort.rows.at[0, "week"] == "2020-12-28"


def test_deaths_can_be_limited_to_those_certified(load):
    rows = [
        f"2021-01-01,{day},1,{certified}"
        for day in ("2021-01-10", "2021-04-01")
        for certified in "YN"
    ]
    tests = load("\n".join(["date,death_date,sgtf,certified", *rows]), "community")
    for rule, died in {"certified": [1, 0, 1, 0], "certified_after_60": [1, 1, 1, 0]}.items():
        assert_array_equal(
            data.follow_up(tests, days=None, cutoff=date(2021, 4, 1), deaths=rule).rows["died"],
            died,
        )


@pytest.mark.parametrize(("marker", "failed"), [("sgtf", 1), ("non_sgtf", 0)])
def test_status_comes_from_ct_values(load, marker, failed):
    values = ["20,20,0", "20,20,Undetermined", "20,20,21", "31,20,0", "20,20,35", "0,20,0", ",,"]
    text = "\n".join(["date,dod,P2CH1CQ,P2CH2CQ,P2CH3CQ", *(f"2021-01-01,,{ct}" for ct in values)])
    status = load(text, "community", variant_marker=marker).rows["variant"]
    assert_array_equal(status, [failed, failed, 1 - failed, *[np.nan] * 4])


def test_an_area_starts_when_its_share_clearly_passes_its_background():
    weeks = np.repeat(pd.date_range("2021-01-04", periods=4, freq="7D"), 100)
    marked = np.concatenate([np.arange(100) < count for count in (10, 22, 50, 90)])
    rows = pd.DataFrame(
        {"area": pd.Categorical(["a"] * 400), "date": weeks, "variant": 1.0 * marked}
    )
    assert (data.local_starts(rows, None, date(2021, 1, 10)) == "2021-01-18").all()


def test_hospital_outcomes_vaccination_and_load(load):
    cohort = load(
        """admission_date,outcome,outcome_date,death_date,dose1_date,dose2_date,trust
2021-03-01,death,2021-03-01,,,,a
2021-03-01,discharge,2021-03-05,2021-03-19,2021-02-09,,a
2021-03-01,discharge,2021-03-05,2021-03-20,2021-02-08,2021-02-16,a
2021-03-04,death,2021-06-03,,2021-01-01,2021-02-18,a
2021-03-20,censored,,,2021-03-21,,a
2021-03-20,death,2021-03-19,,,,b
""",
        "hospital",
    )
    rows = cohort.rows
    assert cohort.excluded["Outcome before admission"] == 1
    assert list(rows["outcome"]) == ["death", "death", "discharge", "censored", "censored"]
    assert list(rows["time"]) == [0.5, 18, 4, 90, 75]
    assert list(rows["vaccination"].cat.codes) == [0, 1, 2, 3, 0]
    assert list(rows["hospital_load"]) == [100, 100, 100, 100, 25]
    shifted = data.onset_month(rows.assign(onset_date=rows["admission_date"]), 1)
    assert list(shifted[1:3]) == ["2021-02", "2021-03"]


@pytest.fixture
def counts():
    index = pd.MultiIndex.from_product(
        [[*"abc"], pd.date_range("2021-01-04", periods=42)], names=["area", "date"]
    )
    return pd.DataFrame(
        {"region": "r", "cases": 10, "admissions": 2, "deaths": 1, "sgtf": 1, "non_sgtf": 3}, index
    ).reset_index()


def test_untidy_series_follow_their_rules_and_are_counted(load, counts):
    counts.loc[:2, "cases"] = 0
    counts.loc[20, "deaths"] = -4
    counts.loc[49:55, ["sgtf", "non_sgtf"]] = 0
    counts.loc[counts["area"] == "c", "admissions"] = 0
    areas = load(pd.concat([counts.drop(index=10), counts[30:31]]), "surveillance")
    series = data.daily_series(areas, "chr", "area")
    assert areas.excluded["Exact copy of another row"] == 1
    assert list(series.amended.values()) == [1, 1, 1, 3, 1]
    rows = series.rows
    assert set(rows["area"]) == {"a", "b"}
    assert rows.at[10, "primary"] == 10
    assert list(rows.index[rows["secondary"].isna()]) == [0, 1, 2, 10]
    assert list(rows.index[rows["share"].isna()]) == [*range(49, 56)]
    assert data.convolution_series(series).rows["secondary"].first_valid_index() == 3 + 28


def test_lagged_weeks_and_regions_add_up(load, counts):
    counts["deaths"] = np.tile(np.arange(42), 3)
    areas = load(counts, "surveillance", assume={"surveillance": {"running_totals": []}})
    weeks = data.lagged_series(data.daily_series(areas, "cfr", "region"), 10).rows
    assert len(weeks) == 4
    assert_allclose(
        weeks.loc[0, ["primary", "secondary", "share", "samples"]].astype(float),
        [210, 3 * sum(range(10, 17)), 0.25, 84],
    )


def test_conflicting_rows_name_the_area_and_date(load, counts):
    with pytest.raises(
        InputError, match=r"Rows \[44, 128\] give different counts for b on 2021-01-04"
    ):
        load(pd.concat([counts, counts[42:43].assign(cases=99)]), "surveillance")
