"""Risks, curves, bands and crude gaps depend on the rounded counts, and on nothing else."""

import numpy as np
import pandas as pd
import pytest
import seaborn.objects as so
from hypothesis import given
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter

from helpers import data, models, report

RULE = report.Disclosure(5)
STATES = ["death", "discharge", "censored"]
DAYS = [1.0, 3, 7, 10, 14, 20, 28]


def stays(counts, days=DAYS):
    """From the deaths, discharges and censored on each of the days."""
    cells = pd.MultiIndex.from_product([days, STATES], names=["time", "outcome"])
    rows = cells.repeat(np.ravel(counts)).to_frame(index=False)
    return rows.assign(died=rows["outcome"] == "death", group="All")


def drawn(page, curves):
    return page.safe(curves)[["time", *report.INTERVAL]].to_numpy().tolist()


def all_shown(page, rows):
    risk = RULE.shown(models.hospital_outcomes(rows, ["group"], resamples=2)[:1])
    return risk[report.INTERVAL].to_csv(), drawn(page, models.aalen_johansen(rows, ["group"]))


def moved(counts, shifts):
    """Each running total is moved by up to 2, which leaves a multiple of 5 rounding as it did."""
    return np.diff(np.cumsum(counts, axis=0) + shifts, axis=0, prepend=0)


def tables(values):
    row = st.lists(values, min_size=3, max_size=3)
    return st.lists(row, min_size=len(DAYS), max_size=len(DAYS)).map(np.array)


@given(tables(st.sampled_from([10, 15, 20, 40])), tables(st.integers(-2, 2)))
def test_two_studies_whose_rounded_counts_agree_show_the_same(counts, shifts):
    page = report.Page("test", data.Study(data={"hospital": "a"}))
    shifts[-1] = np.sign(shifts[-1]) * [1, 0, 1]  # so that the number of people rounds alike too
    one, other = stays(counts), stays(moved(counts, shifts))
    assert all_shown(page, one) == all_shown(page, other)
    assert len(all_shown(page, one)[1]) > 3


@given(st.lists(st.integers(-2, 2), min_size=4, max_size=4))
def test_so_do_their_kaplan_meier_curves(shifts):
    def shown(early, late, lost, extra):
        counts = [[20 + early, 0, 0], [20 + late - early, 0, 30 + lost], [0, 0, 0]]
        counts[2][2] = 200 + extra - np.sum(counts)
        curve = models.kaplan_meier(stays(counts, [7.0, 14, 28]), ["group"])
        return RULE.shown_curves(curve, [])[["time", *report.INTERVAL]].to_numpy().tolist()

    assert shown(*shifts) == shown(0, 0, 0, 0)


@given(st.integers(-2, 2), st.integers(-2, 2), st.integers(-2, 2))
def test_so_do_their_crude_gaps(typed, everyone, total):
    def gap(typed, everyone, total):
        sex = ["Male"] * (50 + everyone) + ["Female"] * (50 - everyone + total)
        weights = pd.Series(np.nan, range(len(sex)))
        weights.iloc[: 20 + typed], weights.iloc[-(40 - typed) :] = 2.5, 1.25
        gaps = models.balance_gaps(pd.DataFrame({"sex": pd.Categorical(sex)}), weights)
        return RULE.shown(gaps).query("sample == 'complete' and level == 'Male'")["estimate"].item()

    assert gap(typed, everyone, total) == pytest.approx((20 / 60 - 0.5) / 0.5)


def test_a_fatality_risk_is_that_of_the_rounded_counts(page):
    rows = stays([[18, 76, 0]], [5.0])
    risk = models.hospital_outcomes(rows, ["group"], resamples=2)[:1]
    factor = np.exp(1.959964 * np.sqrt(1 / 20 - 1 / 95))
    expected = [20 / 95, 20 / 95 / factor, 20 / 95 * factor]
    assert list(RULE.shown(risk).loc[0, report.INTERVAL]) == pytest.approx(expected)
    page.estimates(risk, "Caption.", ["group"])
    assert "use counts rounded to a multiple of 5" in page.html[0]
    assert page.hide.text(models.pick(models.tabulate({0: risk}, "n"), n=0)) == report.interval(
        expected, "percent"
    )


