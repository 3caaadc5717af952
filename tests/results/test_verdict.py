from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st

from helpers import data, models, report
from helpers.environment.settings import NOT_CHOSEN, NOT_COPIED
from helpers.report import Check
from helpers.report.briefing import brief
from helpers.report.first_page import draw
from helpers.results import folders
from helpers.results.allowance import growth_needed
from helpers.results.diff import compare
from helpers.results.estimate import Counts
from helpers.results.files import as_records, read_records, write_files
from helpers.results.rule import decide, decide_each

HIGH, LOW, NEAR, WIDE = (1.5, 1.2, 1.9), (0.6, 0.4, 0.9), (1.1, 1.02, 1.25), (1.5, 0.9, 2.5)
WITH, WITHOUT = "population.split.cfr.with_weeks", "population.split.cfr.without_weeks"
STUDY = data.Study(data={"community": "tests.csv", "surveillance": "counts.csv"})


@pytest.mark.parametrize(
    ("with_weeks", "without_weeks", "said"),
    [
        (LOW, LOW, "lower"),
        (NEAR, NEAR, "similar"),
        ((1.2, 1.0, 1.44), (1.2, 1.0, 1.44), "unsettled"),
        (NEAR, HIGH, "unsettled"),
        (LOW, HIGH, "unsettled"),
        (WIDE, HIGH, "unsettled"),
        (None, HIGH, "unsettled"),
        (None, None, "unsettled"),
    ],
)
def test_the_rule_for_areas(with_weeks, without_weeks, said):
    assert report.verdict(with_weeks=with_weeks, without_weeks=without_weeks) == said


def results(ratios, **changes):
    """Records from their ids, with `changes` to the first."""
    frame = pd.DataFrame(ratios, report.INTERVAL).T
    records = as_records(frame.assign(label=frame.index.str[-1], source="user"))
    for id_ in list(records.results)[:1]:
        records.results[id_] = replace(records.results[id_], **changes)
    return records


def verdicts(records, left_out=None):
    return {each.outcome: each for each in decide(records, STUDY, left_out=left_out)}


def death(records, **options):
    found = verdicts(records, **options)["death"]
    return found.word, found.estimate.id if found.estimate else ""


def test_records_outrank_areas_unless_they_have_no_say():
    both = corrected(HIGH) | {WITH: LOW, WITHOUT: LOW}
    assert death(results(both)) == ("higher", "outcomes.death.corrected")
    assert death(results(both, source="simulated")) == ("lower", WITH)
    assert death(results(both, converged=False)) == ("lower", WITH)
    assert death(results(both, counts=Counts(7))) == ("lower", WITH)


def test_no_other_model_gives_a_word():
    others = [f"outcomes.death.{model}" for model in ("adjusted", "week_strata", "headline")]
    others += ["cox.sgtf", "hospital.variant.shr", "population.lag.utla.adjusted.cfr"]
    assert not verdicts(results(dict.fromkeys(others, HIGH)))


@pytest.mark.parametrize("why", [NOT_CHOSEN, NOT_COPIED])
def test_areas_do_not_decide_while_the_users_records_are_unread(why):
    areas = results({WITH: LOW, WITHOUT: LOW, "cox.sgtf": HIGH})
    assert death(areas, left_out={"cox": why}) == ("unsettled", WITH)
    assert death(areas, left_out={"cox": "too few events"}) == ("lower", WITH)


@pytest.mark.parametrize("other", [HIGH, WIDE, (0.2, 0.1, 0.3), None])
def test_area_models_that_disagree_have_no_single_estimate(other):
    found = verdicts(results({WITH: LOW} | ({WITHOUT: other} if other else {})))["death"]
    assert (found.estimate, found.range) == (None, None)


def test_a_published_estimate_takes_nothing_from_a_simulated_one_of_the_same_id():
    published = data.published("estimates")
    records = read_records(ROOT / "book/results")
    assert records.results["cox.sgtf"].source == "simulated"
    real = records.of_sources("real", "published")
    with_simulated, without = (report.evidence(each, published) for each in (records, real))
    pd.testing.assert_frame_equal(with_simulated, without)
    assert with_simulated.loc["cox.sgtf", list(Counts._fields)].isna().all()
    study, hide, later = (
        data.load_study("alpha"),
        report.Disclosure(0),
        data.published("later_records"),
    )
    pages = [
        draw(brief(each, {}, study, (), hide, published, later.query("variant == 'Alpha'")))
        for each in (records, real)
    ]
    assert pages[0] == pages[1]


def test_a_verdict_has_the_failed_checks_of_its_own_design():
    checks = {"areas.death.a": 1, "people.death.b": 1, "people.death.c": 0, "people.icu.d": 1}
    frame = results(corrected(HIGH) | {f"checks.{k}": (v, 0, 0) for k, v in checks.items()})
    found = verdicts(frame)
    assert {k: [c.name for c in v.doubts] for k, v in found.items()} == {
        "death": ["b"],
        "icu": ["d"],
    }
    assert found["icu"].word == "unsettled"


