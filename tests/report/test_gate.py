"""What an output checker could work out of a page: counts, labels, dates and records."""

import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.optimize import Bounds, LinearConstraint, milp

from helpers import data, models, recipes, report
from helpers.errors import AnalysisError, CannotSay
from helpers.results.estimate import Z, published_figures

RULE, START = report.Disclosure(5), pd.Timestamp("2026-01-05")


def two_groups(events, others, people=400):
    died = np.concatenate([np.arange(people) < n for n in (events, others)])
    rows = pd.DataFrame({"variant": np.repeat([1.0, 0], people), "event": died})
    return rows.assign(time=np.where(died, 1.0 + rows.index % 20, 28))


def unadjusted(rows):
    fits = [models.cox("variant", rows, event="event"), models.logistic("variant", rows)]
    return models.tabulate({n: fit.ratio("variant") for n, fit in enumerate(fits)}, "fit")


@given(st.integers(8, 12), st.integers(13, 17), st.integers(398, 402))
def test_an_unadjusted_ratio_and_its_limits_give_only_the_rounded_counts(events, others, people):
    shown = RULE.shown(unadjusted(two_groups(events, others, people)))[report.INTERVAL]
    hazard = np.log(np.log(390 / 400) / np.log(385 / 400)), np.sqrt(1 / 10 + 1 / 15)
    odds = np.log(10 * 385 / (15 * 390)), np.sqrt(1 / 10 + 1 / 15 + 1 / 390 + 1 / 385)
    expected = [np.exp(value + Z * error * np.array([0, -1, 1])) for value, error in (hazard, odds)]
    np.testing.assert_allclose(shown, expected)


def test_it_keeps_what_unequal_follow_up_does_and_is_hidden_with_its_counts():
    rows = two_groups(200, 200, 4000)
    rows["time"] = rows["time"].mask(
        (rows["variant"] == 1) & ~rows["event"] & (rows.index % 2 == 0), 2
    )
    exact = unadjusted(rows)
    assert exact.at[0, "estimate"] > 1.5
    np.testing.assert_allclose(RULE.shown(exact)["estimate"], exact["estimate"], rtol=0.01)
    assert RULE.shown(unadjusted(two_groups(7, 13)))["hidden"].all()


def test_a_published_estimate_has_three_figures_or_enough_for_its_width():
    assert published_figures([1.554321, 1.391234, 1.724567]) == [1.55, 1.39, 1.72]
    assert published_figures([1.020432, 1.011234, 1.029876]) == [1.02, 1.011, 1.03]
    assert published_figures([12345, np.nan, np.nan])[0] == 12345


@pytest.mark.parametrize("id_", ["a.made", "a.undated", "a.simpler", "a.allowance", "count"])
def test_what_is_published_goes_by_what_is_declared_and_not_by_the_id(page, stored, id_):
    def published(value, **declared):
        page.record(id_, "Label", value, **declared)
        shown = stored().as_shown().results
        return shown[f"test.{id_}"].estimate if shown else None

    assert [published(value) for value in (3, 13, 13.0, (3, 1, 4))] == [None, 15, None, None]
    assert [published(True), published(3, public=True)] == [1, 3]


def test_a_risk_that_was_worked_out_from_an_exact_baseline_is_not_published(page):
    ratio = models.cox("variant", two_groups(40, 20), event="event").ratio("variant")
    assert RULE.shown(models.absolute_risk(pd.Series([3 / 41]), ratio))["hidden"].all()


def test_no_zero_is_shown_among_a_few_nor_beside_a_group_that_all_died():
    outcome = ["death", "discharge", *["death"] * 10, *["death", "discharge", "censored"] * 20]
    group = [*["few"] * 2, *["all"] * 10, *["many"] * 60]
    rows = pd.DataFrame({"group": group, "outcome": outcome}, dtype="category")
    cells = report.cohort_table(rows, ["group"], "outcome", RULE).loc["group"]
    assert "few" not in cells.index
    assert set(cells.loc["all", ["discharge", "censored"]]) == {"hidden"}
    assert RULE.shown(models.counted(pd.Series([0, 0]), pd.Series([2, 20])))["hidden"].tolist() == [True, False]  # fmt: skip


