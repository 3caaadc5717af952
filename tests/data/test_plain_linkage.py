"""The linkage beside the same rules, written as plain joins."""

import pandas as pd
import pytest

from helpers import data
from helpers.data.cohorts.immunity import DOSE_DAYS
from helpers.runner.cli import main

EPISODE = ["id", "tested"]


def days(count):
    return pd.Timedelta(days=count)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracts")
    assert main(["init", str(folder), "--extracts"]) == 0
    return data.linkage(data.load_study(folder)).sample


def episodes_of(tests):
    tests = tests.sort_values(["id", "date"])
    since_last = tests.groupby("id")["date"].diff()
    starts = since_last.isna() | (since_last >= days(90))
    found = tests.groupby(starts.cumsum()).agg(
        id=("id", "first"), tested=("date", "first"), last_tested=("date", "last")
    )
    return found.assign(next_tested=found.groupby("id")["tested"].shift(-1))


def from_stays(stays):
    start = stays["admission_date"]
    too_early = start < stays["tested"] - days(3)
    too_late = start >= stays["last_tested"] + days(90)
    is_the_next_episodes = start >= stays["next_tested"] - days(3)
    belongs = ~(too_early | too_late | is_the_next_episodes)
    inpatient = (start < stays["tested"]) & (stays["last_day"] >= stays["tested"])
    admissions = stays[stays["counts"] & belongs]
    in_care = stays[stays["counts"] & (belongs | inpatient)]
    return {
        "admission_date": admissions.groupby(EPISODE)["admission_date"].min(),
        "icu_date": in_care.groupby(EPISODE)["icu_date"].min(),
        "inpatient": stays[inpatient].assign(said="Yes").groupby(EPISODE)["said"].first(),
    }


@pytest.fixture(scope="module")
def plainly(sample):
    episodes = episodes_of(sample["tests"])
    stays, deaths, doses, conditions = (
        episodes.merge(sample[name], on="id") for name in ("stays", "deaths", "doses", "conditions")
    )
    typed = sample["sequences"].dropna(subset="lineage").sort_values("date", kind="stable")
    in_time = doses[doses["dose_date"] <= doses["tested"] - days(DOSE_DAYS)]
    return from_stays(stays) | {
        "lineage": typed.groupby(EPISODE)["lineage"].first(),
        "death_date": deaths.groupby(EPISODE)["death_date"].min(),
        "doses": in_time.groupby(EPISODE)["dose_date"].nunique(),
        "last_dose_date": in_time.groupby(EPISODE)["dose_date"].max(),
        "comorbidities": conditions.groupby(EPISODE)["condition"].nunique(),
    }


def stated(column):
    """A 0, a No and a blank all say that there was nothing."""
    values = column.dropna().astype(object)
    return values[~values.isin([0, "No"])].to_dict()


def test_every_linked_column_equals_the_plain_joins(sample, plainly):
    linked = sample["linked"].set_index(["id", "date"])
    for name, column in plainly.items():
        assert stated(column) or name == "inpatient", name  # the example has none
        assert stated(linked[name]) == stated(column), name