def corrected(ratio, below=1, above=1):
    id_ = "outcomes.death.corrected"
    return {id_: ratio, f"{id_}.allowance": (1, 1 / below, above), "cox.sgtf": LOW}


def with_error(log_ratio, error=0.1):
    return models.Estimate.from_log(log_ratio, error)


@pytest.mark.parametrize(
    ("ratios", "said"),
    [
        (corrected(with_error(0.28)), "unsettled"),  # 0.2576 and the least, 0.1116, give 0.2807
        (corrected(with_error(0.29)), "higher"),
        (corrected(with_error(0.29), above=2), "higher"),  # a bias on the other side
        (corrected(with_error(0.39), below=np.exp(0.3)), "unsettled"),  # 0.2576 and 0.3 give 0.395
        (corrected(with_error(0.40), below=np.exp(0.3)), "higher"),
        (corrected(with_error(0, 0.01)), "similar"),
        (corrected(with_error(0, 0.01), above=1.3), "unsettled"),
    ],
)
def test_the_corrected_word_survives_weekly_looks_and_its_allowance(ratios, said):
    assert death(results(ratios)) == (said, "outcomes.death.corrected")


def test_an_uncorrected_ratio_never_stands_in_for_a_correction_that_failed():
    failed = {"outcomes.death.corrected.made": (0, np.nan, np.nan), "cox.sgtf": HIGH}
    failed |= {"checks.people.death.events": (1, np.nan, np.nan)}
    assert death(results(failed)) == ("unsettled", "")


PASSED, DOUBT, GRAVE = Check(False, grave=True), Check(True), Check(True, grave=True)
MILDER = Check(True, grave=True, way="up")  # it can only have made the variant look milder


@pytest.mark.parametrize(
    ("log_ratio", "checks", "level"),
    [
        (
            0.52,
            [PASSED, DOUBT, Check(None)],
            "high",
        ),  # 0.2576 and 0.1 give 0.276, and 1.25 is 0.223
        (0.49, [PASSED], "moderate"),
        (0.33, [PASSED], "moderate"),  # twice the allowance gives 0.326
        (0.32, [PASSED], "low"),
        (2, [GRAVE], "low"),
        (2, [MILDER], "high"),
        (-2, [MILDER], "low"),
        (2, [], "low"),
    ],
)
def test_confidence(log_ratio, checks, level):
    allowance = report.Allowance(np.exp(0.1), np.exp(0.1))
    assert report.confidence(with_error(log_ratio), allowance, checks) == level


@given(st.floats(-0.4, 0.4))
def test_more_data_never_turn_a_call_into_similar(log_ratio):
    ratios = [with_error(log_ratio, error) for error in np.geomspace(0.3, 1e-5, 30)]
    for words in (
        {report.weekly_word(each) for each in ratios},
        {report.verdict(with_weeks=each, without_weeks=each) for each in ratios},
    ):
        assert len(words - {"unsettled"}) <= 1


def test_the_events_needed_are_schoenfelds():
    # With equal groups the variance is 4 / events; 80% power at 1% for a ratio of 2 takes 97.2.
    ratio = with_error(np.log(2), np.sqrt(4 / 20))
    assert 20 * growth_needed(ratio, report.Allowance()) == pytest.approx(97.2, abs=0.1)
    assert growth_needed(ratio, report.Allowance(below=2.1)) == np.inf


def test_areas_are_never_above_low():
    sure = with_error(1)
    for ratios, level in [
        ({WITH: sure, WITHOUT: sure}, "low"),
        (corrected(sure), "high"),
    ]:
        passed = {f"checks.{design}.death.a": (0, 0, 0) for design in ("areas", "people")}
        found = verdicts(results(ratios | passed))["death"]
        assert (found.word, found.confidence) == ("higher", level)


@pytest.mark.parametrize(
    ("said", "refits", "delays", "survives"),
    [
        ("higher", [HIGH, HIGH], [WIDE], True),
        ("higher", [HIGH, WIDE], [], False),
        ("higher", [HIGH, None], [], False),
        ("higher", [HIGH], [LOW], False),
        ("lower", [LOW], [None], False),
        ("similar", [NEAR], [(1.2, 0.5, 3)], True),
        ("similar", [NEAR], [WIDE], False),
    ],
)
def test_a_word_from_areas_must_survive_its_refits(said, refits, delays, survives):
    assert report.survives(said, refits, delays) == survives
    check = {"checks.areas.death.refits": (1 - survives, 0, 0)}
    assert death(results({WITH: LOW, WITHOUT: LOW} | check))[0] == (
        "lower" if survives else "unsettled"
    )


def test_diff_reports_a_changed_word_whose_estimate_stayed(tmp_path):
    for name, other in {"old": LOW, "new": HIGH}.items():
        records = results({WITH: LOW, WITHOUT: other})
        files = folders.exact(records, decide_each(records, STUDY), STUDY, "{}")
        write_files({"verdict.csv": files["verdict.csv"]}, tmp_path / name)
    text, changed = compare(tmp_path / "old", tmp_path / "new")
    assert changed
    assert "| `verdict.death` | lower | unsettled |" in text