def test_zeros_and_notes_do_not_describe_the_only_death(page):
    rows = two_groups(0, 1).assign(sex=pd.Categorical(["Female", "Male"] * 400))
    rows["status"] = rows["variant"].astype("category")
    assert set(report.rate_table(rows, ["sex"], "status", RULE).stack()) == {"hidden"}
    rates = models.death_rates(rows.assign(died=rows["event"]), ["sex", "variant"])
    assert RULE.shown(rates)["hidden"].all()
    weekly = pd.DataFrame({"tests": [50, 60, 70], "deaths": [0, 1, 0]})
    assert page.safe(weekly)["deaths"].isna().all()
    fit = models.cox("variant + sex", rows, event="event")
    assert fit.notes and RULE.notes(fit.notes) == []
    with pytest.raises(CannotSay, match=r"^a group has fewer than 8 events$"):
        fit.ratio("variant")


def test_the_counts_behind_a_median_stay_do_not_undo_its_rounding(page, stored):
    def published(people):
        stays = pd.DataFrame({"time": 1.0 + np.arange(people) % 9, "outcome": "discharge"})
        page.record_each(models.hospital_outcomes(stays, [], resamples=9), "{measure}")
        return stored().as_shown().results["test.stay_discharge"].counts

    np.testing.assert_array_equal([published(n) for n in (28, 30)], [published(32)] * 2)


def test_a_group_of_a_few_is_not_listed_and_no_note_tells_its_fate(page):
    rows = two_groups(40, 20).assign(ward=pd.Categorical(["A", "B"] * 399 + ["Tiny"] * 2))
    fit = models.cox("variant + ward", rows, event="event")
    assert "Tiny" in " ".join(fit.notes)
    page.estimates(fit.all_ratios(), "Caption.", ["factor", "level"])
    page.say(*page.hide.notes(fit.notes))
    assert "<td>B</td>" in page.html[0] and "Tiny" not in "".join(page.html)
    with pytest.raises(CannotSay, match="fewer than 8 events"):
        tiny = data.Dataset(rows[397:].assign(event=True), "user")
        recipes.fit(data.MainModel((), [], [], frozenset()), tiny, page.ledger.study)


def possible_values(cells, row, column):
    """The least and greatest that a hidden count could be, by integer programming."""
    shown = cells.replace("hidden", "-1").map(lambda cell: int(cell.split()[0])).to_numpy()
    low, high = (
        np.where(shown > 0, shown - 2, 0),
        np.select([shown > 0, shown < 0], [shown + 2, 99]),
    )
    low[row, column], high[row, column] = 1, 7
    across = np.kron(np.eye(len(shown)), [-1, *[1] * (shown.shape[1] - 1)])
    down = np.kron([-1, *[1] * (len(shown) - 1)], np.eye(shown.shape[1]))
    rules = {"constraints": LinearConstraint(np.vstack([across, down]), 0, 0), "integrality": 1}
    cell = np.eye(shown.size)[row * shown.shape[1] + column]
    return [round(s * milp(s * cell, bounds=Bounds(low.ravel(), high.ravel()), **rules).fun) for s in (1, -1)]  # fmt: skip


@pytest.mark.parametrize("counts", [(8, 8, 1), (12, 12, 7), (18, 28, 1)])
def test_subtraction_from_rounded_totals_cannot_fix_a_hidden_count(counts):
    """With 8, 8 and 1, the total of 15 is at most 17, and each 10 is at least 8."""
    sizes = {("a", k): n for k, n in zip("xyz", counts, strict=True)}
    sizes |= {(group, k): 20 for group in "bc" for k in "xyz"}
    rows = pd.DataFrame([key for key, n in sizes.items() for _ in range(n)], dtype="category")
    cells = report.cohort_table(
        rows.set_axis(["group", "status"], axis=1), ["group"], "status", RULE
    )
    least, most = possible_values(cells, 1, 3)
    assert least <= counts[2] <= most and most > least
    assert (cells == "hidden").sum().sum() <= 4


