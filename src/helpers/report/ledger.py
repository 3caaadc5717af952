"""What a page adds to the build's results, and what of each may be published."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from helpers.environment import settings
from helpers.report.disclosure import Disclosure
from helpers.report.words import EVENT_WORDS, EventWords
from helpers.results.estimate import INTERVAL, Estimate
from helpers.results.records import Check, Records, Result, id_for
from helpers.study import Study

OPENED: list[Records] = []  # those of the chapter that a build is running, for it to collect


class Ledger(Records):
    """The `results` and `checks` of a `chapter` of a `study`, and the `source` now in use.

    An id starts with the name of its `file`.
    """

    def __init__(self, chapter: str, study: Study, file: str) -> None:
        super().__init__()
        self.chapter, self.study, self.file, self.variant = chapter, study, file, study.variant_id
        self.source = "real" if study.pinned else "user" if study.own_files else "published"
        self.period: tuple[str, ...] = ()
        self._hide, self._followed = Disclosure.of(study), ""
        if settings.current().workspace:
            OPENED.append(self)

    def covers(self, dates: pd.Series) -> None:
        """Note that what is recorded from now on rests on data with these `dates`."""
        self.period = tuple(f"{day:%Y-%m-%d}" for day in self._hide.span(dates))

    def follows(self, outcome: str) -> EventWords:
        """Note that the page's own file is now of this main `outcome`, and give its words."""
        self._followed = outcome
        return EVENT_WORDS[outcome]

    def add(self, id_: str, label: str, value: float | Iterable[float], **fields: Any) -> None:
        """Add a count, a number or an interval, unless it is blank. `fields` are a `Result`'s."""
        if isinstance(value, Iterable):
            values = [float(part) for part in value]
        else:
            values = [int(value) if isinstance(value, int | np.integer | np.bool_) else value]
        if not math.isfinite(values[0]):
            return
        known: dict[str, Any] = dict(zip(INTERVAL, values, strict=False), variant=self.variant)
        if self._followed and "outcome" not in fields and id_.startswith(f"{self.file}."):
            known |= {"outcome": self._followed, "follows_main": True}
        if "comparison" in fields:
            known["period"] = self.period
        if isinstance(value, Estimate):
            known |= {k: getattr(value, k) for k in ("scale", "noise", "converged", "counts")}
        stem, id_ = id_, id_for(id_, self.variant)
        while id_ in self.results and self.results[id_].label != label:  # two labels, one slug
            id_ = id_for(stem := f"{stem}_", self.variant)
        self.results[id_] = Result(id_, label, **known | fields)

    def publishable(self, value: float | Iterable[float], public: bool) -> Estimate | None:
        """What a page would show of a `value`, by its type; or all of it, if it is `public`."""
        if not self._hide.applies:
            return None
        if public or isinstance(value, bool | np.bool_):
            return Estimate(*[*np.ravel(np.array(value, float)), np.nan, np.nan][:3])
        if isinstance(value, Estimate):
            return self.publishable_row(self._hide.shown(value).to_dict("records")[0])
        if isinstance(value, int | np.integer):
            count = float(self._hide.rounded(np.array(value)))
            return None if np.isnan(count) else Estimate(count, np.nan, np.nan)
        return None

    def publishable_row(self, shown: Mapping[str, Any]) -> Estimate | None:
        """A row of estimates that has been `shown`, with its counts rounded."""
        if shown["hidden"] or not self._hide.applies:
            return None
        found = Estimate.from_row(shown)
        return found.described(counts=self._hide.rounded_counts(found.counts))

    def keep(self, check: Check) -> Check:
        """Record a `check`, and give it back with its chapter, source and variant."""
        chapter = check.chapter or self.chapter
        check = replace(
            check, chapter=chapter, source=self.source, variant=check.variant or self.variant
        )
        self.checks[check.id] = check
        return check
