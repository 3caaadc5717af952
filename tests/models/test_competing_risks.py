import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from helpers import models
from helpers.errors import AnalysisError

seeds = st.integers(0, 10**6)


def ward(seed, states=("death", "discharge", "censored"), size=120, days=10):
    random = np.random.default_rng(seed)
    columns = {
        "time": random.integers(0, days, size).astype(float),
        "outcome": random.choice(states, size),
        "x": random.normal(size=size),
        "s": random.integers(0, 3, size),
    }
    return pd.DataFrame(columns).assign(id=range(size), died=lambda d: d["outcome"] == "death")


def summary(rows):
    return models.hospital_outcomes(rows, [], resamples=50).set_index("measure")


def test_a_case_worked_by_hand():
    # Day 1: 1 of 5 dies. Day 2: 1 of 4 goes home, 1 is lost. Day 4: 1 of 2 dies. Day 6: 1 goes home.
    outcomes = ["death", "censored", "discharge", "death", "discharge"]
    rows = pd.DataFrame({"time": [4, 2, 6, 1, 2], "outcome": outcomes})
    assert_allclose(models.aalen_johansen(rows, [])["estimate"], [0.2, 0.2, 0.5, 0.5])
    assert_allclose(summary(rows)["estimate"], [0.5, 1 + 3 * 0.05 / 0.3, 2 + 4 * 0.05 / 0.3])


def test_only_the_stays_are_marked_as_resampled():
    expected = {"hfr": "none", "stay_death": "bootstrap", "stay_discharge": "bootstrap"}
    assert summary(ward(0))["noise"].to_dict() == expected


@given(seeds)
def test_the_states_sum_to_one(seed):
    curves = models.aalen_johansen(ward(seed), ["s"])
    assert_allclose(curves[["estimate", "discharged", "in_hospital"]].sum(axis=1), 1)


@given(seeds)
def test_row_order_changes_nothing(seed):
    rows = ward(seed)
    shuffled = rows.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(summary(rows), summary(shuffled))
    first, second = (models.fine_gray("x", d, strata=["s"]).ratio("x") for d in (rows, shuffled))
    assert first == pytest.approx(second)


@given(seeds)
def test_fine_gray_with_no_competing_event_is_cox(seed):
    rows = ward(seed, ("death", "censored"))
    cox = models.cox("x", rows, strata=["s"], cluster="id")
    assert models.fine_gray("x", rows, strata=["s"]).ratio("x") == pytest.approx(cox.ratio("x"))


@given(seeds)
def test_with_no_one_censored_the_discharged_stay_at_risk_for_ever(seed):
    rows = ward(seed, ("death", "discharge"))
    cox = models.cox("x", rows.assign(time=rows["time"].where(rows["died"], 99)), cluster="id")
    assert models.fine_gray("x", rows).ratio("x") == pytest.approx(cox.ratio("x"))
    share, risk = rows["died"].mean(), summary(rows).loc["hfr"]
    assert risk["estimate"] == pytest.approx(share)
    assert np.log(risk["upper"] / share) == pytest.approx(
        1.959964 * np.sqrt((1 - share) / share / 120)
    )


def test_fine_gray_with_no_covariate_predicts_aalen_johansen():
    rows = ward(1, size=4000, days=60)
    curve = models.aalen_johansen(rows, [])
    predicted = models.fine_gray("1", rows).mean_incidence(
        rows["id"] >= 0, curve["time"].to_numpy()
    )
    assert_allclose(predicted, curve["estimate"], atol=0.002)


def test_everyone_censored_gives_no_estimate():
    rows = ward(2, ("censored",))
    assert summary(rows)["estimate"].isna().all()
    with pytest.raises(AnalysisError, match="no deaths"):
        models.fine_gray("x", rows)


def test_a_group_with_no_deaths_has_no_risk_and_no_stay_before_death():
    found = summary(ward(3, ("discharge", "censored")))
    assert found.at["hfr", "estimate"] == 0
    assert np.isnan(found.at["stay_death", "estimate"])


def test_a_stratum_of_one_adds_nothing():
    rows = ward(4, ("death", "discharge"))
    alone = pd.concat([rows, rows[rows["died"]][:1].assign(s=9)])
    with_it, without = (models.fine_gray("x", d, strata=["s"]).ratio("x") for d in (alone, rows))
    assert with_it == pytest.approx(without)


def test_the_bootstrap_interval_has_the_width_that_theory_gives_a_median():
    times = np.ceil(np.random.default_rng(0).exponential(50, 4000))
    stay = models.hospital_outcomes(pd.DataFrame({"time": times, "outcome": "death"}), []).iloc[1]
    assert stay["lower"] < 50 * np.log(2) < stay["upper"]
    assert stay["upper"] - stay["lower"] == pytest.approx(3.92 * 50 / 4000**0.5, rel=0.3)


def test_a_month_that_cannot_have_a_risk_yet_has_none():
    """One in four dies, after 2 to 30 days. The file ends 6 days into its last month."""
    random = np.random.default_rng(0)
    day, stay = random.integers(0, 66, 6000), random.integers(2, 31, 6000)
    ending = np.where(random.random(6000) < 0.25, "death", "discharge")
    rows = pd.DataFrame({"month": day // 30, "time": np.minimum(stay, 66 - day)})
    rows["outcome"] = np.where(stay <= 66 - day, ending, "censored")
    found = models.hospital_outcomes(rows, ["month"], resamples=2).set_index(["measure", "month"])
    assert list(found.loc["hfr", "estimate"][:2]) == pytest.approx([0.25, 0.25], abs=0.025)
    assert found.xs(2, level="month")["estimate"].isna().all()
    alone = models.hospital_outcomes(rows.query("month == 2"), ["month"], resamples=2, days=90)
    assert alone["unfinished"].all()
