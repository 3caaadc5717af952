"""A fitted Cox or Fine-Gray model, and the questions that can be put to it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from helpers.errors import AnalysisError, CannotSay
from helpers.models.derived import ChiSquare
from helpers.models.fitting.newton import invert
from helpers.models.fitting.separation import FARTHEST, FARTHEST_ON_A_CURVE, require_finite
from helpers.models.fitting.summaries import Shown, ratio_summary
from helpers.models.survival.risk_sets import RiskSets, Sums
from helpers.models.survival.sides import sides
from helpers.results.estimate import (
    INTERVAL,
    Counts,
    Estimate,
    GroupNote,
    in_columns,
    tabulate,
    with_facts,
)

TimeBasis = Mapping[str, Callable[[np.ndarray], np.ndarray]]
FEW_EVENTS = 8


def product_limit(events: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """The Kaplan-Meier curve just before each time, along the last axis."""
    after = np.cumprod(1 - events / np.maximum(at_risk, 1), axis=-1)
    return np.concatenate([np.ones_like(after[..., :1]), after[..., :-1]], axis=-1)


@dataclass(frozen=True, repr=False, eq=False)
class HazardFit(Shown):
    """Log hazard ratios as `coefficients`, with their `covariance`, a sandwich if `robust`.

    The partial `log_likelihood` is of so many `rows` and `deaths`. `left_out` counts the rows with
    gaps, and `row_notes` says why. `problems` gives the cause for each column with no estimate;
    asking for its ratio is an error. `terms` has each column's term in the formula, `time_basis`
    the functions of time, and `label` the ratios' name. `plain_covariance` is never a sandwich.

    The methods work from `data`, the mask of its `complete` rows, the `positions` of those in a
    stratum with a death, the risk `sets`, and `event_survival`, the Kaplan-Meier curve at each set.
    """

    coefficients: pd.Series
    covariance: pd.DataFrame
    log_likelihood: float
    robust: bool
    rows: int
    left_out: int
    deaths: int
    problems: dict[str, str]
    row_notes: list[str]
    terms: pd.Series
    time_basis: TimeBasis
    sets: RiskSets = field(kw_only=True)
    data: pd.DataFrame = field(kw_only=True)
    complete: np.ndarray = field(kw_only=True)
    positions: np.ndarray = field(kw_only=True)
    event_survival: np.ndarray = field(kw_only=True)
    label: str = field(kw_only=True, default="Hazard ratio")
    plain_covariance: pd.DataFrame | None = field(kw_only=True, default=None)

    @property
    def summary(self) -> pd.DataFrame:
        """Each column's ratio, with its 95% limits, its P value and its counts."""
        return ratio_summary(self.terms.index, self.ratio)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        size = f"{self.deaths:,} events in {self.strata:,} strata, among {self.rows:,} rows"
        return f"{self.label}s, from {size}", self.summary[[*INTERVAL, "p"]]

    @property
    def notes(self) -> list[str]:
        """Sentences on the rows and terms that the fit could not use."""
        notes = list(self.row_notes)
        for name, cause in self.problems.items():
            counts = self.counts(name)
            fewest = min(sum(counts[:2]), sum(counts[2:]), self._fewest_events)
            notes.append(GroupNote(f"`{name}` {cause}.", fewest))
        return notes

    @property
    def strata(self) -> int:
        """The number of strata that hold a death."""
        return len(np.unique(self.sets.event_stratum))

    def counts(self, column: str, among: np.ndarray | slice = slice(None)) -> Counts:
        """The deaths and survivors in the two groups that a `column` compares.

        `among` picks the deaths that count, for an estimate that rests on only some of them.
        """
        deaths, found = self.positions[self.sets.deaths], []
        for side in sides(column, self.data, self.complete, self.positions, self.terms):
            events = side[deaths[among]].sum()
            found += [events, np.count_nonzero(side) - events]
        return Counts(*map(float, found))

    @property
    def _death_times(self) -> np.ndarray:
        return self.sets.event_time[self.sets.death_event]

    @cached_property
    def _fewest_events(self) -> float:
        """The fewest deaths, other than none, in any group that the model compares."""
        events = [n for name in self.terms.index for n in self.counts(name)[::2] if n > 0]
        return min([self.deaths, *events])

    def _refusal(self, cause: str) -> CannotSay:
        """To say which group has no events would tell where a few others lie."""
        if "collinear" in cause or self._fewest_events >= FEW_EVENTS:
            return CannotSay(cause)
        return CannotSay(f"a group has fewer than {FEW_EVENTS} events")

    def _contrast(self, weights: pd.Series, farthest: float = FARTHEST) -> Estimate:
        for name in weights.index:
            if name in self.problems:
                raise self._refusal(f"`{name}` {self.problems[name]}")
            if name not in self.coefficients:
                raise CannotSay(f"`{name}` is not in the model")
        names, by = weights.index, weights.to_numpy(float)
        places = [self.coefficients.index.get_loc(name) for name in names]
        variance, plain = (
            by @ each.to_numpy()[np.ix_(places, places)] @ by if each is not None else 0
            for each in (self.covariance, self.plain_covariance)
        )
        value = by @ self.coefficients.to_numpy()[places]
        span = max(self.sets.spread[self.terms.index.get_loc(name)] for name in names)
        require_finite(names[0], value, variance, plain, span=span, farthest=farthest)
        return Estimate.from_log(value, np.sqrt(max(variance, 0)))

    def ratio(
        self, contrast: str | Mapping[str, float], during: tuple[float, float] = (-np.inf, np.inf)
    ) -> Estimate:
        """The hazard ratio of a `contrast`: one column, or a mapping of columns to weights.

        If it holds only `during` a period, after the first time and up to the second, only the
        deaths in that period are among its counts.
        """
        weights = pd.Series({contrast: 1.0} if isinstance(contrast, str) else contrast)
        ratio = self._contrast(weights)
        among = (self._death_times > during[0]) & (self._death_times <= during[1])
        for name, cause in self.problems.items():
            # With offsets for all other times, the column would stand in for a dropped one.
            if not among.all() and "collinear" in cause and name.split(":")[0] in weights.index:
                raise CannotSay("no event in that time compares the two groups")
        # Of several columns, the one with the fewest behind it decides what may be shown.
        counts = min(
            (self.counts(name, among) for name in weights.index),
            key=lambda each: min(count for count in each if count),
        )
        is_bare = self.strata == self.terms.nunique() == 1 and counts[:2] != counts[2:]
        workings = {"unadjusted": "hazard"} if is_bare else {}
        return ratio.described(label=self.label, counts=counts, workings=workings)

    def ratio_by_day(self, column: str, days: Iterable[float]) -> pd.DataFrame:
        """A `column`'s hazard ratio on each of `days`, with its time interactions.

        A day on which the data put no useful limit on it is blank.
        """
        found, fixed = {}, {column: 1.0} if column in self.terms else {}
        failures: list[AnalysisError] = []
        for day in days:
            time = np.array(day)
            products = {f"{column}:{name}": float(f(time)) for name, f in self.time_basis.items()}
            try:
                weights = pd.Series(fixed | products or {column: 1.0})
                found[day] = self._contrast(weights, FARTHEST_ON_A_CURVE)
            except AnalysisError as error:
                found[day] = Estimate(np.nan, np.nan, np.nan)
                failures.append(error)
        if failures and len(failures) == len(found):
            raise failures[0]
        frame = pd.DataFrame(found.values(), pd.Index(found, name="day"))
        return with_facts(frame, label=self.label, **self.counts(column)._asdict())

    def _or_blank(self, name: str) -> Estimate:
        try:
            return self.ratio(name)
        except AnalysisError:
            blank = Estimate(np.nan, np.nan, np.nan)
            return blank.described(label=self.label, counts=self.counts(name))

    def _levels(self, factor: str, reference: str | None = None) -> dict[str, Estimate]:
        values = self.data[factor].iloc[self.positions].cat.remove_unused_categories()
        first, *others = values.cat.categories
        if reference not in (None, first):
            raise CannotSay(f"the reference `{factor}[{reference}]` has no rows to compare")
        counts = self.counts(f"{factor}[{first}]")
        found = {first: Estimate(1, np.nan, np.nan).described(label=self.label, counts=counts)}
        return found | {level: self._or_blank(f"{factor}[{level}]") for level in others}

    def ratios(self, factor: str, reference: str | None = None) -> pd.DataFrame:
        """The hazard ratios and deaths at each level of the column `factor`, its reference first.

        Naming the `reference` checks that the fit could use it.
        """
        found = self._levels(factor, reference)
        frame = pd.DataFrame([r._asdict() | r.facts for r in found.values()], list(found))
        return frame.assign(deaths=self.deaths_by(factor)[list(found)].to_numpy())

    def all_ratios(self, **references: str) -> pd.DataFrame:
        """A row for each `factor` and `level` of the model, but for splines.

        A factor's first level is its `reference`. Any named in `references` must have deaths.
        """
        found: dict[tuple[str, str], pd.DataFrame | Estimate] = {}
        for term in dict.fromkeys([*references, *self.terms]):
            if term in self.data and self.data[term].dtype == "category":
                (first, base), *others = self._levels(term, references.get(term)).items()
                if term in references and not base.counts.events:
                    raise self._refusal(f"the reference, {first}, has no events")
                found[term, first] = in_columns(base).assign(reference=True)
                found |= {(term, level): ratio for level, ratio in others}
            elif "spline(" not in term:
                for name in self.terms.index[self.terms == term]:
                    found[term, "Per unit" if name == term else name] = self._or_blank(name)
        return tabulate(found, "factor", "level")

    def deaths_by(self, column: str) -> pd.Series:
        """The model's deaths at each value of a `column` of the data."""
        return self.data[column].iloc[self.positions[self.sets.deaths]].value_counts()

    def test_against(self, smaller: "HazardFit") -> ChiSquare:
        """Test the terms that `smaller` lacks: by likelihood ratio, or by Wald if robust."""
        extra = self.coefficients.index.difference(smaller.coefficients.index)
        if self.rows != smaller.rows:
            raise CannotSay("the two models were fitted to different rows")
        if extra.empty:
            raise CannotSay("none of the added terms can be estimated")
        if not self.robust:
            gain = self.log_likelihood - smaller.log_likelihood
            return ChiSquare.of(2 * gain, len(self.coefficients) - len(smaller.coefficients))
        for name in extra.intersection(list(self.problems)):
            raise self._refusal(f"`{name}` {self.problems[name]}")
        beta = self.coefficients[extra].to_numpy()
        precision = invert(self.covariance.loc[extra, extra].to_numpy())
        return ChiSquare.of(beta @ precision @ beta, len(extra))

    @cached_property
    def _sums(self) -> Sums:
        return self.sets.sums(self.coefficients.reindex(self.terms.index, fill_value=0).to_numpy())

    @property
    def _estimable(self) -> np.ndarray:
        return ~self.terms.index.isin(self.problems)

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Scaled residuals, indexed by time of death: their mean at t estimates log HR(t)."""
        used = self._estimable
        variance = invert(self.sets.information(self._sums)[np.ix_(used, used)])
        scaled = self.sets.schoenfeld(self._sums)[:, used] @ variance * self.sets.death_weight.sum()
        time = pd.Index(self._death_times, name="time")
        names = self.terms.index[used]
        return pd.DataFrame(scaled + self.coefficients[names].to_numpy(), time, names).sort_index()

    def proportionality(self) -> pd.DataFrame:
        """Score tests of each term against Kaplan-Meier time, as R's `cox.zph` gives them."""
        g = 1 - self.event_survival[self.sets.death_event]
        g, used = g - g.mean(), self._estimable
        if np.ptp(g) == 0:
            raise CannotSay("every event is on the same day, so time cannot be tested")
        plain, cross, square = (
            self.sets.information(self._sums, g**power)[np.ix_(used, used)] for power in range(3)
        )
        score = (self.sets.death_weight * g) @ self.sets.schoenfeld(self._sums)[:, used]
        variance = square - cross @ invert(plain) @ cross
        terms = self.terms[used].to_numpy()
        parts = {term: terms == term for term in terms} | {"All terms": np.ones(len(terms), bool)}
        tests = [
            ChiSquare.of(score[i] @ invert(variance[np.ix_(i, i)]) @ score[i], int(i.sum()))
            for i in parts.values()
        ]
        return pd.DataFrame(tests, list(parts))

    def mean_incidence(self, among: pd.Series, days: np.ndarray) -> pd.Series:
        """Predicted cumulative incidence on `days`, averaged over the model's rows in `among`."""
        sets, chosen = self.sets, among.to_numpy()[self.positions]
        if sets.varying.shape[1]:
            raise CannotSay("predictions need a model with no time interaction")
        steps = np.zeros((sets.rows.stratum.max() + 1, len(days) + 1))
        places = (sets.event_stratum, np.searchsorted(days, sets.event_time))
        np.add.at(steps, places, sets.per_event(self._sums.hazard))
        baseline = steps.cumsum(axis=1)[sets.rows.stratum[chosen], :-1]
        risks = -np.expm1(-baseline * self._sums.risk[sets.pattern[chosen], None])
        # Rows in a stratum with no deaths add nothing above the line, but count below it.
        return pd.Series(risks.sum(axis=0) / (among.to_numpy() & self.complete).sum(), days)
