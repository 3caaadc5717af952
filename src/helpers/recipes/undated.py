"""The checks and risks of a fit to people with no dates, such as a table's."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from helpers import models
from helpers.data.cohorts.undated import period_days
from helpers.errors import AnalysisError
from helpers.recipes.checks import NOTABLE, Checks, allowing
from helpers.recipes.fits import Fit
from helpers.results.allowance import Allowance, covering
from helpers.results.answer import Risks
from helpers.results.estimate import Counts, Estimate, Z
from helpers.results.records import Check

NEWTON_STEPS = 60


def lacking(fit: Fit) -> list[str]:
    """Which of age and period a `fit` does not hold. A column with one value holds nothing."""
    design, rows = fit.design, fit.people.rows
    held = [name for name in [*design.columns, *design.strata] if rows[name].nunique() > 1]
    meanings = {design.stands_for.get(name, name) for name in held}
    return [name for name in ("age", "period") if name not in meanings]


class UndatedChecks(Checks):
    """Those that need no date, and those that the lack of dates calls for."""

    @property
    def every(self) -> list[Callable[[], Check | None]]:
        return [
            self.file, self.no_age, self.no_period, self.coarse, self.events, self.confounders,
            self.ages, self.mixture, self.columns, self.withheld,
        ]  # fmt: skip

    @property
    def wanted(self) -> list[str]:
        return ["vaccination", "reinfection"]

    def no_age(self) -> Check:
        return Check("age" in lacking(self.fit), grave=True)

    def no_period(self) -> Check:
        return Check("period" in lacking(self.fit), grave=True)

    def _growth(self) -> float:
        """The daily factor in the variant's odds. It is assumed, unless the periods are dates."""
        days = period_days(self.people["period"])
        mild = self.people[["variant"]].assign(day=days)[~self.people["event"]]
        with suppress(AnalysisError):
            return models.logistic("day", mild, event="variant").ratio("day").estimate
        return self.assumed.growth

    def coarse(self) -> Check | None:
        """It never passes. If the badly ill are tested late, a growing variant looks mild."""
        if "period" in lacking(self.fit):
            return None
        assumed, growth = self.assumed, self._growth()
        either_way = max(assumed.lacking, Allowance.of(growth**assumed.least_days).factor)
        parts = [Allowance(either_way, either_way), Allowance.of(growth**assumed.unknown_days)]
        check = allowing(Allowance.combined(parts), True, growth=growth)
        return replace(check, grave=True, way="")

    def withheld(self) -> Check | None:
        if not (extremes := [each.ratio for each in self.fit.extremes]):
            return None
        least, most = (each.derived(each.estimate) for each in extremes)
        allowance = covering(self.fit.ratio, extremes, self.allowance)
        return allowing(allowance, most.estimate > NOTABLE * least.estimate, least=least, most=most)


def risks(fit: Fit) -> Risks:
    """The risk of all the people that a `fit` compares, with each lineage."""
    rows, effect = fit.people.rows, np.log(fit.ratio.estimate)
    kinds = {"stratum": fit.design.stratum(rows), "score": fit.score.to_numpy()[fit.positions]}
    weight = rows.get("weight", 1.0)
    people = rows[["variant", "time"]].assign(**kinds, people=weight, events=weight * rows["event"])
    cells = people.groupby([*kinds, "variant"]).sum().reset_index()
    stratum, is_rate = cells["stratum"], fit.design.measure == "rate ratio"

    def expected(log: pd.Series) -> pd.Series:
        return cells["time"] * np.exp(log) if is_rate else cells["people"] * special.expit(log)

    def by_stratum(values: pd.Series) -> pd.Series:
        return values.groupby(stratum).transform("sum")

    level, seen = cells["score"], by_stratum(cells["events"])
    for _ in range(NEWTON_STEPS):  # a stratum with no event runs off towards no risk
        due = expected(level + effect * cells["variant"])
        slope = by_stratum(due if is_rate else due * (1 - due / cells["people"]))
        level = level + ((seen - by_stratum(due)) / (slope + 1e-12)).clip(-1, 1)
    events = float(rows["event"].sum())
    share = np.average(cells["variant"], weights=cells["events"])
    variance = 1 / events if is_rate else 1 / events + 1 / (len(rows) - events)
    facts = {"scale": "percent", "label": "Risk", "counts": Counts(events, len(rows) - events)}

    def risk(shift: float, distance: float) -> Estimate:
        error = np.sqrt(variance + (distance * fit.ratio.log_error) ** 2)
        sums = (expected(level + shift + Z * error * n).sum() for n in (0, -1, 1))
        return Estimate(*(min(each / cells["people"].sum(), 1) for each in sums)).described(**facts)

    return Risks(risk(0, share), risk(effect, 1 - share))
