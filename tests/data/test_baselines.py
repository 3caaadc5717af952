"""The baseline risks behind the absolute ones."""

import pandas as pd
import pytest

from helpers import data

START = pd.Timestamp("2021-01-01")


@pytest.fixture
def risks():
    """Ten people tested early, of whom one dies on day 40. Ten tested later lose four by day 5."""
    tested = [START] * 10 + [START + pd.Timedelta(days=40)] * 10
    lived = [40] + [None] * 9 + [5] * 4 + [None] * 6
    rows = pd.DataFrame({"date": tested, "variant": 0.0, "sex": pd.Categorical(["Male"] * 20)})
    rows["death_date"] = rows["date"] + pd.to_timedelta(lived, "D")
    study = data.Study(follow_up_end=(START + pd.Timedelta(days=70)).date())
    return lambda days: data.baseline_risks(data.Dataset(rows, "user"), study, days)[0].iloc[0, :3]


def test_a_longer_horizon_follows_the_same_people_so_its_risk_is_no_lower(risks):
    assert list(risks(28)) == pytest.approx([20, 4, 0.2])
    assert list(risks(60)) == pytest.approx([20, 5, 1 - 0.8 * 0.9])


def test_a_horizon_that_nobody_reached_has_no_risk(risks):
    assert pd.isna(risks(90)["risk"])
