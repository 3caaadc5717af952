"""The small-count rule, from one number up to what a page shows and records."""

import re

import numpy as np
import pandas as pd
import pytest

from helpers import models, report
from helpers.results.estimate import Counts

RULE = report.Disclosure(5)


def test_a_count_is_hidden_or_goes_to_the_nearest_multiple():
    shown = [RULE.count(n) for n in (0, 1, 4, 5, 7, 8, 484, 487, 12_343)]
    assert shown == ["0", *["fewer than 8"] * 4, "10", "485", "485", "12,345"]
    assert list(map(report.Disclosure(10).count, (14, 15))) == ["fewer than 15", "20"]
    assert report.Disclosure(0).count(3) == "3"


def people(sizes, deaths):
    group = pd.Categorical(np.repeat([*"abc"][: len(sizes)], sizes))
    died = np.concatenate([np.arange(n) < d for n, d in zip(sizes, deaths, strict=True)])
    return pd.DataFrame(
        {"group": group, "died": died, "time": 28.0, "all": pd.Categorical(["x"] * len(died))}
    )


@pytest.mark.parametrize("table", [report.cohort_table, report.rate_table])
def test_subtraction_cannot_tell_how_many_are_in_a_hidden_group(table):
    tables = [table(people([483, n], [20, 0]), ["group"], "all", RULE) for n in (1, 2, 3, 4)]
    assert list(tables[0].loc["group"].index) == ["a"]
    assert all(each.equals(tables[0]) for each in tables)


def test_a_total_of_ten_does_not_tell_what_two_hidden_cells_hold():
    sizes = [(4, 4), (3, 7), (6, 6), (7, 1)]
    tables = [report.cohort_table(people(n, [0, 0]), ["group"], "all", RULE) for n in sizes]
    assert list(tables[0]["All"]) == ["10"]
    assert all(each.equals(tables[0]) for each in tables)


def test_a_row_with_a_hidden_cell_is_not_said_to_be_all_of_one_kind():
    rows = people([81], [2]).assign(died=lambda rows: rows["died"].astype(str).astype("category"))
    assert list(report.cohort_table(rows, [], "died", RULE).iloc[0]) == ["80", "80", "hidden"]


def test_crude_values_come_from_the_rounded_counts():
    rates = RULE.shown(models.death_rates(people([102, 50, 19], [12, 7, 12]), ["group"]))
    assert rates.at[0, "estimate"] == pytest.approx(10_000 * 10 / (100 * 28))
    assert rates.at[0, "lower"] == pytest.approx(10_000 * 4.79539 / (100 * 28), rel=1e-5)
    assert list(rates["hidden"]) == [False, True, True]  # too few deaths; too few survivors
    assert RULE.shown(models.shares(pd.Series([12]), pd.Series([42]))).at[0, "estimate"] == 0.25


@pytest.mark.parametrize("small", [None, *Counts._fields])
def test_an_estimate_goes_only_when_its_group_or_its_reference_is_small(page, stored, small):
    counts = Counts(8, 50, 8, 50)._replace(**({small: 7} if small else {}))
    ratio = models.Estimate(1.77, 1.1, 2.9).described(counts=counts)
    page.record("deaths", "Deaths", 3)
    report.finding(page, "The ratio", ratio)
    page.record("ratio", "The ratio", ratio)
    page.record("derived", "Derived", ratio.derived(1.77))
    page.record_each(models.tabulate({"a": ratio}, "key"), "each.{key}")
    page.estimates(models.tabulate({"a": ratio}, "key"), "Caption.", ["key"])
    assert "".join(page.html).count("1.77") == (0 if small else 2)
    records, ids = stored(), ["test.ratio", "test.derived", "test.each.a"]
    exact = {id_: each.estimate for id_, each in records.results.items()}
    assert exact == {"test.deaths": 3} | dict.fromkeys(ids, 1.77)
    assert set(records.as_shown().results) == (set() if small else set(ids))


