"""What a page adds to the build's results and checks, and what it may read of the other pages'."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT
from helpers.errors import AnalysisError, CannotSay, reason
from helpers.report import inline, markup, text
from helpers.report.words import EVENT_WORDS, EventWords
from helpers.report.writer import Writer
from helpers.results.builds import Build, read_build
from helpers.results.estimate import Estimate
from helpers.results.files import Ledger, as_frame, read_records
from helpers.results.records import OUTCOMES, Check, Records
from helpers.results.wording import not_made, of_the_file, worded
from helpers.study import Study


class Recorder(Writer):
    """The half of a `Page` that keeps records."""

    def __init__(self, chapter: str, study: Study, results: str | None = None) -> None:
        super().__init__("_".join(filter(None, [chapter, study.variant_id])), study)
        self.results, self._settings = results or chapter, settings.current()
        self._ledger = Ledger(self._settings.workspace, study.variant_id)
        self._period: tuple[str, ...] = ()

    def covers(self, dates: pd.Series) -> None:
        """Note that what is recorded from now on rests on data with these `dates`."""
        self._period = tuple(f"{day:%Y-%m-%d}" for day in self.hide.span(dates))

    def follows(self, outcome: str) -> EventWords:
        """Note that what is recorded is of this main `outcome`, and give the words for it."""
        self._ledger.outcome = outcome
        return EVENT_WORDS[outcome]

    def _shown(self, value: float | Iterable[float], public: bool = False) -> Estimate | None:
        """What may be published of a result: what a page would show of it."""
        if not self.hide.applies:
            return None
        if public or isinstance(value, bool | np.bool_):
            return Estimate(*[*np.ravel(np.array(value, float)), np.nan, np.nan][:3])
        if isinstance(value, Estimate):
            return self._publishable(self.hide.shown(value).to_dict("records")[0])
        if isinstance(value, int | np.integer):
            count = float(self.hide.rounded(np.array(value)))
            return None if np.isnan(count) else Estimate(count, np.nan, np.nan)
        return None

    def _publishable(self, shown: Mapping[str, Any]) -> Estimate | None:
        found = Estimate.from_row(shown)
        counts = self.hide.rounded_counts(found.counts)
        return None if shown["hidden"] else found.described(counts=counts)

    def _add(self, id_: str, label: str, value: Any, source: str, **fields: Any) -> None:
        self._ledger.add(id_, label, value, source, self._period, **fields)

    def record(
        self,
        id_: str,
        label: str,
        value: float | Iterable[float],
        source: str | None = None,
        about: Mapping[str, Any] | None = None,
        *,
        public: bool = False,
    ) -> None:
        """Add a `value` to the results under an `id_` and `label`, unless it is blank.

        Its type says what is published: an estimate as a page shows it, a whole number as a count,
        and True or False as it is. Any other number is withheld, unless it is declared `public`, as
        a lag or a test statistic may be. Its `source` is by default the page's. `about` says how it
        was fitted, and is published but for any keys that it lists as "withheld".
        """
        fields = {"shown": self._shown(value, public), "about": about or {}}
        self._add(f"{self.results}.{id_}", label, value, source or self.source, **fields)
        self._ledger.write(self.results)

    def record_each(self, estimates: pd.DataFrame, id_: str, label: str | None = None) -> None:
        """Record each row of `estimates`. `id_` and `label` name columns, like "hfr.{region:slug}".

        By default the label is the row's own, followed by the words for its id's columns.
        """
        label = label or ", ".join(f"{{{name}}}" for name in ["label", *text.fields(id_)])
        exact, shown = self.hide.flagged(estimates), self.hide.shown(estimates)
        for row, safe in zip(exact.to_dict("records"), shown.to_dict("records"), strict=True):
            if row["reference"]:
                continue
            full_id = f"{self.results}.{text.fill(id_, row)}"
            words, source = self._describe(label, row), row.get("source", self.source)
            published = self._publishable(safe) if self.hide.applies else None
            value = Estimate.from_row(row)
            self._add(full_id, words.removeprefix(", "), value, source, shown=published)
        self._ledger.write(self.results)

    @cached_property
    def _previous(self) -> Build | None:
        return read_build(self._settings.previous) if self._settings.previous else None

    def _describe(self, template: str, row: Mapping[str, Any]) -> str:
        words = {name: self.words.value(name, row[name]) for name in text.fields(template)}
        return text.fill(template, words)

    def text(self, estimate: Estimate) -> str:
        """An `estimate` and its interval, on its own scale; or "hidden"."""
        return str(text.phrases(self.hide.shown(estimate))[0])

    def _keep(self, check: Check) -> Check:
        chapter = check.chapter or self.chapter
        check = replace(check, chapter=chapter, source=self.source, variant=self._ledger.variant)
        self._ledger.checks[check.id] = check
        self._ledger.write("checks")
        return check

    def checks(
        self, name: str, make: Callable[[str], Check | None], outcomes: Iterable[str], **words: str
    ) -> None:
        """Make a check of each of the `outcomes`, show how it went, and send it to the first page.

        `make` gives the `Check` of one outcome, or None if it does not apply. If it raises an
        AnalysisError, the check could not be made. The `name` is like "areas.placebo". The book's
        own checks are worded in data/checks.yml; for another, give the same keys as `words`.
        """
        comparison, _, last = name.partition(".")
        kept = []
        for outcome in outcomes:
            try:
                check = make(outcome)
            except AnalysisError as error:
                check = not_made(reason(error))
            if check is not None:
                check = replace(check, comparison=comparison, outcome=outcome, name=last)
                kept.append(self._keep(worded(check, self.text, words)))
        self.show_checks(kept)

    def show_checks(self, checks: Iterable[Check]) -> None:
        """Say how these `checks` went. Those with the same finding share a line."""
        names = {each.variant_id: f"{each.variant_name}: " for each in self.study.each_variant}
        alike = dict[tuple, list[Check]]()
        for check in checks:
            alike.setdefault((check.variant, check.finding, check.status), []).append(check)
        for (variant, finding, status), same in alike.items():
            which = text.listed([self.words.key(each.outcome) for each in same]).capitalize()
            which = names[variant] + which.lower() if len(names) > 1 else which
            self._emit(markup.check(f"**{which}.** {finding}", status, [c.anchor for c in same]))
        for rule in dict.fromkeys(same[0].rule for same in alike.values() if same[0].rule):
            self.note(f"It is a doubt if {rule}.", "small")

    def no_estimate(
        self, comparison: str, reasons: Mapping[str, str], name: str = "events"
    ) -> None:
        """Say, here and on the first page, the `reasons` why outcomes have no estimate.

        Each is recorded as the failed check `name` of the `comparison`, "people" or "areas".
        """
        for outcome, why in reasons.items():
            place: Any = {"comparison": comparison, "outcome": outcome, "name": name}
            self._keep(Check(True, finding=f"There is no estimate: {why}.", **place))
            self.note(f"**{OUTCOMES[outcome]}** has no estimate: {why}.")

    def check_file(self, about: str, dataset: Any) -> None:
        """Put the doubts of a `dataset` beside the verdict `about`, like "areas.death"."""
        comparison, _, outcome = about.partition(".")
        if check := of_the_file(dataset.doubts, outcome):
            self._keep(replace(check, comparison=comparison))

    def book_records(self) -> tuple[Records, dict[str, str]]:
        """The other chapters' records, as they may be shown; and why any was left out."""
        if self._settings.scratch:
            records = read_records(self._settings.scratch / "results")
            records = records.gated() if self.hide.applies else records
            inline.keep_as_text(r.label for r in records.results.values() if r.analysis == "part")
            reasons = {each.name: each.left_out for each in self.contents if each.left_out}
            if records.results or not self.study.is_alpha:
                return records, reasons
        if not self.study.is_alpha:
            raise CannotSay("it sums up a build. Run `severity build --study FILE`")
        self.note("This page ran alone, so it shows the stored results of the last full build.")
        return read_records(BOOK_ROOT / "book" / "results"), {}

    def book_results(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """`book_records`, with the records as one frame by id."""
        records, reasons = self.book_records()
        return as_frame(records), reasons

    @property
    def contents(self) -> tuple[settings.Entry, ...]:
        """Each analysis in this build: its `name`, `title`, `sources` and why it was `left_out`."""
        return self._settings.contents
