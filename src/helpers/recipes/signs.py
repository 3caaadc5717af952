"""What a cohort's own rows show of each bias."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import models
from helpers.data.cohorts.breaks import PLACES
from helpers.errors import AnalysisError, CannotSay
from helpers.models import Estimate
from helpers.recipes.fits import Fit
from helpers.results.estimate import Counts

GROWTH_WEEKS = 4  # growth is measured within such periods, as it need not be steady
SPREAD_BY = ["date", "onset_days", "age", "variant", "event", *PLACES]
NEAR_DAYS, RARELY = 7, 0.03
APART = (
    "the two groups never circulated together, as happens when they are assigned by date, so "
    "the variant cannot be told from anything else that changed then"
)


def _places(fit: Fit) -> list[str]:
    return [name for name in PLACES if name in fit.design.strata][:1]


def _are_apart(day: np.ndarray, variant: np.ndarray, place: np.ndarray) -> bool:
    """Whether one day in each place divides the lineages, but for a few of the cases near it."""
    shape = place.max() + 1, day.max() + 1
    cell = np.ravel_multi_index((place, day), shape)
    new, old = (np.bincount(cell, w, np.prod(shape)).reshape(shape) for w in (variant, 1 - variant))
    mixed = (new.sum(axis=1) > 0) & (old.sum(axis=1) > 0)
    new, old = (np.pad(each[mixed].cumsum(axis=1), [(0, 0), (1, 0)]) for each in (new, old))
    wrong = np.minimum(new + old[:, -1:] - old, old + new[:, -1:] - new)
    cut, places, total = wrong.argmin(axis=1), np.arange(len(wrong)), new + old
    first, last = ((cut + days).clip(0, shape[1]) for days in (-NEAR_DAYS, NEAR_DAYS))
    near = (total[places, last] - total[places, first]).sum()
    return bool(wrong.min(axis=1).sum() <= RARELY * near)


def require_overlap(fit: Fit) -> None:
    """Refuse a `fit` whose lineages follow from one of its dates, overall or place by place."""
    rows = fit.people.rows
    codes = [rows[name].cat.codes.to_numpy(np.int64) + 1 for name in _places(fit)]
    for name in rows.filter(["date", "specimen_date", "onset_date", "outcome_date"]):
        day = (rows[name] - rows["date"].min()).dt.days
        known = day.between(-NEAR_DAYS * 4, 10_000).to_numpy()
        if known.mean() < 0.9:
            continue
        day, variant = (day - day[known].min())[known], rows["variant"].to_numpy(float)[known]
        for place in [np.zeros(len(rows), np.int64), *codes]:
            if _are_apart(day.to_numpy(np.int64), variant, place[known]):
                raise CannotSay(APART)


class Spread(NamedTuple):
    """The factor by which the variant's odds `growth` each day, and are higher in the `marked`."""

    growth: Estimate
    marked: Estimate | None


def spread(fit: Fit, rows: pd.DataFrame, marked: pd.Series | None) -> Spread:
    """Who has the variant among the `rows` with no event, within the places of a `fit`."""
    day = np.floor((rows["date"] - rows["date"].min()).dt.days - rows["onset_days"])
    terms = {"day": day} | ({"age": np.floor(rows["age"] / 10)} if "age" in rows else {})
    terms |= {} if marked is None else {"marked": marked.astype(np.int8)}
    mild = rows.filter(["variant", *_places(fit)]).assign(period=day // (7 * GROWTH_WEEKS), **terms)
    mild = mild[~rows["event"] & rows["variant"].notna()]
    try:
        strata = [*_places(fit), "period"]
        found = models.logistic(" + ".join(terms), mild, strata=strata, event="variant")
        growth = found.ratio("day")
    except AnalysisError:
        raise CannotSay("the variant's growth cannot be measured") from None
    with suppress(AnalysisError):
        return Spread(growth, found.ratio("marked"))
    return Spread(growth, None)


class Typing(NamedTuple):
    """How many times as likely a case is to be typed `by_event`, and as the variant takes over."""

    by_event: Estimate
    by_share: Estimate | None = None


def typing(rows: pd.DataFrame) -> Typing:
    """Who among a cohort's `rows` was typed. The second ratio is among those with no event."""
    totals = rows.groupby("event")["is_typed"].agg(["sum", "size"])[::-1]
    if len(totals) < 2 or not totals["sum"].all():
        raise CannotSay("there are no events to compare")
    share = totals["sum"] / totals["size"]
    error = np.sqrt(((1 - share) / totals["sum"]).sum()) + 1e-9
    counts = Counts(*totals.assign(size=totals["size"] - totals["sum"]).to_numpy(float).ravel())
    by_event = Estimate.from_log(np.log(share.iloc[0] / share.iloc[1]), error)
    by_event = by_event.described(counts=counts, workings={"unadjusted": "risk"})

    variant = (rows["variant"] == 1).astype(float).where(rows["is_typed"])[~rows["event"]]
    weeks = variant.groupby(rows["week"], observed=True).agg(["mean", "count", "size"])
    weeks = weeks[weeks["count"] > 0]
    if rows["is_typed"].all() or len(weeks) < 4 or np.ptp(weeks["mean"]) < 0.1:
        return Typing(by_event)
    typed, weight = np.log(weeks["count"] / weeks["size"]), np.sqrt(weeks["count"])
    line, covariance = np.polyfit(weeks["mean"], typed, 1, w=weight, cov="unscaled")
    scatter = np.square(weight * (typed - np.polyval(line, weeks["mean"]))).sum() / (len(weeks) - 2)
    by_share = Estimate.from_log(line[0], np.sqrt(covariance[0, 0] * max(scatter, 1)))
    return Typing(by_event, by_share.described(counts=counts))
