"""The cohorts that a study's community tests give, made once and kept while in use."""

from datetime import date
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from helpers import data, models
from helpers.data import Dataset, Study
from helpers.errors import CannotSay
from helpers.results import periods

FEWEST_STRATA = 30  # with an event, for errors by stratum: each gives one term of the sandwich


def weights(formula: str, rows: pd.DataFrame) -> pd.Series:
    """One over each of the `rows`' chance of a status, by a cauchit `formula` for "missing"."""
    return models.inverse_weights(models.binary_regression(formula, rows, "cauchit"))


def require_groups(rows: pd.DataFrame, study: Study) -> None:
    """Refuse `rows` with too few on one side for the `study` to say even that none had an event."""
    fewest = min((rows["variant"] == side).sum() for side in (0, 1))
    if study.threshold > 1 and fewest < study.least_shown:
        raise CannotSay(f"one of the two groups has fewer than {study.least_shown} people")


def with_status(rows: pd.DataFrame, **columns: pd.Series) -> models.Cohort:
    """Those `rows` whose status is known, with their values of any more `columns`."""
    known = rows["variant"].notna()
    return models.Cohort(rows[known]).assign(**{k: v[known] for k, v in columns.items()})


class CompleteCases(models.Cohort):
    """A `study`'s typed tests, `followed` to one outcome: rows, and what was excluded."""

    def __init__(self, followed: Dataset, study: Study) -> None:
        super().__init__(
            models.Cohort(followed.rows).assign(**data.stratum_dates(followed.rows)).rows
        )
        self.excluded, self.amended, self.study = followed.excluded, followed.amended, study

    @cached_property
    def events(self) -> pd.Series:
        """The number of events without the variant, at 0, and with it, at 1."""
        variant = self.rows["variant"][self.rows["event"]]
        return pd.Series([(variant == 0).sum(), (variant == 1).sum()])

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """The last day on which anyone was followed, as the `study` may publish it."""
        days = self.rows["date"] + pd.to_timedelta(self.rows["time"] // 1, "D")
        return periods.span(days, self.study.least_shown, self.study.cutoff_dates_an_event)[1]

    def forget(self) -> None:
        """Free what the fits have worked out. It takes much room, and little time to find again."""
        self._known.clear()

    def shifted(self, days: int) -> models.Cohort:
        """The same people, with the stratum dates of those who had the event moved by `days`."""
        return self.assign(**data.stratum_dates(self.rows, days))


class Cohorts:
    """The community `tests` of a `study`, to follow up in any way. `main` is the study's model.

    A cohort is followed to the `outcome`, which is by default the study's main one.
    A cohort lacks the Ct values, and the dates of outcomes, unless the main model uses them.
    """

    def __init__(self, tests: Dataset, study: Study, outcome: str | None = None) -> None:
        self.tests, self.study, self.main = tests, study, data.main_model(study, tests.rows)
        self.outcome = outcome or data.main_outcome(study, tests.rows)
        self._rules = study.rules_for(self.outcome)
        self._kept: dict[str, CompleteCases] = {}
        self._weights: dict[tuple, Any] = {}
        self._weighted = lru_cache(1)(self._weigh)  # one after another, fits often share a cohort

    @cached_property
    def _typed(self) -> Dataset:
        tests = self.main.slim(self.tests, *data.OUTCOMES)
        return tests.without({"Variant status missing": tests.rows["variant"].isna()})

    def complete_cases(
        self, outcome: str | None = None, as_of: date | None = None, **changes: Any
    ) -> CompleteCases:
        """The tests with a known status, followed to an `outcome` by the study's rules.

        `as_of` takes the records as they stood on that day. `changes` go to `data.follow_up`.
        """
        outcome = outcome or self.outcome
        for other in self._kept.keys() - {outcome}:
            self._kept[other].forget()
        if not (as_of or changes) and outcome in self._kept:
            return self._kept[outcome]
        tests = self.main.slim(self._typed, outcome)
        if as_of:
            self._kept.clear()  # the chapter has moved on to other cohorts, which need the room
            tests, changes = data.as_of(tests, as_of), {"cutoff": as_of} | changes
        followed = data.follow_up(tests, **self.study.rules_for(outcome) | changes)
        require_groups(followed.rows, self.study)
        cohort = CompleteCases(followed.dropping(f"{outcome}_date", "death_date"), self.study)
        if not changes:
            self._kept[outcome] = cohort
        return cohort

    def everyone(self, **changes: Any) -> pd.DataFrame:
        """All the tests, `missing` or not, followed up. `changes` go to `data.follow_up`."""
        tests = self.main.slim(self.tests, self.outcome)
        rows = data.follow_up(tests, **self._rules | changes).rows
        require_groups(rows, self.study)
        rows["missing"] = ~data.is_typed(rows)
        return rows

    def ends(self, **changes: Any) -> pd.DataFrame:
        """Only the `time` and `event` of `everyone` with these `changes`, such as other `days`."""
        needed = ["date", "variant", "death_date", "certified", "next_test", "end_date"]
        needed += [f"{self.outcome}_date", f"{self.outcome}_flag", "inpatient"]
        narrow = self.tests.dropping(*self.tests.rows.columns.difference(needed))
        return data.follow_up(narrow, **self._rules | changes).rows.filter(
            ["time", "event", "died"]
        )

    def weighted(self, own_start: bool = False, **changes: Any) -> models.Cohort:
        """The complete cases of `everyone` with these `changes`, each with its `weight`.

        With `own_start`, each area begins on its day in `data.local_starts`.
        """
        # Counting other deaths changes when follow-up ends, but not who is followed.
        counting = () if changes.get("full_follow_up") else ("days", "deaths")
        entry = {name: value for name, value in changes.items() if name not in counting}
        cohort = self._weighted(own_start, **entry)
        if entry == changes:
            return cohort
        return cohort.assign(**self.ends(**changes).loc[cohort.rows.index])

    def _weigh(self, own_start: bool, **changes: Any) -> models.Cohort:
        rows = self.everyone(**changes)
        if own_start:
            background = self.study.background_start, self.study.background_end
            rows = rows[rows["date"] >= data.local_starts(rows, *background)]
        who = own_start, len(rows), rows["date"].min(), rows["date"].max()
        if who not in self._weights:
            compared = rows["variant"].notna()
            self._weights[who] = weights(self.main.missingness, rows)[compared].to_numpy()
        return with_status(rows).assign(weight=self._weights[who])

    def p_voc_curves(self, priors: dict) -> tuple[dict[str, models.GrowthFit], dict[str, str]]:
        """`models.regional_growth` with these `priors`, fitted to the tests' own counts."""
        if self.study.variant_marker == "lineage":
            raise CannotSay("a lineage that is known by name needs no correction")
        counts = data.marker_counts(data.daily_counts(self.tests.rows), self.study)
        sampling = models.Sampling.of(self.study.seed, self.study.quick, target=1500)
        return models.regional_growth(counts, priors, sampling)


def faulty_tests(seed: int) -> tuple[Study, Dataset]:
    """A study, and tests simulated from a `seed`, with several of the faults of today's data."""
    scenario = data.simulate.Surveillance(
        rows=200_000,
        first_tested_in_hospital=0.8,
        incidental=0.006,
        contacts=0.02,
        typed=0.1,
        typed_if_admitted=0.3,
        escape_dose=1.6,
    )
    study = Study(variant_marker="lineage", variant_lineages=["NEW"])
    return study, data.tidy_records(
        data.simulate.line_list(seed, ratio=1.5, scenario=scenario), study
    )