def test_no_residual_is_drawn_for_a_week_with_one_death_whatever_its_group(page):
    group = pd.Categorical([*"abc" * 40, "c"])
    time = [*np.repeat(range(1, 8), 6), *[28] * 78, 10]
    rows = pd.DataFrame({"group": group, "time": time}).eval("died = time < 28")
    fit = models.cox("group", rows)
    for column in ("group[b]", "group[c]"):
        assert page.safe(models.smoothed_residuals(fit, column))["time"].max() < 7


def test_a_month_with_few_deaths_costs_no_other_month_its_estimate(page, stored):
    deaths = {"2020-01": 3, "2020-02": 9, "2020-03": 20, "2020-04": 38}
    rows = pd.DataFrame(
        [
            (m, "death" if n < d else "discharge", 1.0 + n % 7)
            for m, d in deaths.items()
            for n in range(40)
        ],
        columns=["month", "outcome", "time"],
    )
    monthly = models.hospital_outcomes(rows, ["month"], resamples=20)
    page.record_each(monthly, "{measure}.{month}")
    ids = pd.Index(stored().as_shown().results)
    assert list(ids[ids.str.contains("hfr")].str[-2:]) == ["02", "03"]
    assert list(ids[ids.str.contains("discharge")].str[-2:]) == ["01", "02", "03"]

    risks = monthly.query("measure == 'hfr'")
    report.extremes(page, "The risk", risks, "{month}")
    report.extremes(page, "The risk", risks[1:3], "{month}")
    assert re.search("25.0%.*Feb 2020.*50.0%.*Mar 2020.*Some are hidden", page.html[0])
    assert "hidden" not in page.html[1]


def deaths_by_group(deaths):
    rows = people([200, 200], [30, deaths]).assign(variant=np.repeat([0.0, 1.0], 200))
    return rows.assign(time=np.where(rows["died"], 1.0 + rows.index % 5, 28))


@pytest.mark.parametrize("deaths", [2, 40])
def test_a_merge_never_shows_a_ratio_that_rests_on_two_deaths(page, deaths):
    fit = models.cox("variant", deaths_by_group(deaths))
    ratio, names = f"{fit.ratio('variant').estimate:.2f}", pd.DataFrame({"day": [1], "name": ["A"]})
    bare = fit.ratio_by_day("variant", [1])[report.INTERVAL].reset_index().merge(names)
    whole = models.tabulate({"A": fit.ratio("variant")}, "name")
    clashing = whole.merge(whole.drop(columns=report.INTERVAL), on="name")
    for lost in (bare, clashing):
        page.estimates(lost, "Caption.", ["name"])
        report.extremes(page, "It", lost, "{name}")
        assert page.safe(lost).empty
    assert ratio not in "".join(page.html)
    assert "it came without its" in page.html[0]
    page.estimates(whole.merge(names), "Caption.", ["name"])
    assert (ratio in page.html[-1]) == (deaths == 40)


def test_a_merged_rate_is_still_rounded_and_only_a_declared_guide_line_drawn(page):
    rates = models.death_rates(people([102], [12]), ["group"]).reset_index()
    merged = rates.merge(pd.DataFrame({"group": ["a"], "name": ["A"]}))
    assert RULE.shown(merged).at[0, "estimate"] == pytest.approx(10_000 * 10 / (100 * 28))
    diagonal = pd.DataFrame({"x": [0, 1], "estimate": [0, 1]})
    assert page.safe(diagonal, "x").empty
    assert len(page.safe(diagonal, "x", public=True)) == 2


def test_a_group_with_no_deaths_has_no_risk_of_exactly_nought(page):
    stays = pd.DataFrame({"month": "2020-01", "outcome": "discharge", "time": [1.0, 2] * 10})
    page.estimates(models.hospital_outcomes(stays, ["month"], resamples=5), "Caption.", ["month"])
    assert "no events" in page.html[0]
    assert "0.0%" not in page.html[0]
