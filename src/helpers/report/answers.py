"""A page's part in the one analysis: it records each answer, and shows it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from helpers.report import output, text
from helpers.report.page import Page
from helpers.report.the_build import previous_build, previous_cutoff
from helpers.report.words import Words
from helpers.results.answer import Answer
from helpers.results.estimate import Estimate, failures, labelled
from helpers.results.records import HOW_SURE
from helpers.results.wording import worded
from helpers.study import Study

STEMS = {"hospital_death": "variant", "hospital_icu": "icu", "hospital_stay": "stay"}
TOTALS = {"tests": "People followed", "typed": "Of whom typed", "events": "All their events"}


@contextmanager
def _recording(page: Page, file: str, study: Study, period: tuple[str, ...] = ()) -> Iterator[None]:
    ledger = page.ledger
    before = ledger.file, ledger.variant, ledger.period
    ledger.file, ledger.variant, ledger.period = file, study.variant_id, period
    try:
        yield
    finally:
        ledger.file, ledger.variant, ledger.period = before


def _record(page: Page, found: Answer, checks_in: str) -> None:
    stem, name = STEMS.get(found.outcome, found.outcome), Words(found.study).key(found.outcome)
    for check in found.checks:
        page.ledger.keep(replace(worded(check, page.hide.text), chapter=checks_in))
    of: dict[str, Any] = {"outcome": found.outcome, "comparison": "people"}

    def record(analysis: str, label: str, value: Any, **more: Any) -> None:
        page.record(
            f"{stem}.{analysis}", f"{label}: {name}", value, analysis=analysis, **of, **more
        )

    record("corrected.made", "Has a ratio", found.exists)
    if not found.exists:
        return
    ratio, (below, above) = found.ratio, found.allowance
    record("corrected", ratio.label, ratio, about=found.about)
    record("unadjusted", f"{ratio.label}, unadjusted", found.unadjusted)
    record("events", "Events among those compared", int(sum(ratio.counts[::2])))
    record("corrected.allowance", "Allowance for bias", ratio.derived(1, 1 / below, above))
    record("corrected.risk.reference", "Risk with the reference", found.risks.reference)
    record("corrected.risk.variant", "Risk with the variant", found.risks.variant)
    for key, count in found.totals.items():
        record(f"corrected.{key}", TOTALS[key], count)
    group, label = "corrected.{factor}.{code:slug}", f"{{label}}, {name}, {{factor}}: {{level}}"
    page.record_each(found.groups, f"{stem}.{group}", label, analysis=group, **of)
    part = stem + ".corrected.reference.{part:slug}"
    page.record_each(found.parts, part, "{part}", analysis="part", **of)


def _each(attempts: pd.DataFrame, study: Study) -> list[Answer]:
    studies, failed = {each.variant_name: each for each in study.each_variant}, failures(attempts)
    return [
        Answer.lacking(studies[key[0]], key[1], failed[key]) if key in failed else row["fit"]
        for key, row in labelled(attempts).iterrows()
    ]


def _cells(page: Page, found: Answer) -> dict[str, str]:
    word = found.word.capitalize()
    events = " against ".join(map(page.hide.count, found.ratio.counts[::2]))
    if found.about.get("bounded"):
        events = f"at least {events}"
    limits = " to ".join(map(text.number, found.range))
    return {
        "Ratio (95% interval)": page.hide.text(found.ratio),
        "Range": text.DASH if found.about.get("lacks") else limits,
        "Word": word if word == "Unsettled" else f"{word}\n{found.confidence} confidence",
        "Events, against the reference's": text.DASH
        if found.outcome == "hospital_stay"
        else events,
    }


def show_answers(page: Page, attempts: pd.DataFrame, checks_in: str = HOW_SURE) -> None:
    """Record on a `page`, and show, a grid's `attempts` at an answer, by variant and outcome.

    The first page takes its words from what is recorded here, unless it is simulated. It links to
    the chapter that it has its `checks_in`.
    """
    study, cells = page.ledger.study, {}
    for found in _each(attempts, study):
        file = "hospital" if found.outcome in STEMS else "outcomes"
        with _recording(page, file, found.study, found.period):
            _record(page, found, checks_in)
        name, outcome = found.study.variant_name, Words(study).key(found.outcome)
        if not found.exists:
            subject = f"{name}: {outcome.lower()}" if len(study.variants) > 1 else outcome
            output.note(f"**{subject}.** {found.doubts[0]}")
        elif page.hide.text(found.ratio) != text.HIDDEN:
            cells[name, f"{outcome}\n{found.about['measure']}"] = _cells(page, found)
    if not cells:
        return
    table = pd.DataFrame(cells.values(), pd.Index(cells, tupleize_cols=True))
    caption = f"Each ratio to {study.compared_with}, and the range that gives its word."
    page.table(table.rename_axis(["Variant", "Outcome"]), caption, grouped=True, folded=False)
    if page.ledger.source == "simulated":
        page.say("These words are of simulated records, so **they are no part of any verdict**.")
    else:
        page.say("Where the first page has one of these outcomes, its word comes from here.")


def _record_refit(page: Page, fit: Any, cutoff: date) -> None:
    outcome, study, previous = fit.cohort.outcome, fit.study, previous_build()
    old = previous and previous.find((study.variant_id, outcome), "corrected")
    about: dict[str, Any] = {"cutoff": f"{cutoff}"}
    about["withheld"] = old.about.get("withheld", []) if old else []
    values: dict[str, tuple[str, Estimate | int]] = {"": (fit.ratio.label, fit.ratio)}
    values |= {f".{name}": (name.capitalize(), count) for name, count in fit.totals.items()}
    with _recording(page, "previous", study):
        for part, (what, value) in values.items():
            label = f"{what} at the previous cut-off: {Words(study).key(outcome)}"
            of: dict[str, Any] = {"outcome": outcome, "analysis": f"refit{part}"}
            page.record(f"{outcome}.refit{part}", label, value, about=about, **of)


def record_refits(page: Page, answers: Iterable[Answer], fit_for: Callable[..., Any]) -> None:
    """Record on a `page` each of the `answers` as of the `--previous` build's cut-off, if earlier.

    `fit_for` takes a study, an outcome and that `cutoff`. The first page compares the two.
    """
    for found in answers:
        cutoff = previous_cutoff(found.study, found.outcome)
        if cutoff and f"{cutoff}" < found.about["cutoff"]:
            name = Words(found.study).key(found.outcome).lower()
            with page.optional(f"The refit of {name} for `--previous`"):
                _record_refit(page, fit_for(found.study, found.outcome, cutoff=cutoff), cutoff)
