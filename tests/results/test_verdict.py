import pandas as pd
import pytest

from helpers import data, report
from helpers.environment.settings import NOT_CHOSEN
from helpers.results.diff import compare
from helpers.results.rule import write_verdicts

HIGH, LOW, NEAR, WIDE = (1.5, 1.2, 1.9), (0.6, 0.4, 0.9), (1.1, 1.02, 1.25), (1.5, 0.9, 2.5)
WITH, WITHOUT = "population.split.cfr.with_weeks", "population.split.cfr.without_weeks"
STUDY = data.Study(data={"community": "tests.csv", "surveillance": "counts.csv"})


@pytest.mark.parametrize(
    ("people", "with_weeks", "without_weeks", "said"),
    [
        (HIGH, LOW, LOW, "higher"),
        (WIDE, LOW, LOW, "unsettled"),
        (NEAR, None, None, "similar"),
        ((1.2, 1.0, 1.44), None, None, "unsettled"),
        (None, LOW, LOW, "lower"),
        (None, NEAR, NEAR, "similar"),
        (None, NEAR, HIGH, "unsettled"),
        (None, LOW, HIGH, "unsettled"),
        (None, WIDE, HIGH, "unsettled"),
        (None, None, HIGH, "unsettled"),
        (None, None, None, "unsettled"),
    ],
)
def test_the_rule(people, with_weeks, without_weeks, said):
    assert report.verdict(people, with_weeks, without_weeks) == said


def results(ratios, **changes):
    frame = pd.DataFrame(ratios, report.INTERVAL).T.assign(label="", source="user")
    for column, value in changes.items():
        frame.loc[frame.index[0], column] = value
    return frame


def death(frame, **options):
    return tuple(report.verdicts(frame, STUDY, **options).loc["death", ["verdict", "basis"]])


def test_records_outrank_areas_unless_they_have_no_say():
    both = {"cox.sgtf": HIGH, WITH: LOW, WITHOUT: LOW}
    assert death(results(both)) == ("higher", "cox.sgtf")
    assert death(results(both, source="simulated")) == ("lower", WITH)
    assert death(results(both, label="Ratio (not converged)")) == ("lower", WITH)


def test_the_leading_model_is_the_basis_and_the_papers_area_models_never_are():
    ids = [f"outcomes.death.{model}" for model in ("adjusted", "week_strata", "headline")]
    assert death(results(dict(zip(ids, [WIDE, LOW, LOW], strict=True)))) == ("lower", ids[1])
    assert report.verdicts(results({"population.lag.utla.adjusted.cfr": HIGH}), STUDY).empty


def test_areas_do_not_decide_while_the_users_records_are_unread():
    areas = results({WITH: LOW, WITHOUT: LOW})
    assert death(areas, left_out={"outcomes": NOT_CHOSEN}) == ("unsettled", WITH)
    assert death(areas, left_out={"outcomes": "too few events"}) == ("lower", WITH)


def test_a_verdict_has_the_failed_checks_of_its_own_design():
    checks = {"areas.death.a": 1, "people.death.b": 1, "people.death.c": 0, "people.icu.d": 1}
    frame = results({"cox.sgtf": HIGH} | {f"checks.{k}": (v, 0, 0) for k, v in checks.items()})
    found = report.verdicts(frame.assign(label=frame.index.str[-1]), STUDY)
    assert found["doubts"].to_dict() == {"death": ["b"], "icu": ["d"]}
    assert found.at["icu", "verdict"] == "unsettled"


def test_diff_reports_a_changed_word_whose_estimate_stayed(tmp_path):
    for name, other in {"old": LOW, "new": HIGH}.items():
        (tmp_path / name).mkdir()
        found = report.verdicts(results({WITH: LOW, WITHOUT: other}), STUDY)
        write_verdicts(found, tmp_path / name / "verdict.csv")
    text, changed = compare(tmp_path / "old", tmp_path / "new")
    assert changed
    assert "| `verdict.death` | lower | unsettled |" in text
