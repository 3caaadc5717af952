"""The split model: cases are divided by variant before the delay, and each week may differ.

Arrays are shaped (age groups, areas, weeks). Each area's own ratio has a closed form, so it is
never a parameter. The coefficients are the log effect, the delay's two, and then those of time.
"""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from helpers.errors import AnalysisError, CannotSay
from helpers.models.areas.likelihood import FLOOR, delay_distribution
from helpers.models.fitting.newton import MAX_STRIDE, Derivatives, maximise
from helpers.models.fitting.separation import WIDEST
from helpers.models.fitting.summaries import Shown
from helpers.results.estimate import INTERVAL, Counts, Estimate, tabulate

Time = Literal["with_weeks", "without_weeks", "trend"]
LONGEST_DELAY, SDLOG = 42, 0.6
DELAY_PRECISION = [0.5**-2, 0.4**-2]  # of the logs of its median and of its sdlog
RIDGE = 1e-4  # fixes the level of the week effects, and keeps an empty one finite
FEWEST_AREAS, FEWEST_WEEKS, FEWEST_EVENTS = 3, 3, 20


@dataclass(frozen=True, repr=False, eq=False)
class SplitFit(Shown):
    """The variant's `effect`, the `delay`'s median in days, and the `areas` that were compared.

    `due` is the share of the outcomes of the variant's cases that fell due by the last day.
    `weeks` has the `observed` outcomes and those `expected` with no term for time. With a trend,
    `drift` is the ratio's change over the window and `last_week` that week's step from it; and
    `weeks` also has the outcomes expected at the ratio of the `start`, and on the `trend`.
    """

    effect: Estimate
    delay: float
    areas: int
    due: float
    weeks: pd.DataFrame
    drift: Estimate | None = None
    last_week: Estimate | None = None

    @property
    def summary(self) -> pd.DataFrame:
        """The effect, and any drift and last week's step, with their 95% limits."""
        found = {"effect": self.effect, "drift": self.drift, "last_week": self.last_week}
        return tabulate({k: each for k, each in found.items() if each}, "term").set_index("term")

    def _overview(self) -> tuple[str, pd.DataFrame]:
        title = f"Ratios from {self.areas} areas, with a median delay of {self.delay:.1f} days"
        return title, self.summary[INTERVAL]


class Weeks(NamedTuple):
    observed: np.ndarray
    history: np.ndarray  # (other or variant, ..., delay): the cases that could have led to them
    variant_cases: np.ndarray  # by day, in all
    starts: pd.DatetimeIndex
    clusters: list[np.ndarray]
    cluster: str  # what they are called


