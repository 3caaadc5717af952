"""What a page adds to the build's results and checks, and what it may read of the other pages'."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import yaml

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT
from helpers.environment.sentences import leads
from helpers.errors import AnalysisError, CannotSay, reason
from helpers.report import inline, markup, text
from helpers.report.words import EVENT_WORDS, EventWords
from helpers.report.writer import Writer
from helpers.results.builds import Build, read_build
from helpers.results.estimate import Estimate
from helpers.results.files import Ledger, as_frame, read_records
from helpers.results.records import OUTCOMES, Check, Records
from helpers.study import Study


@cache
def _wording() -> dict[str, dict[str, str]]:
    return dict(yaml.safe_load((BOOK_ROOT / "data" / "checks.yml").read_bytes()))


class Recorder(Writer):
    """The half of a `Page` that keeps records."""

    def __init__(self, chapter: str, study: Study, results: str | None = None) -> None:
        super().__init__("_".join(filter(None, [chapter, study.variant_id])), study)
        self.results, self._settings = results or chapter, settings.current()
        self._ledger = Ledger(self._settings.workspace, study.variant_id)
        self._period: tuple[str, ...] = ()

    def covers(self, dates: pd.Series, cutoff: date | None = None) -> None:
        """Note that what is recorded from now on rests on data with these `dates`.

        A last date that is widened to its week stops at a `cutoff` that may be published.
        """
        first, last = self.hide.span(dates)
        self._period = (
            f"{first:%Y-%m-%d}",
            f"{min(last.date(), cutoff or date.max):%Y-%m-%d}",
        )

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

    def previous_cutoff(self, outcome: str) -> date | None:
        """The day to which the build given as `--previous` followed an `outcome`, if it tells."""
        question = self.study.variant_id, outcome
        is_known = self._previous and question in self._previous.answers
        return self._previous.cutoff(question) if self._previous and is_known else None

    def record_refit(self, outcome: str, ratio: Estimate, totals: Mapping[str, int]) -> None:
        """Record an `outcome`'s `ratio` and `totals` at that day, for the first page to compare."""
        old = self._previous and self._previous.find((self.study.variant_id, outcome), "corrected")
        about: dict[str, Any] = {"cutoff": f"{self.previous_cutoff(outcome)}"}
        about["withheld"] = old.about.get("withheld", []) if old else []
        values: dict[str, tuple] = {"": (ratio.label, ratio)}
        values |= {f".{name}": (name.capitalize(), count) for name, count in totals.items()}
        for part, (what, value) in values.items():
            label = f"{what} at the previous cut-off: {self.words.key(outcome)}"
            fields = {"shown": self._shown(value), "about": about}
            self._add(f"previous.{outcome}.refit{part}", label, value, self.source, **fields)
        self._ledger.write("previous")

    def _describe(self, template: str, row: Mapping[str, Any]) -> str:
        words = {name: self.words.value(name, row[name]) for name in text.fields(template)}
        return text.fill(template, words)

    def text(self, estimate: Estimate) -> str:
        """An `estimate` and its interval, on its own scale; or "hidden"."""
        return str(text.phrases(self.hide.shown(estimate))[0])

    def _keep(self, check: Check) -> Check:
        check = replace(
            check, chapter=self.chapter, source=self.source, variant=self._ledger.variant
        )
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
        words, alike = _wording().get(name, {}) | words, dict[tuple, list[Check]]()
        for outcome in outcomes:
            try:
                check = make(outcome)
            except AnalysisError as error:
                why = f"We could not check {words.get('title', last)}, as {reason(error)}."
                help_ = words.get("unmade", "")
                why = f"{why} {help_}".strip()
                check = Check(None, finding=why, doubt=why if help_ else "")
            if check is not None:
                check = replace(check, comparison=comparison, outcome=outcome, name=last)
                check = self._keep(self._worded(check, words))
                alike.setdefault((check.finding, check.status), []).append(check)
        for (finding, status), same in alike.items():
            which = text.listed([self.words.key(each.outcome) for each in same]).capitalize()
            self._emit(markup.check(f"**{which}.** {finding}", status, [c.anchor for c in same]))
        for rule in dict.fromkeys(same[0].rule for same in alike.values() if same[0].rule):
            self.note(f"It is a doubt if {rule}.", "small")

    def _worded(self, check: Check, words: Mapping[str, str]) -> Check:
        if check.failed is None:
            return check
        values = {k: self._measure(v) for k, v in {**check.measured, "limit": check.limit}.items()}
        said = {key: template for key, template in words.items() if key in ("finding", "rule")}
        if check.failed:
            said["doubt"] = words.get("doubt", "")
        else:
            said["finding"] = words.get("passed") or words["finding"]
        filled: Any = {key: template.format(**values) for key, template in said.items()}
        return replace(check, failed=bool(check.failed), **filled)

    def _measure(self, value: Any) -> Any:
        if isinstance(value, list):
            return text.listed(value) or "nothing"
        return self.text(value) if isinstance(value, Estimate) else value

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
        doubts = [each for each in dataset.doubts if getattr(each, "outcome", "") in ("", outcome)]
        if raised := leads(doubts):
            sentence = f"The file needs a second look. {'. '.join(dict.fromkeys(raised))}."
            grave = any(getattr(each, "grave", True) for each in doubts)
            place: Any = {"comparison": comparison, "outcome": outcome, "name": "file"}
            self._keep(Check(True, grave=grave, finding=sentence, **place))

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
