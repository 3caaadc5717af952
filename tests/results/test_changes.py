"""What has changed between two builds, from records that are made by hand."""

import json
from dataclasses import replace

import pytest
from conftest import RELEASED

from helpers.results.builds import Answer, Build, read_build
from helpers.results.changes import changes
from helpers.results.diff import compare
from helpers.results.estimate import Counts
from helpers.results.files import as_files, write_files
from helpers.results.records import Check, Records, Result
from helpers.results.released import result_fields

ADMISSION = "", "admission"
MODEL = {"measure": "hazard ratio", "strata": "area, week", "columns": ["age"], "terms": ["age"]}


def result(id_, estimate, **fields):
    limits = [estimate / 1.2, estimate * 1.2] if isinstance(estimate, float) else []
    return Result(id_, "", estimate, *limits, **{"source": "user"} | result_fields(id_) | fields)


def build(ratio, cutoff, *others, word="higher", sure="high", model=None, checks=(), **about):
    fitted = MODEL | (model or {}) | {"cutoff": cutoff}
    basis = result("outcomes.admission.corrected", ratio, about=fitted)
    records = Records({r.id: r for r in (basis, *others)}, {c.id: c for c in checks})
    about = {"variant_name": "Nu", "settings": {}, "version": "1"} | about
    return Build(records, about, {ADMISSION: Answer(word, sure, basis)})


def refit(value, part="", cutoff="2026-12-01"):
    return result(f"previous.admission.refit{part}", value, about={"cutoff": cutoff})


OLD = build(1.5, "2026-12-01")


def test_the_same_build_has_nothing_to_say():
    found = changes(OLD, OLD)
    assert (found.lead, found.sections) == ("Since the earlier build, no answer has changed.", {})


def test_a_simulated_ratio_is_never_given_as_the_refit_of_a_published_one():
    simulated = replace(OLD.answers[ADMISSION].basis, source="simulated")
    answers = {ADMISSION: Answer("higher", "high", result("cox.sgtf", 2.0, source="published"))}
    alpha = Build(Records({simulated.id: simulated}), OLD.about, answers)
    assert list(changes(alpha, alpha).table.iloc[0, 2:]) == ["2.00"] * 2


@pytest.mark.parametrize(
    ("now", "said"),
    [
        ({"word": "unsettled"}, "“higher” with high confidence has become “cannot say”."),
        ({"sure": "low"}, "it is still “higher”, but confidence went from high to low."),
    ],
)
def test_a_word_or_its_confidence_leads(now, said):
    found = changes(OLD, build(1.5, "2026-12-08", **now))
    assert "one answer has changed" in found.lead
    assert found.sections == {"Words": [f"For admission to hospital, {said}"]}


@pytest.mark.parametrize(
    ("late", "cause"), [(1.9, "records that came late"), (1.55, "longer follow-up and newer cases")]
)
def test_the_refit_tells_late_records_from_longer_follow_up(late, cause):
    found = changes(OLD, build(2.0, "2026-12-08", refit(late)))
    assert found.estimates[0].endswith(f"rose from 1.50 to 2.00, mostly through {cause}.")
    assert found.table.iloc[0, 2:].str[:4].tolist() == ["1.50", f"{late:.2f}", "2.00"]


def test_a_refit_at_another_cut_off_is_not_used():
    found = changes(OLD, build(2.0, "2026-12-08", refit(1.9, cutoff="2026-11-24")))
    assert found.estimates[0].endswith("to 2.00.")
    assert "With late records" not in found.table


def test_late_records_are_not_blamed_for_what_a_setting_or_a_model_did():
    new = build(2.0, "2026-12-08", refit(1.9), settings={"minimum_age": "18"})
    assert changes(OLD, new).estimates[0].endswith("came late or the changed settings.")
    assert changes(OLD, new).methods == ["The setting “minimum_age” went from its default to “18”."]
    model = {"strata": "week", "columns": ["age", "last_dose"]}
    found = changes(OLD, build(2.0, "2026-12-08", refit(1.9), model=model))
    assert found.estimates[0].endswith("but it is not from the same model.")
    assert "“week”, and were “area, week”; it now also allows for last dose" in found.methods[0]


