"""Results and checks keep their fields from a page, through the files, to whoever reads them."""

import math
import shutil

import pandas as pd
import pytest
from conftest import ROOT

from helpers import models, report
from helpers.errors import CannotSay, InputError
from helpers.results import released
from helpers.results.diff import compare
from helpers.results.estimate import Counts
from helpers.results.files import FIELDS, read_records

RATIO = models.Estimate(1.5, 1.2, 1.9).described(counts=Counts(20, 500, 30, 900))


def test_a_result_comes_back_with_all_that_it_knew(page, stored, tmp_path):
    page.ledger.file = "outcomes"
    page.ledger.covers(pd.Series(pd.to_datetime(["2022-01-09", "2021-12-01"])))
    meaning = {"outcome": "icu", "comparison": "people", "analysis": "adjusted"}
    page.record(
        "icu.adjusted", "Ratio", RATIO.described(noise="sampling", converged=False), **meaning
    )
    found = stored().results["outcomes.icu.adjusted"]
    assert (found.outcome, found.comparison, found.analysis) == ("icu", "people", "adjusted")
    assert (found.scale, found.null, found.noise, found.converged) == (
        "ratio",
        1,
        "sampling",
        False,
    )
    assert (found.label, found.counts) == ("Ratio", RATIO.counts)
    assert found.period == ("2021-11-29", "2022-01-09")  # whole weeks, as each date is one person's
    assert (tmp_path / "outcomes.csv").read_text().splitlines() == [
        "id,label,estimate,lower,upper,source",
        "outcomes.icu.adjusted,Ratio (not converged),1.5,1.2,1.9,user",
    ]


def test_a_check_passes_fails_or_cannot_be_made_and_always_gives_its_limit(page, stored, tmp_path):
    def follow_up(outcome):
        if outcome == "hospital_death":
            raise CannotSay("no week was fitted")
        due = {"death": 0.5, "admission": 0.9}[outcome]
        return report.Check(due < 0.75, {"due": due, "events": "events"}, 0.75)

    page.checks("areas.follow_up", follow_up, report.RATIO_OF)
    checks = {each.outcome: each for each in stored().checks.values()}
    assert {k: each.status for k, each in checks.items()} == {
        "death": "failed", "admission": "passed", "hospital_death": "not_made",
    }  # fmt: skip
    assert (checks["death"].measured["due"], checks["death"].limit) == (0.5, 0.75)
    assert (checks["death"].chapter, checks["admission"].doubt) == ("test", "")
    assert "only about 50%" in checks["death"].doubt
    assert "It is a doubt if under 75% have." in page.html[-1]
    assert "as no week was fitted" in page.html[-2]
    assert list(report.read_results(tmp_path)["estimate"]) == [0, 1, 1]


def test_without_the_fields_a_folder_means_the_same(tmp_path):
    """So the table of ids, which serves earlier releases, agrees with what the models state."""
    shutil.copytree(ROOT / "book/results", tmp_path / "bare", ignore=shutil.ignore_patterns(FIELDS))
    stated, inferred = read_records(ROOT / "book/results"), read_records(tmp_path / "bare")
    assert any(each.counts.events > 0 for each in stated.results.values())
    for id_, each in stated.results.items():
        other = inferred.results[id_]
        assert each.noise == other.noise, id_
        if other.analysis:
            assert (each.outcome, each.analysis) == (other.outcome, other.analysis), id_
        assert math.isnan(each.lower) or str(each.null) == str(other.null), id_


def test_an_earlier_releases_check_that_could_not_be_made_is_no_failure():
    sentence = "No placebo was possible: the counts have no 10 weeks with one variant."
    assert released.check_fields("checks.areas.death.placebo", True, sentence)["failed"] is None
    assert released.check_fields("checks.areas.death.late", True, "It is low.")["failed"]


@pytest.mark.parametrize("text", ["{", '{"id": "cox.sgtf", "counts": ["n/a"]}'])
def test_damaged_fields_are_named(tmp_path, text):
    shutil.copy(ROOT / "book/results/cox.csv", tmp_path)
    (tmp_path / FIELDS).write_text(text)
    with pytest.raises(InputError, match=r"fields\.jsonl cannot be read"):
        read_records(tmp_path)


def diff(tmp_path, old, new):
    for name, line in {"old": old, "new": new}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.csv").write_text(
            f"id,label,estimate,lower,upper,source\n{line},real\n"
        )
    return compare(tmp_path / "old", tmp_path / "new")


def test_diff_reports_a_fit_that_stops_converging(tmp_path):
    id_ = "population.lag.utla.adjusted.cfr"
    text, changed = diff(tmp_path, f"{id_},A,2,1.5,3", f"{id_},A (not converged),2,1.5,3")
    assert changed
    assert "No estimate changed" not in text
    assert "no longer converges" in text


@pytest.mark.parametrize(
    "id_", ["pooled.cox.sgtf.random", "pooled.hospital.variant.shr.fixed", "mine.a"]
)
def test_diff_sees_any_ratio_cross_1(tmp_path, id_):
    assert (
        "now crosses no effect" in diff(tmp_path, f"{id_},,1.3,1.1,1.6", f"{id_},,1.2,0.9,1.6")[0]
    )


def test_diff_gives_a_stay_no_null(tmp_path):
    id_ = "hospital.stay_death.2020-06"
    assert "crosses" not in diff(tmp_path, f"{id_},,3,1.1,6", f"{id_},,2,0.9,6")[0]


@pytest.mark.parametrize(
    "id_",
    [
        "misclassification.pvoc.ipw_sequencing",
        "sensitivity.pvoc.sequencing.ipw",
        "sensitivity.pvoc.main.ipw",
        "population.mine",
    ],
)
def test_diff_allows_a_fit_that_is_not_sampled_no_sampling_noise(tmp_path, id_):
    assert diff(tmp_path, f"{id_},,1.5,1.29,1.74", f"{id_},,1.51,1.3,1.75")[1]


def test_diff_reports_a_check_that_changed(tmp_path):
    text, changed = diff(tmp_path, "checks.areas.death.late,A,0,,", "checks.areas.death.late,B,1,,")
    assert changed
    assert "| `checks.areas.death.late` | passed | failed |" in text
