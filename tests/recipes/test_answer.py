"""The corrected ratio, on simulated files whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose

from helpers import data, models, recipes, report
from helpers.data.simulate import Surveillance, line_list
from helpers.errors import AnalysisError

STUDY = data.Study(variant_marker="lineage", variant_lineages=["NEW"])
CLEAN, WARD = Surveillance(120_000), Surveillance(40_000, hospital=True)
FEW_TYPED = Surveillance(300_000, typed=0.03, typed_if_admitted=0.3, contacts=0.02)


def corrected(scenario, ratio=1, change=lambda rows: rows, study=STUDY, outcome="admission"):
    made = line_list(0, ratio, scenario)
    records = data.tidy_records(replace(made, rows=change(made.rows)), study)
    if scenario.hospital:
        return recipes.correct(data.compare_admissions(records, study))
    return recipes.correct(data.compare_tests(records, study, outcome))


def holds(ratio, truth):
    _, lower, upper = report.widened(ratio)
    return lower < truth < upper


def notable(found):
    return {cause for cause, each in found.allowances.items() if each.factor > report.NOTABLE}


def word(found):
    return report.weekly_word(found.ratio, found.allowance)


@pytest.mark.parametrize(("ratio", "said"), [(1, "similar"), (1.7, "higher"), (0.5, "lower")])
@pytest.mark.parametrize("scenario", [replace(CLEAN, rows=250_000), replace(WARD, rows=80_000)])
def test_a_clean_file_gives_the_truth_and_needs_no_allowance(scenario, ratio, said):
    found = corrected(scenario, ratio)
    # The truth is a ratio among the infected, of whom the mild are less often in the file.
    assert found.ratio.estimate == pytest.approx(ratio, rel=0.1)
    assert (word(found), notable(found), found.absent, found.fit.gave_way) == (said, set(), [], [])


@pytest.mark.parametrize(
    "scenario",
    [
        replace(CLEAN, gap=-1.5, growth=0.2),
        replace(CLEAN, gap=2, growth=0.25),
        replace(CLEAN, gap=2, growth=-0.2),
        replace(CLEAN, first_tested_in_hospital=0.8),
        replace(WARD, gap=-2, growth=0.25),
    ],
)
def test_timing_is_corrected_with_onset_dates_and_allowed_for_without(scenario):
    found = corrected(scenario)
    assert not holds(found.fit.ratio, 1)
    assert holds(found.ratio, 1)
    assert "phase" in notable(found)
    blind = corrected(replace(scenario, without=("onset_date",)))
    assert (blind.ratio, word(blind), blind.absent) == (
        found.fit.ratio,
        "unsettled",
        ["onset_date"],
    )


def test_onset_dates_that_cannot_show_the_gap_are_not_taken_for_no_gap():
    late = replace(CLEAN, first_tested_in_hospital=0.8)
    changes = {
        "copied from another date": lambda rows: rows.assign(onset_date=rows["date"]),
        "too few people": lambda rows: rows.assign(
            onset_date=rows["onset_date"].where(rows["admission_date"].notna())
        ),
    }
    for why, change in changes.items():
        found = corrected(late, change=change)
        assert why in found.no_gap
        assert word(found) == "unsettled"

    def none_in_hospital(rows):
        return rows.assign(
            onset_date=rows["onset_date"].mask(rows["admission_date"] <= rows["date"])
        )

    found = corrected(late, change=none_in_hospital)
    assert not holds(found.ratio, 1)
    assert (word(found), "in_care" in notable(found)) == ("unsettled", True)


@pytest.mark.parametrize("outcome", ["attendance", "admission", "icu", "death"])
def test_every_outcome_allows_for_people_first_tested_in_hospital(outcome):
    early = Surveillance(60_000, without=("onset_date",))
    late = replace(early, first_tested_in_hospital=0.8)
    assert corrected(early, outcome=outcome).allowances["in_care"] == (1, 1)
    assert corrected(late, outcome=outcome).allowances["in_care"].above > 1.2


def test_an_outcome_with_no_dates_allows_for_them_too():
    def flagged(rows):
        flag = rows["admission_date"].notna().astype(float)
        return rows.assign(admission_flag=flag).drop(columns="admission_date")

    late = Surveillance(120_000, first_tested_in_hospital=0.8, without=("onset_date",))
    found = corrected(late, change=flagged)
    assert (report.weekly_word(found.ratio), word(found)) == ("lower", "unsettled")
    assert found.allowances["in_care"] == pytest.approx((1, found.growth.estimate**6))
    assert word(corrected(late, 1.7, flagged)) == "higher"


def test_targeted_samples_are_left_out_or_else_seen():
    labelled = corrected(FEW_TYPED)
    assert holds(labelled.ratio, 1)
    assert (labelled.fit.odds, notable(labelled)) == (True, set())
    unlabelled = corrected(replace(FEW_TYPED, without=("sequencing_reason",)))
    assert unlabelled.ratio.upper < 0.8
    assert (word(unlabelled), notable(unlabelled)) == ("unsettled", {"targeting"})


@pytest.mark.parametrize(("typed", "measure"), [(0.01, "Odds ratio"), (0.1, "Hazard ratio")])
def test_the_dead_are_compared_with_all_survivors_though_the_admitted_are_typed_more(
    typed, measure
):
    scenario = Surveillance(600_000, typed=typed, typed_if_admitted=0.9)
    found = corrected(scenario, 2.5, outcome="death")
    all_typed = corrected(Surveillance(scenario.rows), 2.5, outcome="death")
    assert (found.ratio.label, all_typed.comparison.weights) == (measure, None)
    assert holds(found.ratio, all_typed.ratio.estimate)
    unweighted = replace(
        found.comparison, everyone=found.comparison.everyone.drop(columns="weight")
    )
    assert not holds(recipes.bearable_fit(unweighted, False).ratio, all_typed.ratio.estimate)


def test_the_ratio_of_typing_has_both_groups_counts_and_so_can_be_shown():
    found = corrected(Surveillance(20_000, typed=0.2, typed_if_admitted=0.6))
    rows, by_event = found.comparison.counted, found.typing.by_event
    cells = pd.crosstab(rows["event"], rows["is_typed"]).to_numpy()
    assert list(by_event.counts) == list(cells.ravel()[::-1])
    assert not report.Disclosure(5).shown(by_event).at[0, "hidden"]


def test_the_weights_of_the_admitted_worked_by_hand(study_of):
    rows = pd.DataFrame(
        [
            *[("2025-01-06", None, None, status) for status in (1, None, None, None)],
            *[("2025-01-06", "2025-01-07", None, status) for status in (0, None)],
            ("2025-01-06", "2025-01-07", "2025-01-09", 1),
            ("2025-01-13", None, None, None),
            ("2025-01-13", "2025-01-14", None, 1),
        ],
        columns=["date", "admission_date", "death_date", "sgtf"],
    )
    study = study_of(rows, "community", follow_up_end="2025-03-01")
    comparison = data.compare_tests(data.load(study, "community"), study, "death").balanced()
    # A quarter against a half in the first week. In the second, no mild case was typed.
    assert list(comparison.typed["weight"]) == [1, 0.5, 1]
    assert comparison.event_share == 0.4


@pytest.mark.parametrize("outcome", ["admission", "death"])
def test_a_file_in_which_only_the_admitted_are_typed_gives_no_ratio(outcome):
    def untyped_unless_admitted(rows):
        return rows.assign(lineage=rows["lineage"].where(rows["admission_date"].notna()))

    with pytest.raises(AnalysisError, match="only the badly ill were typed"):
        corrected(Surveillance(60_000), change=untyped_unless_admitted, outcome=outcome)


def test_the_gap_is_that_of_the_typed_events_where_those_are_mostly_the_admitted():
    late = replace(CLEAN, first_tested_in_hospital=0.8)
    everyone = corrected(late, outcome="attendance")
    found = corrected(replace(late, typed=0.01, typed_if_admitted=0.9), outcome="attendance")
    assert found.gap.lower > everyone.gap.upper
    assert found.gap.estimate == pytest.approx(corrected(late).gap.estimate, rel=0.1)


def test_the_baseline_risk_is_of_everyone_though_the_admitted_are_typed_more():
    risk = recipes.baseline(corrected(FEW_TYPED).comparison, 14).estimate
    all_typed = recipes.baseline(corrected(Surveillance(FEW_TYPED.rows)).comparison, 14).estimate
    assert risk == pytest.approx(all_typed, rel=0.1)


def test_incidental_admissions_dilute_the_ratio_that_counts_them():
    found = corrected(replace(CLEAN, incidental=0.012), 2.5)
    assert found.with_incidental.upper < found.ratio.lower
    assert found.allowances["incidental"].above > report.NOTABLE
    assert found.allowances["incidental"].below == 1


def test_a_large_hospital_file_allows_for_incidental_admissions_that_were_coded_wrongly():
    found = corrected(replace(WARD, rows=400_000, incidental=0.2, admission_ratio=0.5))
    assert report.widened(found.ratio).upper < 1
    assert word(found) != "lower"
    move = found.ratio.estimate / found.with_incidental.estimate
    assert found.allowances["incidental"] == pytest.approx((1, move))


def test_a_common_outcome_gets_an_odds_ratio_where_the_hazard_ratio_would_shrink():
    scenario = Surveillance(30_000, first_tested_in_hospital=0.9, found=0.005)
    found = corrected(scenario, 1.7)
    assert (found.ratio.label, word(found)) == ("Odds ratio", "higher")
    assert {"odds.adjusted", "odds.unadjusted"} <= set(found.results())
    by_hazard = recipes.bearable_fit(found.comparison, odds=False)
    assert by_hazard.ratio.upper < found.fit.ratio.estimate


def test_commoner_reinfections_withhold_lower_but_not_higher():
    escaping = replace(CLEAN, rows=200_000, escape_past=5, past_recorded=0.15)
    found = corrected(escaping)
    assert found.ratio.upper < 1
    assert (word(found), notable(found)) == ("unsettled", {"escape"})
    assert word(corrected(escaping, 1.7)) == "higher"


def test_a_small_file_gets_a_simpler_model_or_no_estimate():
    found = corrected(Surveillance(1_000))
    assert "its strata span all places" in found.fit.gave_way
    assert "spline" not in found.fit.model.formula()
    assert "age" in found.fit.model.holds
    with pytest.raises(AnalysisError, match="fewer than 5 events"):
        corrected(Surveillance(100))


def test_a_growth_that_is_all_but_unknown_gives_no_wild_correction(monkeypatch):
    vague = recipes.signs.Spread(models.Estimate(2.4, 0.2, 29), None)
    monkeypatch.setattr(recipes.signs, "spread", lambda *_: vague)
    with pytest.raises(AnalysisError, match="too uncertain"):
        corrected(Surveillance(first_tested_in_hospital=0.8))


def test_a_blank_covariate_costs_no_rows():
    def with_blanks(rows):
        blank = np.arange(len(rows)) % 3 == 0
        return rows.assign(score=(rows["age"] % 7).mask(blank), kind=rows["sex"].mask(blank))

    study = STUDY.model_copy(update={"covariates": ["age", "score", "kind"]})
    found = corrected(Surveillance(), change=with_blanks, study=study)
    assert sum(found.ratio.counts) == len(found.comparison.typed)
    assert {"score", "score_blank", "kind"} <= set(found.fit.model.columns)


@pytest.mark.parametrize("name", ["day", "incidental", "weight"])
def test_a_column_of_ones_own_is_not_taken_for_one_of_the_comparisons(study_of, name):
    rows = line_list(0).rows
    keys = STUDY.model_dump(include={"variant_marker", "variant_lineages"})

    def ratio(header):
        own = rows.assign(**{header: rows["age"] // 10})
        study = study_of(own, "community", **keys, covariates=[header])
        tests = data.load(study, "community")
        return recipes.correct(data.compare_tests(tests, study, "admission")).ratio

    assert_allclose(ratio(name), ratio("score"))


def test_confounders_are_judged_by_what_the_model_holds(study_of):
    rows = line_list(0).rows
    since = (rows["date"] - rows["last_dose_date"]).dt.days.fillna(9000) // 30
    rows = rows.assign(**{"Age band": rows["age"] // 30, "Months since last dose": since})
    rows = rows.drop(columns=["age", "doses", "last_dose_date"])
    keys = STUDY.model_dump(include={"variant_marker", "variant_lineages"})
    own = {"covariates": ["Months since last dose"], "strata": ["region", "date", "Age band"]}
    declared = {"adjusts_for": {"vaccination": "Months since last dose", "age": ["Age band"]}}
    neither = ["age", "vaccination"]
    for more, lacking in [({}, neither), (own, neither), (own | declared, []), (declared, [])]:
        study = study_of(rows, "community", **keys, **more)
        tests = data.load(study, "community")
        found = recipes.correct(data.compare_tests(tests, study, "admission"))
        assert found.lacking == lacking
        assert ("confounders" in notable(found)) == bool(lacking)
        assert any("no vaccination" in each for each in tests.cautions) == bool(lacking)


@pytest.mark.parametrize("name", ["sarcoidosis", "steroid_dose", "previous_covid", "age_of_ward"])
def test_a_columns_name_alone_changes_nothing(study_of, name):
    rows = line_list(0).rows.drop(columns=["doses", "last_dose_date", "reinfection"])
    keys = STUDY.model_dump(include={"variant_marker", "variant_lineages"})

    def corrected(column):
        study = study_of(
            rows.assign(**{column: rows.index % 2}), "community", **keys, covariates=column
        )
        return recipes.correct(
            data.compare_tests(data.load(study, "community"), study, "admission")
        )

    named, plain = corrected(name), corrected("smoker")
    assert named.lacking == plain.lacking == ["age", "vaccination", "reinfection"]
    assert named.allowance == pytest.approx(plain.allowance)


def test_who_is_compared(study_of):
    study = study_of(
        """date,admission_date,sgtf,for_infection,sequencing_reason,onset_date
        2025-01-10,2025-01-07,1,yes,routine,2025-01-02
        2025-01-10,2025-01-06,1,yes,routine,
        2025-01-10,2025-01-12,0,incidental,routine,
        2025-01-10,2025-01-12,0,,,2024-12-01
        2025-01-10,,1,,Outbreak,2025-01-11
        """,
        "community",
        follow_up_end="2025-03-01",
    )
    comparison = data.compare_tests(data.load(study, "community"), study, "admission")
    assert list(comparison.typed["time"]) == [0.5, 2]
    assert_allclose(comparison.counted["onset_days"], [8, np.nan, -1])
    assert list(comparison.changes.values()) == [1] * 4
    assert comparison.excluded["Event before the test"] == 1


@pytest.mark.parametrize("name", ["outcomes", "wards"])
def test_the_fits_before_timing_equal_rs(name):
    expected = pd.read_csv(REFERENCE / "corrected-expected.csv", index_col="id")
    kind = "hospital" if name == "wards" else "community"
    study = data.Study(data={kind: str(REFERENCE / f"{name}.csv.gz")}, follow_up_end="2022-01-24")
    records = data.load(study, kind)
    if kind == "hospital":
        fits = {"hospital": recipes.bearable_fit(data.compare_admissions(records, study), False)}
    else:
        comparison = data.compare_tests(records, study, "admission")
        fits = {
            "cox": recipes.bearable_fit(comparison, False),
            "logistic": recipes.bearable_fit(comparison, True),
        }
    for id_, fit in fits.items():
        assert_allclose(fit.ratio, expected.loc[id_], rtol=1e-4)