def test_a_changed_filter_or_chapter_is_named_without_its_content():
    old = build(1.5, "2026-12-01", digests={"keep": "aaaa"}, chapters={})
    new = build(1.5, "2026-12-01", digests={"keep": "bbbb"}, chapters={"outcomes": "cccc"})
    assert changes(old, new).methods == [
        "The values under “keep” changed.",
        "The code changed in the study's own copy of “outcomes”.",
    ]


def test_an_outcome_that_only_a_later_study_speaks_to_is_no_new_answer():
    new = replace(OLD, answers=OLD.answers | {("", "death"): Answer("unsettled", "low", None)})
    assert changes(OLD, new).words == []
    assert (
        "there was no answer, and it is now “higher”"
        in changes(replace(new, answers={("", "death"): new.answers["", "death"]}), new).words[0]
    )


def test_doubts_come_and_go():
    def check(name, failed):
        about = {"outcome": "admission", "comparison": "people", "source": "user"}
        return Check(failed, name=name, doubt=f"{name}?" * failed, finding="Fine.", **about)

    old = build(1.5, "2026-12-01", checks=[check("a", True), check("b", False), check("c", True)])
    new = build(1.5, "2026-12-08", checks=[check("a", False), check("b", True), check("c", True)])
    assert changes(old, new).doubts == [
        "New, for admission to hospital: b?",
        "No longer raised, for admission to hospital: “a?”",
    ]


def test_new_counts_are_gaps_between_rounded_ones():
    def counts(tests, events):
        both = {"tests": tests, "events": events}
        return [result(f"outcomes.admission.corrected.{k}", n) for k, n in both.items()]

    old = build(1.5, "2026-12-01", *counts(1001, 42))
    new = build(1.5, "2026-12-08", *counts(1204, 43), refit(1032, ".tests"))
    assert changes(old, new).data == [
        "In all: positive tests up 203 and admissions up 1.",
        "From late records, for the dates already covered: positive tests up 31.",
    ]
    assert changes(old, new, lambda n: 5 * round(n / 5), 5).data == [
        "In all, roughly: positive tests up 205.",
        "From late records, for the dates already covered: positive tests up 30.",
    ]


def test_an_old_ratio_on_too_few_events_is_not_shown():
    basis = replace(OLD.answers[ADMISSION].basis, counts=Counts(2, 90, 30, 100))
    old = replace(OLD, answers={ADMISSION: Answer("higher", "high", basis)})
    assert changes(old, OLD, float, 5).table.at[0, "Then"] == "–"


def test_simulated_results_are_not_compared_with_real_ones():
    basis = replace(OLD.answers[ADMISSION].basis, source="simulated", estimate=9.0)
    found = changes(replace(OLD, answers={ADMISSION: Answer("lower", "high", basis)}), OLD)
    assert "nothing is compared" in found.lead
    assert (found.sections, len(found.table)) == ({}, 0)


def test_each_releases_folder_gives_what_it_has():
    first, second = (read_build(RELEASED / n) for n in ("342515b", "cb7d35d/small-study"))
    assert first.answers["", "death"][:2] == ("", "")
    assert first.cutoff(("", "death")) is None
    assert f"{second.cutoff(('', 'icu'))}" == "2021-02-13"
    assert second.answers["", "icu"].basis.id == "outcomes.icu.adjusted"
    assert "which gave no words" in changes(first, second).lead


def test_diff_leads_with_the_model_that_changed_and_marks_its_row(tmp_path):
    def write(name, value, strata):
        about = {"measure": "hazard ratio" if name == "old" else "odds ratio"}
        results = [replace(result("outcomes.death.corrected", value), about=about)]
        write_files(as_files(Records({r.id: r for r in results})), tmp_path / name)
        (tmp_path / name / "study.json").write_text(json.dumps({"settings": {"strata": strata}}))

    write("old", 1.5, "area, date")
    write("new", 1.5015, "a|b, *date*")
    text, changed = compare(tmp_path / "old", tmp_path / "new")
    lead, _, rest = text.partition("# Changes to the estimates")
    assert changed
    assert r"“strata” went from “area, date” to “a\|b, \*date\*”" in lead
    assert "odds ratio" in lead
    assert "+0.10% | **its model changed**" in rest
