"""A page's part in the one analysis: it records each answer, and shows it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from helpers.report import text
from helpers.report.recorder import Recorder
from helpers.results.answer import Answer
from helpers.results.estimate import Estimate, failures, labelled
from helpers.results.records import HOW_SURE
from helpers.results.rule import EVIDENCE, Verdict, decide_each
from helpers.results.wording import worded
from helpers.study import Study

STEMS = {"hospital_death": "variant", "hospital_icu": "icu", "hospital_stay": "stay"}
TOTALS = {"tests": "People followed", "typed": "Of whom typed", "events": "All their events"}


class Answers(Recorder):
    """The half of a `Page` that the verdict comes from."""

    @contextmanager
    def _recording(
        self, results: str, study: Study, period: tuple[str, ...] = ()
    ) -> Iterator[None]:
        before = self.results, self._ledger.variant, self._period
        self.results, self._ledger.variant, self._period = results, study.variant_id, period
        try:
            yield
        finally:
            self.results, self._ledger.variant, self._period = before

    def _record(self, found: Answer) -> None:
        stem, name = STEMS.get(found.outcome, found.outcome), self.words.key(found.outcome)
        for check in found.checks:
            self._keep(replace(worded(check, self.text), chapter=HOW_SURE))
        self.record(f"{stem}.corrected.made", f"Has a ratio: {name}", found.exists)
        if not found.exists:
            return
        ratio, (below, above) = found.ratio, found.allowance
        self.record(f"{stem}.corrected", f"{ratio.label}: {name}", ratio, about=found.about)
        values: dict[str, tuple[str, Any]] = {
            "unadjusted": (f"{ratio.label}, unadjusted", found.unadjusted),
            "events": ("Events among those compared", int(sum(ratio.counts[::2]))),
            "corrected.allowance": ("Allowance for bias", ratio.derived(1, 1 / below, above)),
            "corrected.risk.reference": ("Risk with the reference", found.risks.reference),
            "corrected.risk.variant": ("Risk with the variant", found.risks.variant),
        }
        values |= {f"corrected.{key}": (TOTALS[key], count) for key, count in found.totals.items()}
        for id_, (label, value) in values.items():
            self.record(f"{stem}.{id_}", f"{label}: {name}", value)
        label = f"{{label}}, {name}, {{factor}}: {{level}}"
        self.record_each(found.groups, stem + ".corrected.{factor}.{code:slug}", label)
        self.record_each(found.parts, stem + ".corrected.reference.{part:slug}", "{part}")

    def _each(self, attempts: pd.DataFrame) -> list[Answer]:
        studies = {each.variant_name: each for each in self.study.each_variant}
        failed = failures(attempts)
        return [
            Answer.lacking(studies[key[0]], key[1], failed[key]) if key in failed else row["fit"]
            for key, row in labelled(attempts).iterrows()
        ]

    def answers(self, attempts: pd.DataFrame) -> None:
        """Record and show a grid's `attempts` at an answer, by variant and outcome.

        The first page takes its words from what is recorded here.
        """
        cells, is_several = {}, len(self.study.variants) > 1
        for found in self._each(attempts):
            results = "hospital" if found.outcome in STEMS else "outcomes"
            with self._recording(results, found.study, found.period):
                self._record(found)
            name, outcome = found.study.variant_name, self.words.key(found.outcome)
            if not found.exists:
                subject = f"{name}: {outcome.lower()}" if is_several else outcome
                self.note(f"**{subject}.** {found.doubts[0]}")
            elif self.text(found.ratio) != text.HIDDEN:
                cells[name, f"{outcome}\n{found.about['measure']}"] = self._cells(found)
        table = pd.DataFrame(cells.values(), pd.Index(cells, tupleize_cols=True))
        if cells:
            caption = (
                f"Each ratio to {self.study.compared_with}, and the range that gives its word."
            )
            self.table(
                table.rename_axis(["Variant", "Outcome"]), caption, grouped=True, folded=False
            )

    def _cells(self, found: Answer) -> dict[str, str]:
        counts = found.ratio.counts
        said = (
            found.word
            if found.word == "unsettled"
            else f"{found.word}\n{found.confidence} confidence"
        )
        return {
            "Ratio (95% interval)": self.text(found.ratio),
            "Range": " to ".join(map(text.number, found.range)),
            "Word": said.capitalize(),
            "Events, against the reference's": " against ".join(map(self.hide.count, counts[::2]))
            if found.outcome != "hospital_stay"
            else text.DASH,
        }

    def previous_cutoff(self, outcome: str, study: Study | None = None) -> date | None:
        """The day to which the build given as `--previous` followed an `outcome`, if it tells.

        `study` is that of a further variant.
        """
        question = (study or self.study).variant_id, outcome
        is_known = self._previous and question in self._previous.answers
        return self._previous.cutoff(question) if self._previous and is_known else None

    def record_refit(self, fit: Any) -> None:
        """Record a `fit` to that day, for the first page to compare."""
        outcome, study = fit.cohort.outcome, fit.study
        old = self._previous and self._previous.find((study.variant_id, outcome), "corrected")
        about: dict[str, Any] = {"cutoff": f"{self.previous_cutoff(outcome, study)}"}
        about["withheld"] = old.about.get("withheld", []) if old else []
        values: dict[str, tuple[str, Estimate | int]] = {"": (fit.ratio.label, fit.ratio)}
        values |= {f".{name}": (name.capitalize(), count) for name, count in fit.totals.items()}
        with self._recording("previous", study):
            for part, (what, value) in values.items():
                label = f"{what} at the previous cut-off: {self.words.key(outcome)}"
                self.record(f"{outcome}.refit{part}", label, value, about=about)

    def book_verdicts(self) -> dict[tuple[str, str], Verdict]:
        """The other chapters' answers from individual records, by variant and outcome."""
        records = self.book_records()[0]
        found = decide_each(records, self.study, sources=[*EVIDENCE, "simulated"])
        return {(name, v.outcome): v for name in found for v in found[name] if v.people}
