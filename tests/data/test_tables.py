"""A table of counts, and a list with no dates, from the file to the answer."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from mending import mended, report
from statsmodels.genmod.families import Binomial

from helpers import data, models, recipes
from helpers.errors import InputError

KEYS = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}


def cells(ratio=2.0, size=4000, seed=0):
    """The new variant comes later and among the young, and risks fall with time."""
    rng, rows = np.random.default_rng(seed), []
    for (a, age), (p, period), new in product(
        enumerate(["0-49", "50-69", "70+"]), enumerate(["Jan", "Feb", "Mar"]), (0, 1)
    ):
        share = 1 / (1 + np.exp(1.2 * a - 1.5 * p))
        cases = int(size * (share if new else 1 - share))
        odds = 0.01 * 4**a * 0.7**p * ratio**new
        rows.append(
            [["OLD", "NEW"][new], age, period, cases, rng.binomial(cases, odds / (1 + odds))]
        )
    return pd.DataFrame(rows, columns=["lineage", "age_group", "period", "cases", "deaths"])


def as_people(table):
    people = table.loc[table.index.repeat(table["cases"])]
    died = people.groupby(level=0).cumcount() < people["deaths"]
    return people.drop(columns=["cases", "deaths"]).assign(died=died.astype(int))


@pytest.fixture
def answer(study_of):
    return lambda rows, kind="table", **keys: recipes.answer(study_of(rows, kind, **KEYS | keys))


def by_statsmodels(table, terms="C(age_group + period)"):
    rows = table.assign(new=1 * (table["lineage"] == "NEW"), rest=table["cases"] - table["deaths"])
    return smf.glm(f"deaths + rest ~ new + {terms}", rows, family=Binomial()).fit()


def test_davies_table_gives_its_published_rate_ratios():
    study = data.load_study("alpha-table")
    found, people = recipes.answer(study), data.cohort(study)
    assert (found.word, found.confidence) == ("higher", "low")
    assert found.ratio.estimate == pytest.approx(1.349, abs=5e-4)
    people = people.rename(columns={"event": "deaths", "time": "days"})
    pooled = models.mantel_haenszel(people, "variant", found.about["strata"].split(", "))
    assert pooled == pytest.approx([1.354, 1.247, 1.470], abs=5e-4)


def test_the_ratio_and_the_risks_equal_a_regression_on_the_cells(answer):
    found, fit = answer(table := cells()), by_statsmodels(cells())
    assert found.ratio.estimate == pytest.approx(np.exp(fit.params["new"]), 1e-6)
    assert found.ratio.log_error >= fit.bse["new"] * 0.9999
    for new, risk in enumerate(found.risks):
        expected = np.average(fit.predict(table.assign(new=new)), weights=table["cases"])
        assert risk.estimate == pytest.approx(expected, 1e-5)
    assert found.unadjusted.estimate < 1 < found.range.lower
    assert (found.word, found.confidence) == ("higher", "low")


def test_with_no_effect_there_is_no_call_though_the_totals_show_one(answer):
    found = [answer(cells(1, seed=seed)) for seed in range(5)]
    assert all(each.word == "unsettled" and each.unadjusted.upper < 0.6 for each in found)


def test_every_further_column_is_a_stratum(answer):
    north, south = cells(seed=1), cells(seed=2)
    south["cases"] *= np.where(south["lineage"] == "NEW", 3, 6)
    table = pd.concat([north.assign(Zone="N"), south.assign(Zone="S")], ignore_index=True)
    fit = by_statsmodels(table, "C(age_group + period + Zone)")
    for keys in ({}, {"keep": {"table": {"Zone": ["N", "S"]}}}):
        assert answer(table, **keys).ratio.estimate == pytest.approx(
            np.exp(fit.params["new"]), 1e-6
        )


def test_strata_that_are_too_small_become_terms(study_of):
    table = pd.concat(cells(size=9, seed=n).assign(site=f"s{n}") for n in range(80))
    fit = recipes.main_fit(study_of(table, "table", **KEYS))
    assert {*fit.design.strata, *fit.design.columns} == {"age_group", "period", "site"}
    assert fit.design.columns


@pytest.mark.parametrize("lacking", [["age_group"], ["period"], ["age_group", "period"]])
@pytest.mark.parametrize("kind", ["table", "community"])
def test_without_age_or_period_there_is_a_ratio_and_no_word(answer, lacking, kind):
    kept = [name for name in ("lineage", "age_group", "period") if name not in lacking]
    table = cells(8).groupby(kept, as_index=False)[["cases", "deaths"]].sum()
    found = answer(table if kind == "table" else as_people(table), kind)
    assert found.ratio.lower > 1.5 and np.isnan(found.range).all()
    assert (found.word, found.confidence) == ("unsettled", "low")
    assert ("no ages" in repr(found)) == ("age_group" in lacking)
    assert ("do not say when" in repr(found)) == ("period" in lacking)


@pytest.mark.parametrize("form", ["2021-{:02}", "2021-{:02}-01 to the end", "{} 2021"])
def test_growth_is_measured_where_periods_are_dates(answer, form):
    months = {"Jan": 1, "Feb": 2, "Mar": 3}
    labels = {name: form.format(name if form[0] == "{" else n) for name, n in months.items()}
    table = cells().query("age_group != '70+'")
    found = [answer(each).checks for each in (table.replace(labels), table)]
    growth = [c.measured["growth"] for checks in found for c in checks if c.name == "coarse"]
    assert growth == pytest.approx([np.exp(1.5 / 29.5), 1.1], abs=0.005)


def test_one_period_is_no_period(answer):
    assert answer(cells(8).query("period == 'Feb'")).about["lacks"] == ["period"]


def test_a_list_with_no_dates_gets_a_word_from_age_and_period(answer):
    found, fit = (
        answer(as_people(cells()), "community"),
        by_statsmodels(cells(), "age_group + period"),
    )
    assert found.ratio.estimate == pytest.approx(np.exp(fit.params["new"]), 1e-6)
    assert (found.word, found.confidence, found.about["undated"]) == ("higher", "low", "list")


def test_a_list_with_other_dates_has_lost_its_own_unless_the_study_says(answer):
    people = as_people(cells(size=600))
    right = answer(people, "community").ratio
    people["death_date"] = np.where(people.pop("died"), "2022-02-03", "")
    with pytest.raises(InputError, match="`date` is missing"):
        answer(people, "community")
    assert answer(people, "community", assume={"community": {"ignore": "date"}}).ratio == right


def test_withheld_counts_bound_every_ratio_that_they_could_give(answer):
    table = cells(size=700)
    hidden = table["deaths"] < 5
    found = answer(table.assign(deaths=table["deaths"].astype(str).mask(hidden, "<5")))
    bounds = next(each.measured for each in found.checks if each.name == "withheld")
    is_new = table["lineage"] == "NEW"
    for name, high in {"least": ~is_new, "most": is_new}.items():
        extreme = table.assign(deaths=table["deaths"].mask(hidden, 4 * high))
        assert bounds[name].estimate == pytest.approx(
            np.exp(by_statsmodels(extreme).params["new"]), 1e-6
        )
        own = answer(extreme)
        assert (
            found.range.lower <= own.range.lower * 1.0001
            and own.range.upper <= found.range.upper * 1.0001
        )
    assert (
        hidden.sum() > 3
        and bounds["least"].estimate < answer(table).ratio.estimate < bounds["most"].estimate
    )


def test_withheld_cases_are_bounded_too(answer):
    table = pd.concat(
        [
            cells(size=700),
            pd.DataFrame(
                [["NEW", "70+", "Apr", 3, 1], ["OLD", "70+", "Apr", 90, 9]], columns=cells().columns
            ),
        ]
    )
    given = table.astype(str).replace({"cases": {"3": "1-9"}})
    bounds = next(each.measured for each in answer(given).checks if each.name == "withheld")
    for name, cases in {"least": 9, "most": 1}.items():
        expected = by_statsmodels(table.replace({"cases": {3: cases}})).params["new"]
        assert bounds[name].estimate == pytest.approx(np.exp(expected), 1e-6)


def with_totals(table):
    by_period = table.groupby(["lineage", "period"], as_index=False)[["cases", "deaths"]].sum()
    by_age = table.groupby(["age_group", "period"], as_index=False)[["cases", "deaths"]].sum()
    return pd.concat(
        [table, by_period.assign(age_group="All ages"), by_age.assign(lineage="Total")]
    )


@pytest.mark.parametrize(
    "saved",
    [
        with_totals,
        lambda table: table.assign(deaths=table["deaths"].map("{} (1.5%)".format)),
        lambda table: f"Table 2. Cases\n\n{table.to_csv(index=False)}\nSource: the agency,,,,\n",
        lambda table: table.rename(
            columns={"age_group": "Age band", "period": "Month", "lineage": "Variant"}
        ),
        lambda table: table.assign(cases=table["cases"].map("{:,}".format), country="Northland"),
    ],
)
def test_a_table_as_it_is_printed_gives_the_same_ratio(answer, saved):
    assert answer(saved(cells())).ratio == pytest.approx(answer(cells()).ratio)


def with_sum(table, name, label):
    by = [each for each in ("lineage", "age_group", "period") if each != name]
    sums = table.groupby(by, as_index=False)[["cases", "deaths"]].sum()
    return pd.concat([table, sums.assign(**{name: label})])


def cumulative(table):
    return table.assign(**table.groupby(["lineage", "age_group"])[["cases", "deaths"]].cumsum())


def stacked(table):
    half = table.assign(cases=table["cases"] // 2, deaths=table["deaths"] // 2, by="sex", level="F")
    rest = half.assign(
        cases=table["cases"] - half["cases"], deaths=table["deaths"] - half["deaths"]
    )
    return pd.concat([table.assign(by="place", level="North"), half, rest.assign(level="M")])


def grouped(table):
    return table.assign(age_group=table["age_group"].mask(table["age_group"].duplicated(), ""))


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (
            lambda table: table.assign(cfr=(table["deaths"] / table["cases"]).round(4)),
            "`cfr` is no stratum",
        ),
        (lambda table: table.assign(who=table["lineage"] + " one"), "`who` is no stratum"),
        (lambda table: table.rename(columns={"deaths": "Number died"}), "Is it `Number died`"),
        (grouped, "no label"),
        (partial(with_sum, name="period", label="Q1"), "'Q1' is the sum"),
        (partial(with_sum, name="age_group", label="Everyone"), "'Everyone' is the sum"),
        (cumulative, "running totals"),
        (stacked, "same counts"),
        (lambda table: pd.concat([table.assign(**{"Report date": k}) for k in "ab"]), "release"),
        (lambda table: pd.concat([table, table[12:].assign(age_group="85+")]), "'70\\+' takes in"),
        (
            lambda table: pd.concat([table, table[12:].assign(age_group="50+")]),
            "'50\\+' takes in others",
        ),
    ],
)
def test_a_table_that_would_mislead_is_refused_with_its_line(study_of, answer, spoilt, cause):
    right, study = answer(cells()).ratio, study_of(spoilt(cells()), "table", **KEYS)
    with pytest.raises(InputError, match=cause):
        recipes.answer(study)
    assert recipes.answer(mended(study, "table")).ratio == pytest.approx(right)


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda table: pd.concat([table, table[:2]]), "same variant and strata"),
        (lambda table: table.assign(deaths=table["cases"] + 1), "more events than cases"),
        (
            lambda table: table.assign(
                deaths=table["deaths"].astype(str).mask(table.index == 3, "*")
            ),
            "withheld",
        ),
        (lambda table: table.assign(days=table["deaths"]), "days of follow-up"),
        (lambda table: pd.concat([table.assign(admitted=each) for each in "YN"]), "is an outcome"),
        (lambda table: table.rename(columns={"deaths": "Deaths (%)"}), "looks like a rate"),
        (lambda table: table.assign(cases=10**9), "past the limit"),
    ],
)
def test_impossible_counts_are_refused(answer, spoilt, cause):
    with pytest.raises(InputError, match=cause):
        answer(spoilt(cells()))


def test_a_stratum_spelled_in_two_ways_is_pointed_out(study_of):
    table = cells().replace({"age_group": {"0-49": "<50", "50-69": ">50", "70+": "Unknown"}})
    assert "punctuation" not in report(study_of(table, "table", **KEYS), "table")
    table.loc[0, "period"] = "Jan."
    assert "`period` differ only by" in report(study_of(table, "table", **KEYS), "table")


def test_dated_records_outrank_a_table(small_tests, tmp_path):
    table = cells().assign(sgtf=lambda rows: 1 * (rows.pop("lineage") == "NEW"))
    table["admissions"] = 2 * table["deaths"]
    study = data.Study(data={"community": small_tests, "table": table})
    assert data.table_outcomes(study) == ["admission"]
    assert "date" in data.cohort(study, "death") and "date" not in data.cohort(study, "admission")
