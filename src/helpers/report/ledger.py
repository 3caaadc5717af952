"""What a page adds to the build's results, and what of each may be published."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from helpers.environment import settings
from helpers.report.disclosure import Disclosure
from helpers.report.words import EVENT_WORDS, EventWords
from helpers.results.estimate import Estimate
from helpers.results.files import Ledger
from helpers.results.records import Check
from helpers.study import Study


class PageLedger(Ledger):
    """The `results` and `checks` of a `chapter` of a `study`, and the `source` now in use.

    An id starts with the name of its `file`.
    """

    def __init__(self, chapter: str, study: Study, file: str) -> None:
        super().__init__(settings.current().workspace, study.variant_id)
        self.chapter, self.study, self.file = chapter, study, file
        self.source = "real" if study.pinned else "user" if study.own_files else "published"
        self.period: tuple[str, ...] = ()
        self._hide = Disclosure.of(study)

    def covers(self, dates: pd.Series) -> None:
        """Note that what is recorded from now on rests on data with these `dates`."""
        self.period = tuple(f"{day:%Y-%m-%d}" for day in self._hide.span(dates))

    def follows(self, outcome: str) -> EventWords:
        """Note that what is recorded is of this main `outcome`, and give the words for it."""
        self.outcome = outcome
        return EVENT_WORDS[outcome]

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
        check = replace(check, chapter=chapter, source=self.source, variant=self.variant)
        self.checks[check.id] = check
        self.write("checks")
        return check
