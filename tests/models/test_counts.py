"""Every estimate knows the events and survivors behind it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint

from helpers import models
from helpers.errors import AnalysisError


@pytest.fixture(scope="module")
def rows():
    random, size = np.random.default_rng(0), 600
    rows = pd.DataFrame(
        {
            "variant": random.integers(0, 2, size),
            "group": pd.Categorical(
                random.choice(["a", "b: [x]", "c"], size), ["c", "a", "b: [x]"]
            ),
            "age": random.integers(20, 90, size),
            "place": random.integers(0, 150, size),  # so that many strata hold no death
            "time": random.integers(1, 29, size),
            "died": random.random(size) < 0.2,
        }
    )
    return rows.assign(p_voc=rows["variant"] * random.uniform(0.5, 1, size))


def tally(rows, group, reference):
    died = rows["died"]
    return tuple((side & each).sum() for side in (group, reference) for each in (died, ~died))


@pytest.mark.parametrize("exposure", ["variant", "p_voc"])
def test_a_hazard_ratio_counts_its_group_and_its_reference(rows, exposure):
    fit = models.cox(f"{exposure} + group + age", rows, strata=["place"])
    marked, everyone = rows["variant"] == 1, rows["age"] > 0
    assert fit.ratio(exposure).counts == tally(rows, marked, ~marked)
    assert fit.ratio("age").counts == tally(rows, everyone, everyone)
    expected = tally(rows, rows["group"] == "b: [x]", rows["group"] == "c")
    assert fit.ratio("group[b: [x]]").counts == expected
    table = fit.all_ratios().set_index("level")
    assert tuple(table.loc["b: [x]", [*fit.ratio("age").counts._fields]]) == expected
    assert list(table.index[table["reference"]]) == ["c"]


def test_an_interaction_counts_its_cell_and_a_week_its_own_deaths(rows):
    fit = models.cox("variant * group", rows)
    marked = rows["variant"] == 1
    cells = marked & (rows["group"] == "a"), ~marked & (rows["group"] == "c")
    assert fit.ratio("variant:group[a]").counts == tally(rows, *cells)
    second_week = rows["died"] & marked & rows["time"].between(8, 14)
    assert fit.ratio("variant", during=(7, 14)).counts.events == second_week.sum()


def test_a_week_with_no_deaths_does_not_borrow_another_weeks_ratio(rows):
    offsets = {f"week{k}": lambda t, k=k: np.ceil(t / 7) == k for k in (2, 3, 4)}

    def first_week(rows):
        fit = models.cox("variant", rows, varying="variant", time_basis=offsets)
        return fit.ratio("variant", during=(0, 7))

    alone = models.cox("variant", rows.assign(died=rows["died"] & (rows["time"] <= 7)))
    without_week_4 = rows.assign(died=rows["died"] & (rows["time"] <= 21))
    assert first_week(without_week_4) == pytest.approx(alone.ratio("variant"))
    with pytest.raises(AnalysisError, match="no event in that time"):
        first_week(rows.assign(died=rows["died"] & (rows["time"] > 7)))


def test_what_is_derived_from_a_ratio_keeps_its_counts(rows):
    fit = models.cox("variant", rows, varying="variant")
    ratio = pickle.loads(pickle.dumps(fit.ratio("variant")))
    assert len(ratio) == 3
    assert models.pool([ratio, ratio]).counts == ratio.counts == fit.counts("variant")
    frames = {
        "risk": models.absolute_risk(pd.Series([0.1]), ratio),
        "curve": fit.ratio_by_day("variant", [3]),
    }
    table = models.tabulate(frames | {"ratio": ratio}, "what")
    assert list(table["scale"]) == ["percent", "ratio", "ratio"]
    assert set(table["reference_events"]) == {ratio.counts.reference_events}


def test_a_shares_interval_is_wilsons():
    events, total = pd.Series([0, 7, 50]), pd.Series([10, 20, 50])
    found = models.shares(events, total, interval=True)
    expected = proportion_confint(events, total, method="wilson")
    np.testing.assert_allclose([found["lower"], found["upper"]], expected, atol=1e-12)
