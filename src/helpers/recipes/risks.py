"""Absolute risks for today's cases, typed or not.

The design says how people differ. Their level comes from the latest weeks whose outcomes are in,
since it moves with who gets tested.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from helpers import models
from helpers.data.dataset import only
from helpers.errors import AnalysisError, CannotSay
from helpers.recipes.fits import Fit
from helpers.results.answer import Risks
from helpers.results.estimate import Counts, Estimate, Z

RECENT_DAYS, FEWEST_RECENT = 21, 100
REPORTING_DAYS, UNDATED_DAYS = 7, 14  # to wait for an event's report; and for one with no date
FEWEST_EVENTS, ENOUGH_EVENTS, PLENTY_OF_EVENTS, MOST_WEEKS = 30, 100, 1000, 8
SHIFT, CLEAR = np.log(1.25), 2  # a change of level counts if it is so large, and so many errors


def _on_everyone(fit: Fit) -> Fit:
    """The `fit` that best tells how the covariates bear on risk.

    If most events are not among the compared, it is of the whole cohort, in which anyone else
    has their week's share of the variant.
    """
    rows = fit.cohort.rows
    if 2 * fit.people.rows["event"].sum() >= rows["event"].sum():
        return fit
    weekly = rows["variant"].groupby(rows["week"], observed=False).mean().ffill().bfill()
    share = pd.Series(weekly.to_numpy()[rows["week"].cat.codes], rows.index)
    everyone = models.Cohort(rows).assign(variant=rows["variant"].fillna(share))
    design = replace(fit.design, weights=None, errors="plain")
    whole = Fit(design, replace(fit.cohort, rows=everyone.rows), fit.study, everyone)
    with suppress(AnalysisError):
        if whole.score.notna().any():
            return whole
    return fit


class _Level:
    """A `fit`'s cohort, with each one's chance of being of the two lineages and of the variant."""

    def __init__(self, fit: Fit, score: pd.Series) -> None:
        used = ["date", "week", "event", "time", "watched", "variant", "is_typed"]
        rows = only(fit.cohort.rows, used, score=score)
        rows = rows[score.notna()] if score.hasnans else rows
        self.odds, self.effect = fit.design.measure == "odds ratio", np.log(fit.ratio.estimate)
        self.ago = (fit.cohort.last_days[fit.cohort.outcome] - rows["date"]).dt.days.to_numpy()
        self.event, self.score = rows["event"].to_numpy(), rows["score"].to_numpy()
        self.is_compared = rows["variant"].notna().to_numpy()

        cell = 2 * rows["week"].cat.codes.to_numpy(int) + self.event

        def or_as_the_typed(known: pd.Series) -> np.ndarray:
            size, is_known = 2 * len(rows["week"].cat.categories), known.notna().to_numpy()
            sums = (np.bincount(cell, each, size) for each in (known.fillna(0), is_known))
            total, count = (pd.DataFrame(each.reshape(-1, 2)) for each in sums)
            weekly = (total / count).ffill().bfill().to_numpy()
            return np.where(is_known, known, weekly.ravel()[cell])

        self.weight = or_as_the_typed(rows["variant"].notna().astype(float).where(rows["is_typed"]))
        self.variant = or_as_the_typed(rows["variant"])
        self.wait, self.ripe = UNDATED_DAYS + REPORTING_DAYS, np.ones(len(rows))
        if rows["time"].notna().any():  # those followed longest show when events come
            times = rows["time"][self.event & (rows["watched"] >= rows["watched"].quantile(2 / 3))]
            times = np.sort(times if len(times) >= FEWEST_EVENTS else rows["time"][self.event])
            self.wait = int(np.quantile(times, 0.9)) + REPORTING_DAYS
            self.ripe = np.searchsorted(times, rows["watched"] + 0.5, "right") / len(times)

    def risk(self, log: np.ndarray) -> np.ndarray:
        return special.expit(log) if self.odds else -np.expm1(-np.exp(np.minimum(log, 9)))

    def sums(self, level: float, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each one's events had they caught the reference: as were seen, and as are expected."""
        log, had = level + self.score[among], self.event[among]
        seen, variant = np.zeros(len(log)), self.variant[among][had]
        seen[had] = 1 - variant + variant * self.risk(log[had]) / self.risk(log[had] + self.effect)
        return seen * self.weight[among], self.risk(log) * (self.ripe * self.weight)[among]

    def solve(self, among: np.ndarray) -> float:
        events = np.flatnonzero(among & self.event)
        which, scores = pd.factorize(self.score[among])
        people = np.bincount(which, (self.ripe * self.weight)[among])

        def excess(level: float) -> float:
            seen = self.sums(level, events)[0].sum()
            return float(np.log(seen / (self.risk(level + scores) @ people)))

        with np.errstate(all="ignore"):  # it is nearly a straight line, so a few steps do
            found = optimize.root_scalar(excess, x0=-3, x1=excess(-3) - 3.01, xtol=1e-6)
        if not (found.converged and abs(found.root) < 25):
            raise CannotSay("too few recent cases have been followed to give a risk")
        return float(found.root)

    def base(self) -> np.ndarray:
        """The latest weeks that are complete, and as many more as are like them."""
        longest = np.quantile(self.ago, 0.75)
        wait = max(int(min(self.wait, longest)), self.ago[self.event].min())
        everyone = np.ones(len(self.ago), bool)
        parts = [*self.sums(self.solve(self.ago >= wait), everyone), self.event * self.weight]
        parts.append(self.event & self.is_compared)
        daily = np.array([np.bincount(self.ago.clip(0), each) for each in parts])

        def shift(start: int, weeks: int, other: int) -> float:
            """How the week from the `other` day ago differs from these, or 0 if not clearly."""
            spans = slice(start, start + 7 * weeks), slice(max(other, 0), max(other + 7, 0))
            (seen, due, events, _), (found, expected, more, _) = (daily[:, s].sum(1) for s in spans)
            if not min(seen, due, expected) > 0:
                return 0
            change = np.log((found + 0.5) / (expected * seen / due + 0.5))
            error = np.sqrt(1 / events + 1 / max(more, events * expected / due))
            return change if abs(change) > max(SHIFT, CLEAR * error) else 0

        while wait + 7 <= longest and shift(wait, 2, wait - 7) < 0:  # reports are still coming
            wait += 7
        while wait >= 7 + REPORTING_DAYS and shift(wait, 2, wait - 7) > 0:  # the level has risen
            wait -= 7
        weeks = 1
        while wait + 7 * weeks <= self.ago.max():
            events = daily[3, wait : wait + 7 * weeks].sum()
            is_unlike = events >= FEWEST_EVENTS and shift(wait, weeks, wait + 7 * weeks)
            # A slow drift is never clear from one week to the next, so go no further than needed.
            if is_unlike or events >= (PLENTY_OF_EVENTS if weeks < MOST_WEEKS else ENOUGH_EVENTS):
                break
            weeks += 1
        return (self.ago >= wait) & (self.ago < wait + 7 * weeks)


