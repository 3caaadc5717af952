"""The cohorts that a study's community tests give, made once and kept while in use."""

from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from helpers import data, models
from helpers.data import Dataset, Study


class CompleteCases(models.Cohort):
    """Tests with a known status, `followed` to one outcome: rows, and what was excluded."""

    def __init__(self, followed: Dataset) -> None:
        super().__init__(
            models.Cohort(followed.rows).assign(**data.stratum_dates(followed.rows)).rows
        )
        self.excluded, self.amended = followed.excluded, followed.amended

    @cached_property
    def events(self) -> pd.Series:
        """The number of events without the variant, at 0, and with it, at 1."""
        variant = self.rows["variant"][self.rows["event"]]
        return pd.Series([(variant == 0).sum(), (variant == 1).sum()])

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """The last day on which anyone was followed."""
        return (self.rows["date"] + pd.to_timedelta(self.rows["time"] // 1, "D")).max()

    def shifted(self, days: int) -> models.Cohort:
        """The same people, with the stratum dates of those who had the event moved by `days`."""
        return self.assign(**data.stratum_dates(self.rows, days))


class Cohorts:
    """The community `tests` of a `study`, to follow up in any way. `main` is the study's model.

    A cohort lacks the Ct values, and the dates of outcomes, unless the main model uses them.
    """

    def __init__(self, tests: Dataset, study: Study) -> None:
        self.tests, self.study, self.main = tests, study, data.main_model(study, tests.rows)
        self._kept: dict[str, CompleteCases] = {}

    @cached_property
    def _typed(self) -> Dataset:
        tests = self.main.slim(self.tests, *data.OUTCOMES)
        return tests.without({"Variant status missing": tests.rows["variant"].isna()})

    def complete_cases(
        self, outcome: str = "death", as_of: date | None = None, **changes: Any
    ) -> CompleteCases:
        """The tests with a known status, followed to an `outcome` by the study's rules.

        `as_of` takes the records as they stood on that day. `changes` go to `data.follow_up`.
        """
        if not (as_of or changes) and outcome in self._kept:
            return self._kept[outcome]
        tests = self.main.slim(self._typed, outcome)
        if as_of:
            self._kept.clear()  # the chapter has moved on to other cohorts, which need the room
            tests, changes = data.as_of(tests, as_of), {"cutoff": as_of} | changes
        followed = data.follow_up(tests, **self.study.rules_for(outcome) | changes)
        cohort = CompleteCases(followed.dropping(f"{outcome}_date", "death_date"))
        if not changes:
            self._kept[outcome] = cohort
        return cohort