def test_in_a_large_censored_study_rounding_changes_almost_nothing():
    counts = np.random.default_rng(0).integers(2000, 6000, (len(DAYS), 3))
    exact = models.aalen_johansen(stays(counts), ["group"])
    shown = RULE.shown_curves(exact, []).set_index("time").loc[DAYS]
    np.testing.assert_allclose(shown[report.INTERVAL], exact[report.INTERVAL], rtol=2e-3)


def test_the_band_allows_for_rounding_where_few_are_still_followed():
    random, held = np.random.default_rng(0), []
    for _ in range(100):
        dies = random.random(150) < 0.25
        ends, watched = random.gamma(2, np.where(dies, 6, 4)), random.uniform(0, 12, 150)
        outcome = np.where(ends > watched, "censored", np.where(dies, "death", "discharge"))
        rows = pd.DataFrame({"time": np.ceil(np.minimum(ends, watched)), "outcome": outcome})
        exact = models.hospital_outcomes(rows, [], resamples=2)[:1]
        shown = RULE.shown(exact).iloc[0]
        held += (
            [] if shown["hidden"] else [shown["lower"] <= exact.at[0, "estimate"] <= shown["upper"]]
        )
    assert len(held) > 50
    assert np.mean(held) > 0.9


@given(st.lists(st.integers(0, 12), min_size=60, max_size=60), st.integers(0, 30))
def test_every_rise_and_end_stands_for_enough_people_and_none_misleads(deaths, survivors):
    deaths = np.array(deaths) * (np.arange(60) % 3 == 0)
    rows = stays([*([n, 0, 0] for n in deaths), [0, 0, survivors + 1]], np.arange(1.0, 62))
    points = RULE.shown_curves(models.kaplan_meier(rows, ["group"]), [])
    if points.empty:
        assert deaths.sum() < 35
        return
    so_far = np.cumsum([0, *deaths, *[0] * 7])
    shown, truly = points["estimate"] * RULE.rounded(len(rows)), so_far[points["time"].astype(int)]
    assert np.abs(shown - truly).max() < 10
    rises = np.diff(truly[np.diff(shown, prepend=-1) > 0])
    assert rises.min() >= 5
    assert shown.iloc[-1] > shown.iloc[-2] or (rows["time"] >= points["time"].iloc[-1]).sum() >= 5


def test_one_long_stay_leaves_no_trace_on_a_curve(page):
    def with_a_death_on(day):
        rows = stays([[12, 20, 0], [15, 30, 0], [10, 25, 0], [1, 0, 0]], [5.0, 12, 19, day])
        curves = models.kaplan_meier(rows, ["group"]), models.aalen_johansen(rows, ["group"])
        return [drawn(page, each) for each in curves]

    assert with_a_death_on(77) == with_a_death_on(40)
    assert [point[0] for point in with_a_death_on(77)[1]] == [0, 5, 7, 12, 14, 19]


def test_eight_deaths_make_no_curve(page):
    curve = models.kaplan_meier(stays([[4, 0, 0], [4, 0, 0], [0, 0, 90]], [9.0, 24, 60]), ["group"])
    page.figure(so.Plot(), "Caption.", page.safe(curve))
    assert "too little to draw" in page.html[0]


def test_a_curve_is_not_flat_at_nought_while_a_hidden_few_have_died(page):
    rows = stays([[6, 0, 0], [12, 0, 0], [12, 0, 70]], [7.0, 14, 28])
    shown = page.safe(models.kaplan_meier(rows, ["group"]))
    assert shown[["time", "estimate"]].round(9).to_numpy().tolist()[:2] == [[0, 0], [14, 0.2]]


def test_lifelines_curve_is_guarded_like_ours_and_one_with_no_counts_is_not_drawn(page):
    rows = stays(np.full((len(DAYS), 3), 11))
    curve = models.kaplan_meier(rows, ["group"])
    theirs = models.as_curve(KaplanMeierFitter().fit(rows["time"], rows["died"]))
    assert len(drawn(page, curve)) > 2
    np.testing.assert_allclose(drawn(page, theirs), drawn(page, curve))
    assert drawn(page, curve.drop(columns="life_table")) == []