def test_a_label_that_few_have_is_other_and_a_small_place_is_still_its_own_stratum(study_of):
    rows = pd.DataFrame({"date": START, "death_date": "", "sgtf": [0, 1] * 20})
    rows["ethnicity"] = ["See record 123", "Black", *["Roma"] * 8, *["White"] * 30]
    rows["region"] = ["ZZ99 9ZZ", "ZZ98 8ZZ", *["North"] * 38]
    rows["ward"] = ["Bed 4"] * 7 + ["A"] * 33
    keys = {"covariates": "ward", "follow_up_end": "2026-03-01"}
    tests = data.load(study_of(rows, "community", **keys), "community")
    labels = {name: tests.rows[name].value_counts().to_dict() for name in ("ethnicity", "region", "area", "ward")}  # fmt: skip
    assert labels == {
        "ethnicity": {"White": 30, "Roma": 8, "Other": 2},
        "region": {"North": 38, "Other": 2},
        "area": {"North": 38, "Other 1": 1, "Other 2": 1},
        "ward": {"A": 33, "Other": 7},
    }
    exact = data.load(study_of(rows, "community", small_count_threshold=0, **keys), "community")
    assert "ZZ99 9ZZ" in exact.rows["region"].cat.categories


def test_one_patients_many_stays_do_not_make_their_label_common(study_of):
    days = START + pd.to_timedelta(np.arange(20) * 3, "D")
    rows = pd.DataFrame({"admission_date": days, "outcome_date": days, "outcome": "discharge"})
    rows = rows.assign(id=[1] * 10 + [*range(2, 12)], route=["By boat"] * 10 + ["Walked"] * 10)
    assert set(data.load(study_of(rows, "hospital"), "hospital").rows["route"]) == {
        "Other",
        "Walked",
    }


def test_no_published_date_is_that_of_a_few():
    days = pd.Series(START + pd.to_timedelta([2, *[3] * 8, *[9] * 8, 10], "D"))

    def span(rule, dates):
        return [(day - START).days for day in rule.span(dates)]

    assert span(RULE, days) == [0, 13]
    assert span(RULE, days[1:-1]) == [3, 9]
    by_the_paper = report.Disclosure.of(data.Study(data={"community": "x"}, design="paper"))
    assert span(by_the_paper, days[1:-1]) == [3, 13]
    assert span(report.Disclosure(0), days) == [2, 10]


@pytest.fixture
def counts():
    rows = pd.DataFrame(
        {"week": [1] * 23 + [2] * 3, "status": pd.Categorical(["A"] * 26, ["A", "B"])}
    )
    return rows.groupby(["week", "status"], observed=False).size().to_frame("people")


def test_a_table_of_records_or_of_exact_counts_is_withheld_and_a_safe_one_is_not(page, counts):
    for cells in (counts, counts.reset_index()[["status"]], pd.DataFrame({"day": [START]})):
        page.table(cells, "Caption.")
        assert "was withheld" in page.html[-1]
    safe = page.safe(counts)
    assert safe["people"].to_dict() == {(1, "A"): 25}
    page.table(safe, "Caption.")
    assert ">25</td>" in page.html[-1]
    page.table(counts, "Caption.")
    assert "was withheld" in page.html[-1]
    with pytest.raises(ValueError, match="whole counts"):
        page.safe(counts / 2)


def test_a_figure_is_published_only_with_its_gated_frame(page, counts):
    for values in (counts, None):
        page.figure(sns.barplot(counts, x="week", y="people"), "Caption.", values)
        assert "was withheld" in page.html[-1]
    weekly = page.safe(counts)
    page.figure(sns.relplot(counts, x="week", y="people"), "Caption.", weekly)
    assert "was withheld" in page.html[-1]
    page.figure(sns.relplot(weekly, x="week", y="people"), "Caption.", weekly)
    assert "<img" in page.html[-1] and "Values as CSV" in page.html[-1]
    assert pyplot.get_fignums() == []


def test_an_exceptions_own_text_goes_to_the_terminal_and_not_the_page(page, capsys):
    def fail(outcome):
        raise AnalysisError("patient P700007 is odd")

    with page.optional("This"):
        fail("death")
    page.failures(models.grid(fail, outcome=["death"]))
    page.checks("people.mine", fail, ["death"])
    assert [("P700007" in html, "withheld" in html) for html in page.html] == [(False, True)] * 3
    assert capsys.readouterr().err.count("P700007") == 3