def by_week(series: pd.DataFrame, cluster: str) -> Weeks:
    """Sum the outcomes, and the cases before them, over each week's reported days."""
    first = series["date"].min().to_period("W").start_time
    day = (series["date"].to_numpy() - first.to_datetime64()) // np.timedelta64(1, "D")
    age = pd.factorize(series["age_group"])[0] if "age_group" in series else np.zeros_like(day)
    area = pd.factorize(series["area"])[0]
    shape = (age.max() + 1, area.max() + 1, day.max() // 7 + 1, 7)
    grid = np.full((3, *shape[:2], 7 * shape[2]), np.nan)
    for values, name in zip(grid, ["other", "variant", "secondary"], strict=True):
        values[age, area, day] = series[name].to_numpy(float)
    known = np.isfinite(grid[:2]).all(axis=0)
    # Before a series starts, its first day stands in. Only the delay's far tail reaches there.
    opening = np.take_along_axis(grid[:2], known.argmax(axis=-1)[None, ..., None], -1)
    cases = np.nan_to_num(np.where(known.cumsum(axis=-1) > 0, grid[:2], opening))
    padded = np.pad(cases, [(0, 0)] * 3 + [(LONGEST_DELAY - 1, 0)], "edge")
    reported = (np.isfinite(grid[2]) & known).reshape(shape)
    # Each week's days and those before it, latest first, meet a band of its reported days.
    before = sliding_window_view(padded, LONGEST_DELAY + 6, -1)[..., ::7, ::-1]
    history, band = np.empty((2, *shape[:3], LONGEST_DELAY)), np.eye(LONGEST_DELAY + 6)
    habits = reported @ 2 ** np.arange(7)
    for habit in np.unique(habits):
        days = [6 - weekday for weekday in range(7) if habit >> weekday & 1]
        sums = sum((band[:, n : n + LONGEST_DELAY] for n in days), 0 * band[:, :LONGEST_DELAY])
        history[:, habits == habit] = before[:, habits == habit] @ sums
    observed = np.where(reported, grid[2].reshape(shape), 0).sum(axis=-1)
    observed *= history.any(axis=(0, -1))
    weeks, areas = observed.any(axis=(0, 1)), observed.any(axis=(0, 2))
    group = np.zeros(shape[1], int)
    group[area] = area if cluster == "area" else pd.factorize(series[cluster])[0]
    return Weeks(
        observed[:, areas][:, :, weeks],
        history.compress(areas, axis=2).compress(weeks, axis=3),
        (cases[1] * known).sum(axis=(0, 1))[: day[series["secondary"].notna()].max(initial=0) + 1],
        pd.date_range(first, periods=shape[2], freq="7D")[weeks],
        [np.flatnonzero(group[areas] == each) for each in np.unique(group[areas])],
        cluster,
    )


def _check(weeks: Weeks, time: Time) -> None:
    cluster = weeks.cluster
    other, variant = weeks.history.sum(axis=(1, 2, 3, 4))
    fewest_weeks = FEWEST_WEEKS * (2 if time == "trend" else 1)
    faults = {
        f"fewer than {FEWEST_EVENTS} outcomes can be fitted": weeks.observed.sum() < FEWEST_EVENTS,
        f"fewer than {fewest_weeks} weeks can be fitted": len(weeks.starts) < fewest_weeks,
        f"fewer than {FEWEST_AREAS} {cluster}s have outcomes, so the variant cannot be told from "
        "the date": len(weeks.clusters) < FEWEST_AREAS,
        "under 1% of the cases are the variant": variant < 0.01 * (other + variant),
        "under 1% of the cases are not the variant": other < 0.01 * (other + variant),
    }
    for reason, found in faults.items():
        if found:
            raise CannotSay(reason)


class _Model:
    """The Poisson likelihood, given each area's total in each age group."""

    def __init__(self, weeks: Weeks, delay: float, time: Time) -> None:
        self.data, self.delay, self.by_week = weeks, delay, time == "with_weeks"
        ages, _, count = weeks.observed.shape
        starts = weeks.starts.to_numpy()
        elapsed = (starts - starts[0]) / np.ptp(starts)
        # The last two weeks stand apart from a trend, so that late reports do not bend it.
        self.terms = np.c_[elapsed, np.eye(count)[:, -2:]] if time == "trend" else np.eye(count, 0)
        self.shared = 3 + self.terms.shape[1]
        self.precision = np.full(self.shared + ages * count * self.by_week, RIDGE)
        self.precision[1:3] = DELAY_PRECISION

    def delays(self, beta: np.ndarray) -> np.ndarray:
        """The delay's distribution, and its slopes by its two coefficients."""
        sdlog = SDLOG * np.exp(beta[2])
        curves = delay_distribution(np.log(self.delay) + beta[1], sdlog, True, LONGEST_DELAY)
        return curves * np.array([[1], [1], [sdlog]])

    def exposure(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Other cases plus the effect times the variant's, delayed; and its log's slopes."""
        history = self.data.history
        delayed = history.reshape(-1, LONGEST_DELAY) @ self.delays(beta).T
        other, variant = delayed.reshape(*history.shape[:-1], 3)
        both = other + np.exp(beta[0]) * variant
        slopes = np.concatenate([(both - other)[..., :1], both[..., 1:]], axis=-1)
        return both[..., 0], slopes / (both[..., :1] + FLOOR)

    def parts(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's share of its area's outcomes, and the slopes, centred within the area."""
        exposure, slopes = self.exposure(beta)
        weights = exposure * np.exp(self.terms @ beta[3 : self.shared])
        if self.by_week:
            weights *= np.exp(beta[self.shared :]).reshape(len(weights), 1, -1)
        shares = weights / (weights.sum(axis=-1, keepdims=True) + 1e-300)
        terms = np.broadcast_to(self.terms, (*shares.shape, self.shared - 3))
        slopes = np.concatenate([slopes, terms], axis=-1)
        return shares, slopes - shares[..., None, :] @ slopes

    def score(
        self, observed: np.ndarray, shares: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The score and information that these areas give. Leading axes are kept."""
        mean, k = shares * observed.sum(axis=-1, keepdims=True), self.shared
        *lead, ages, _, weeks = mean.shape
        size, residual = len(self.precision), observed - mean
        score, information = np.zeros((*lead, size)), np.zeros((*lead, size, size))
        weighted, flat = mean[..., None] * slopes, slopes.reshape(*lead, -1, k)
        score[..., :k] = (residual.reshape(*lead, 1, -1) @ flat)[..., 0, :]
        information[..., :k, :k] = weighted.reshape(flat.shape).mT @ flat
        if self.by_week:
            score[..., k:] = residual.sum(axis=-2).reshape(*lead, -1)
            information[..., k:, :k] = weighted.sum(axis=-3).reshape(*lead, -1, k)
            information[..., :k, k:] = information[..., k:, :k].mT
            blocks = mean.sum(axis=-2)[..., None] * np.eye(weeks) - mean.mT @ shares
            for age in range(ages):
                block = slice(k + age * weeks, k + (age + 1) * weeks)
                information[..., block, block] = blocks[..., age, :, :]
        return score, information

    def derivatives(self, beta: np.ndarray) -> Derivatives:
        shares, slopes = self.parts(beta)
        score, information = self.score(self.data.observed, shares, slopes)
        pull = self.precision * beta
        value = special.xlogy(self.data.observed, shares).sum() - pull @ beta / 2
        return Derivatives(value, score - pull, information + np.diag(self.precision))


def _stride(step: np.ndarray) -> float:
    """So that no step moves the effect or the delay by more than 1 on the log scale."""
    return float(MAX_STRIDE * np.abs(step[:3]).max())


def _solve(model: _Model, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and standard errors from leaving out each cluster by one scoring step.

    The plain sandwich is too narrow with few or uneven areas, and this jackknife is not. The part
    of the delay's prior is added to it, and no error is taken to be less than Poisson's.
    """
    beta, names = np.zeros(len(model.precision)), [""] * len(model.precision)
    climb = partial(maximise, model.derivatives, names=names, stride=_stride, scoring=True)
    at_start = model.derivatives(beta)
    null = climb(beta, at_start, free[1:])[1] if model.by_week else None
    beta, best, _ = climb(beta, at_start, free)
    arrays, kept = (model.data.observed, *model.parts(beta)), np.ix_(free, free)
    moves: list[np.ndarray] = []
    at_once = max(2**20 // len(beta) ** 2, 1)
    for _, alike in groupby(sorted(model.data.clusters, key=len), len):
        clusters = np.array(list(alike))
        for areas in np.split(clusters, range(at_once, len(clusters), at_once)):
            score, own = model.score(*(each[:, areas].swapaxes(0, 1) for each in arrays))
            rest = (best.information - own)[:, *kept]
            moves.extend(np.linalg.solve(rest, score[:, free, None])[..., 0])
    inverse, variances = np.linalg.inv(best.information[kept]), np.zeros(len(beta))
    jackknife = np.square(moves).sum(axis=0) * (1 - 1 / len(moves))
    variances[free] = np.maximum(jackknife + inverse**2 @ model.precision[free], np.diag(inverse))
    # Week effects can leave the likelihood flat and far from a parabola. Its curvature then
    # overstates the evidence, so the interval widens until it agrees with the likelihood ratio.
    if null:
        deviance = 2 * (best.log_likelihood - null.log_likelihood)
        variances[0] *= max(1, beta[0] ** 2 / inverse[0, 0] / max(deviance, 1e-3))
    return beta, np.sqrt(variances)


def split_ratio(
    series: pd.DataFrame,
    delay: float,
    time: Time = "with_weeks",
    *,
    fit_delay: bool = True,
    cluster: str = "area",
) -> SplitFit:
    """Estimate how many times more often a variant's case leads to the outcome.

    Parameters
    ----------
    series
        By `area`, `date` and any `age_group`: the primary counts of the `variant` and of `other`
        lineages, and the `secondary` count, which is blank where it is not to be fitted.
    delay, fit_delay
        The median days from a primary count to its outcome. With `fit_delay` it is the centre of
        a weak prior, and the delay's median and spread are fitted.
    time
        "with_weeks" gives each week its own ratio at each age, "trend" a slope, and
        "without_weeks" neither.
    cluster
        The column whose places are independent. The interval is Student's t on one fewer.
    """
    return fit_weeks(by_week(series, cluster), delay, time, fit_delay)


def fit_weeks(weeks: Weeks, delay: float, time: Time, fit_delay: bool = True) -> SplitFit:
    """`split_ratio`, for a series that several fits share."""
    _check(weeks, time)
    model = _Model(weeks, delay, time)
    free = np.delete(np.arange(len(model.precision)), [] if fit_delay else [1, 2])
    try:
        beta, errors = _solve(model, free)
    except (AnalysisError, np.linalg.LinAlgError):
        raise CannotSay("the fit did not converge") from None
    margins = errors * special.stdtrit(len(weeks.clusters) - 1, 0.975)
    if not max(2 * margins[0], abs(beta[0]) + margins[0]) < np.log(WIDEST):
        reason = "the counts say next to nothing of it"
        if model.by_week:
            reason += ", as the areas differ too little in their share of the variant"
        raise CannotSay(reason)

    def ratio(n: int, label: str) -> Estimate:
        limits = np.exp(np.clip(beta[n] + margins[n] * np.array([0, -1, 1]), -50, 50))
        return Estimate(*limits.tolist()).described(label=label, counts=counts)

    exposure, delays = model.exposure(beta)[0], model.delays(beta)[0].cumsum()
    totals = weeks.observed.sum(axis=-1, keepdims=True)
    expected = exposure * totals / (exposure.sum(axis=-1, keepdims=True) + FLOOR)
    table = {"observed": weeks.observed.sum(axis=(0, 1)), "expected": expected.sum(axis=(0, 1))}
    if time == "trend":
        with_time = exposure * np.exp(model.terms @ beta[3:])
        start = (exposure * totals / (with_time.sum(axis=-1, keepdims=True) + FLOOR)).sum((0, 1))
        table |= {"start": start, "trend": start * np.exp(model.terms[:, 0] * beta[3])}
    counts = Counts(totals.sum())
    waited = np.minimum(np.arange(len(weeks.variant_cases))[::-1], LONGEST_DELAY - 1)
    return SplitFit(
        ratio(0, "Effect of the variant"),
        float(np.interp(0.5, np.r_[0, delays], np.arange(LONGEST_DELAY + 1))),
        weeks.observed.shape[1],
        float(np.average(delays[waited], weights=weeks.variant_cases)),
        pd.DataFrame(table, weeks.starts.rename("date")),
        *([ratio(3, "Drift"), ratio(5, "Last week")] if time == "trend" else []),
    )