def risks(fit: Fit) -> Risks:
    """The risk of the last three weeks' cases in a `fit`'s cohort, with each lineage."""
    whole = _on_everyone(fit)
    cases = _Level(fit, whole.score)
    base = cases.base()
    level, events = cases.solve(base), cases.event & base
    since = max(cases.ago.min() + RECENT_DAYS - 1, np.sort(cases.ago)[:FEWEST_RECENT].max())
    is_recent = cases.ago <= since
    recent = cases.score[is_recent]
    counted = cases.weight[events].sum()
    # Where a third lineage is common, the typed must tell how many events were of these two.
    variance = 1 / counted + (1 - counted / events.sum()) / max(cases.is_compared[events].sum(), 1)
    if cases.odds:
        variance /= max(1 - counted / cases.weight[base].sum(), 0.01)
    # The recent cases differ from those that gave the level, as after a vaccination campaign.
    now, then = (cases.risk(cases.score + level) * w for w in (is_recent, base * cases.weight))
    change = np.zeros(len(whole.score))
    change[whole.score.notna()] = now / now.sum() - then / then.sum()
    variance += whole.score_variance(change)
    share = np.average(cases.variant[events], weights=cases.weight[events])
    counts = Counts(float(events.sum()), float((base & ~cases.event).sum()))

    def risk(effect: float, distance: float) -> Estimate:
        """The level is that of a mixture, so the ratio's error tells by its `distance` from it."""
        error = np.sqrt(variance + (distance * fit.ratio.log_error) ** 2)
        values = (cases.risk(recent + level + effect + Z * error * n).mean() for n in (0, -1, 1))
        return Estimate(*map(float, values)).described(scale="percent", label="Risk", counts=counts)

    return Risks(risk(0, share), risk(cases.effect, 1 - share))
