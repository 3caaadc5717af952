"""The one analysis, on simulated frames whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import data, recipes, report
from helpers.data.simulate import Surveillance, line_list

KEYS = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}
CLEAN, WARD = Surveillance(120_000), Surveillance(40_000, hospital=True)
LATE = replace(CLEAN, first_tested_in_hospital=0.8)
FEW_TYPED = Surveillance(300_000, typed=0.03, typed_if_admitted=0.3, contacts=0.02)


def study_of(rows, **keys):
    kind = "hospital" if "outcome_date" in rows else "community"
    return data.Study(data={kind: rows}, **KEYS, **keys)


def answer(scenario, ratio=1, change=lambda rows: rows, outcome=None, **keys):
    study = study_of(change(line_list(0, ratio, scenario).rows), **keys)
    return recipes.answer(study, outcome or ("death" if scenario.hospital else "admission"))


def holds(ratio, truth):
    _, lower, upper = report.widened(ratio)
    return lower < truth < upper


def failed(found):
    return {each.name: each for each in found.checks if each.failed}


@pytest.mark.parametrize(("ratio", "said"), [(1, "similar"), (1.7, "higher"), (0.5, "lower")])
@pytest.mark.parametrize("scenario", [replace(CLEAN, rows=250_000), replace(WARD, rows=80_000)])
def test_a_clean_file_gives_the_truth(scenario, ratio, said):
    found = answer(replace(scenario, growth=0.05), ratio)
    # The truth is a ratio among the infected, of whom the mild are less often in the file.
    assert found.ratio.estimate == pytest.approx(ratio, rel=0.1)
    assert (found.word, found.about["simpler"]) == (said, [])
    assert found.confidence == ("moderate" if ratio == 1 else "high")
    assert found.range.lower < found.ratio.lower < found.ratio.upper < found.range.upper


@pytest.mark.parametrize(
    "scenario",
    [
        replace(CLEAN, gap=-1.5, growth=0.2),
        replace(CLEAN, gap=2, growth=-0.2),
        LATE,
        replace(WARD, gap=-2, growth=0.25),
    ],
)
def test_matching_on_onset_removes_a_bias_that_is_allowed_for_without_it(scenario):
    assert not holds(answer(scenario, design="paper").ratio, 1)
    assert holds(answer(scenario).ratio, 1)
    blind = answer(replace(scenario, without=("onset_date",)))
    assert (blind.word, "phase" in failed(blind)) == ("unsettled", True)


@pytest.mark.parametrize(
    "fault", [{"default_onset": 0.6}, {"fail_when_late": True}, {"screened": 0.4}]
)
def test_faults_in_the_dates_of_onset_make_no_effect(fault):
    assert holds(answer(replace(LATE, **fault)).ratio, 1)


def test_an_outcome_with_no_dates_gets_an_odds_ratio_and_its_groups():
    def flagged(rows):
        return rows.assign(admitted=rows.pop("admission_date").notna())

    found = answer(replace(LATE, without=("onset_date",)), change=flagged)
    assert (report.word(report.widened(found.ratio)), found.word) == ("lower", "unsettled")
    found = answer(LATE, 1.7, flagged)
    assert (found.word, found.about["measure"]) == ("higher", "odds ratio")
    assert set(found.groups["factor"]) == {"age", "vaccination"}


def test_targeted_samples_are_left_out_or_else_seen():
    assert holds(answer(FEW_TYPED).ratio, 1)
    unlabelled = answer(replace(FEW_TYPED, without=("sequencing_reason",)))
    assert unlabelled.ratio.upper < 0.8
    assert (unlabelled.word, failed(unlabelled)["targeting"].way) == ("unsettled", "up")


def test_the_dead_are_compared_with_all_survivors_though_the_admitted_are_typed_more():
    scenario = Surveillance(400_000, typed=0.02, typed_if_admitted=0.9)
    fit, all_typed = (
        recipes.main_fit(study_of(line_list(0, 2.5, each).rows), "death")
        for each in (scenario, Surveillance(scenario.rows))
    )
    assert all_typed.design.weights is None
    assert holds(fit.ratio, all_typed.ratio.estimate)
    assert not holds(fit.varied(replace(fit.design, weights=None)).ratio, all_typed.ratio.estimate)


def test_the_ratio_of_typing_has_both_groups_counts_and_so_can_be_shown():
    rows = line_list(0, 1, Surveillance(20_000, typed=0.2, typed_if_admitted=0.6)).rows
    rows = recipes.main_fit(study_of(rows), "admission").cohort.rows
    by_event = recipes.signs.typing(rows).by_event
    cells = pd.crosstab(rows["event"], rows["is_typed"]).to_numpy()
    assert list(by_event.counts) == list(cells.ravel()[::-1])
    assert not report.Disclosure(5).shown(by_event).at[0, "hidden"]


@pytest.mark.parametrize("outcome", ["admission", "death"])
def test_a_file_in_which_only_the_admitted_are_typed_gives_no_ratio(outcome):
    def untyped_unless_admitted(rows):
        return rows.assign(lineage=rows["lineage"].where(rows["admission_date"].notna()))

    found = answer(Surveillance(60_000), change=untyped_unless_admitted, outcome=outcome)
    assert (found.exists, found.word, found.confidence) == (False, "unsettled", "low")


def test_a_large_hospital_file_allows_for_incidental_admissions_that_were_coded_wrongly():
    found = answer(replace(WARD, rows=400_000, incidental=0.2, admission_ratio=0.5))
    assert report.widened(found.ratio).upper < 1
    assert (found.word != "lower", failed(found)["incidental"].way) == (True, "up")


def test_a_common_outcome_gets_an_odds_ratio_where_the_hazard_ratio_would_shrink():
    rows = line_list(0, 1.7, Surveillance(30_000, first_tested_in_hospital=0.9, found=0.005)).rows
    fit = recipes.main_fit(study_of(rows), "admission")
    assert (fit.ratio.label, recipes.judge(fit).word) == ("Odds ratio", "higher")
    assert fit.varied(replace(fit.design, measure="hazard ratio")).ratio.upper < fit.ratio.estimate


def test_commoner_reinfections_withhold_lower_and_do_not_weaken_higher():
    escaping = replace(CLEAN, rows=200_000, escape_past=5, past_recorded=0.15)
    found = answer(escaping)
    assert found.ratio.upper < 1
    assert (found.word, failed(found)["escape"].way) == ("unsettled", "up")
    found = answer(escaping, 2)
    assert (found.word, found.confidence, "escape" in failed(found)) == ("higher", "high", True)


def test_a_small_file_gets_a_simpler_model_or_no_estimate():
    fit = recipes.main_fit(study_of(line_list(0, 1, Surveillance(1_500)).rows), "admission")
    assert "it has fewer terms" in fit.design.gave_way
    assert "age" in fit.design.holds
    assert "fewer than 8 events" in answer(Surveillance(100)).doubts[0]


@pytest.mark.parametrize(
    ("kept", "term"), [("age >= 30", "spline(age, [30, 60, 80])"), ("age >= 60", "age")]
)
def test_the_curve_of_age_bends_only_where_there_are_events(kept, term):
    rows = line_list(0).rows
    rows["admission_date"] = rows["admission_date"].where(rows.eval(kept))
    found = recipes.answer(study_of(rows), "admission")
    assert found.about["terms"][0] == term


def test_a_blank_covariate_costs_no_rows():
    rows = line_list(0).rows
    blank = np.arange(len(rows)) % 3 == 0
    rows = rows.assign(score=(rows["age"] % 7).mask(blank), kind=rows["sex"].mask(blank))
    fit = recipes.main_fit(study_of(rows, covariates=["age", "score", "kind"]), "admission")
    assert sum(fit.ratio.counts) == len(fit.people.rows)
    assert {"score", "score_blank", "kind"} <= set(fit.design.covariates)


@pytest.mark.parametrize("name", ["day", "incidental", "weight", "onset_day", "watched"])
def test_a_column_of_ones_own_is_not_taken_for_one_of_ours(name):
    rows = line_list(0).rows

    def ratio(header):
        study = study_of(rows.assign(**{header: rows["age"] // 10}), covariates=[header])
        return recipes.main_fit(study, "admission").ratio

    assert_allclose(ratio(name), ratio("score"))


def test_confounders_are_judged_by_what_the_model_holds():
    rows = line_list(0).rows
    since = (rows["date"] - rows["last_dose_date"]).dt.days.fillna(9000) // 30
    rows = rows.assign(**{"Age band": rows["age"] // 30, "Months since last dose": since})
    rows = rows.drop(columns=["age", "doses", "last_dose_date"])
    own = {"covariates": ["Months since last dose"], "strata": ["region", "date", "Age band"]}
    declared = {"adjusts_for": {"vaccination": "Months since last dose", "age": ["Age band"]}}
    neither = ["age", "vaccination"]
    for more, lacking in [({}, neither), (own, neither), (own | declared, []), (declared, [])]:
        found = recipes.answer(study_of(rows, **more), "admission")
        [check] = [each for each in found.checks if each.name == "confounders"]
        assert (check.measured["lacking"], check.grave) == (lacking, bool(lacking))


@pytest.mark.parametrize("name", ["sarcoidosis", "steroid_dose", "previous_covid", "age_of_ward"])
def test_a_columns_name_alone_changes_nothing(name):
    rows = line_list(0).rows.drop(columns=["doses", "last_dose_date", "reinfection"])
    named, plain = (
        recipes.answer(
            study_of(rows.assign(**{each: rows.index % 2}), covariates=each), "admission"
        )
        for each in (name, "smoker")
    )
    assert failed(named)["confounders"].measured["lacking"] == ["age", "vaccination", "reinfection"]
    assert named.range == pytest.approx(plain.range)


def test_opposite_effects_by_age_are_never_similar():
    found = answer(replace(CLEAN, rows=250_000, growth=0.05, ratio_when_old=0.5), 1.6)
    assert 0.8 < found.ratio.lower < found.ratio.upper < 1.25
    assert (found.word, "ages" in failed(found)) == ("unsettled", True)
    by_age = found.groups.set_index("level")["estimate"]
    assert by_age[["18-49", "75+"]].tolist() == pytest.approx([1.6, 0.8], rel=0.2)


@pytest.mark.parametrize(
    ("scenario", "within"),
    [(CLEAN, 0.1), (FEW_TYPED, 0.15), (replace(CLEAN, found_later=0.25), 0.2)],
)
def test_the_risks_are_those_of_all_the_recent_cases(scenario, within):
    file = line_list(0, 1.7, scenario)
    found = recipes.answer(study_of(file.rows), "admission")
    for side, risk in found.risks._asdict().items():
        assert risk.estimate == pytest.approx(file.truth[f"risk_{side}"], rel=within)
        assert risk.lower < risk.estimate < risk.upper


def after_a_campaign(typed, seed):
    """The reference's risk, before and after allowing for a new treatment that does nothing."""
    rows = line_list(seed, 1, replace(WARD, rows=20_000, typed=typed, typed_if_admitted=typed)).rows
    days_ago = (rows["admission_date"].max() - rows["admission_date"]).dt.days
    is_treated = np.random.default_rng(seed).random(len(rows)) < np.where(days_ago < 21, 0.9, 0.05)
    rows["treated"] = np.where(is_treated, "Yes", "No")
    studies = (study_of(rows, covariates=["age", *more]) for more in ([], ["treated"]))
    return [recipes.answer(study, "death").risks.reference for study in studies]


def test_a_change_of_case_mix_is_judged_from_everyone_and_widens_the_risks_interval():
    pairs = [after_a_campaign(0.05, seed) for seed in range(6)]
    moves = [np.log(after.estimate / before.estimate) for before, after in pairs]
    assert np.abs(moves).max() < np.log(1.25)
    before, after = after_a_campaign(1, 0)
    assert after.log_error > 1.3 * before.log_error


def test_a_hospital_file_follows_the_studys_covariates_and_takes_any_vaccination_labels():
    rows = line_list(0, 1, replace(WARD, rows=15_000)).rows.drop(
        columns=["doses", "last_dose_date"]
    )
    is_picked = np.random.default_rng(0).random(len(rows)) < 0.4
    rows["vaccination"] = np.where(rows.index % 3, "Completa", "Sin vacuna")
    rows["frail"] = (rows["outcome"] == "death") | (rows["lineage"] == "NEW") | is_picked
    plain, named = (
        recipes.answer(study_of(rows, covariates=c)) for c in (["age"], ["age", "frail"])
    )
    assert named.about["terms"] == ["age", "frail", "vaccination"]
    assert named.ratio.upper < plain.ratio.lower
    assert {"Completa", "Sin vacuna"} <= set(named.groups["level"])
