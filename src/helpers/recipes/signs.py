"""What a comparison's own rows show of each bias."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers import models
from helpers.data import Comparison
from helpers.errors import AnalysisError, CannotSay
from helpers.models import Estimate
from helpers.recipes.bearable import PLACES
from helpers.results.allowance import is_clear
from helpers.results.estimate import Counts
from helpers.results.rule import SIMILAR

GROWTH_WEEKS = 4  # growth is measured within such periods, as it need not be steady
FEWEST_DATES, LEAST_ONSET_SHARE, MOST_ALIKE = 10, 0.1, 0.9


class Spread(NamedTuple):
    """The factor by which the variant's odds `growth` each day, and are higher in `reinfection`."""

    growth: Estimate
    reinfection: Estimate | None


def spread(comparison: Comparison, strata: list[str]) -> Spread:
    """Who has the variant, of a `comparison`'s people with no event, by any place in `strata`."""
    typed = comparison.typed
    places = [name for name in PLACES if name in strata][:1]
    rows = typed.filter(["variant", "study_day", *places])
    rows = rows.assign(period=typed["study_day"] // (7 * GROWTH_WEEKS))
    terms = {"age": np.floor(typed["age"] / 10)} if "age" in typed else {}
    if "reinfection" in typed:
        terms["reinfected"] = (typed["reinfection"] == "Yes").astype(np.int8)
    rows = rows.assign(**terms)[~typed["event"]]
    formula = " + ".join(["study_day", *terms])
    fit = models.logistic(formula, rows, strata=[*places, "period"], event="variant")
    try:
        growth = fit.ratio("study_day")
    except AnalysisError:
        raise CannotSay("the variant's growth cannot be measured") from None
    with suppress(AnalysisError):
        return Spread(growth, fit.ratio("reinfected"))
    return Spread(growth, None)


def _typed_ratio(rows: pd.DataFrame, group: str) -> Estimate | None:
    """How many times as often the rows are typed where `group` is true."""
    totals = rows.groupby(group)["is_typed"].agg(count="sum", size="size")
    if len(totals) < 2:
        return None
    typed = totals["count"].clip(lower=0.5)  # that none was typed is the clearest sign of all
    share = typed / totals["size"]
    error = np.sqrt(((1 - share) / typed).sum())
    ratio = Estimate.from_log(np.log(share[True] / share[False]), error)
    cells = totals.assign(size=totals["size"] - totals["count"]).reindex([True, False])
    counts = Counts(*cells.to_numpy(float).ravel())
    return ratio.described(counts=counts, workings={"unadjusted": "risk"})


def admitted_typed_more(comparison: Comparison, event: bool) -> bool:
    """Whether a `comparison`'s admitted are clearly typed more, of those with(out) the `event`."""
    if comparison.in_hospital:
        return False
    rows = comparison.counted[["event", "was_admitted", "is_typed"]]
    ratio = _typed_ratio(rows[rows["event"] == event], "was_admitted")
    return ratio is not None and ratio.estimate > SIMILAR[1] and is_clear(ratio)


def _alike(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The columns, with `week` and a `band` of age to compare people within."""
    band = np.floor(rows["age"].fillna(-1) / 20) if "age" in rows else 0
    return rows[[*columns, "week"]].assign(band=band)


def onset_gap(comparison: Comparison) -> Estimate:
    """How many days later after onset a `comparison`'s events were tested or admitted.

    It is an AnalysisError if too few have an onset, or if the dates look filled in by a rule.
    """
    rows = comparison.counted
    if "onset_days" not in rows:
        raise CannotSay("the file has no `onset_date`")
    known = rows["onset_days"].notna().groupby(rows["event"]).agg(["sum", "mean"])
    if len(known) < 2 or (known.min() < [FEWEST_DATES, LEAST_ONSET_SHARE]).any():
        raise CannotSay("too few people, with or without the event, have an `onset_date`")
    for _, days in rows["onset_days"].groupby(rows["event"]):
        if days.value_counts(normalize=True).max() > MOST_ALIKE:
            raise CannotSay("each `onset_date` seems to have been copied from another date")
    if admitted_typed_more(comparison, event=True):  # so the typed events have a gap of their own
        rows = rows[rows["variant"].notna() | ~rows["event"]]
    return models.mean_gap(
        _alike(rows, "onset_days", "event"), "onset_days", "event", ["week", "band"]
    )


def found_in_care(comparison: Comparison, with_onset: bool = False) -> float:
    """The share of a `comparison`'s events, or of those `with_onset`, first tested in care."""
    if comparison.in_hospital:
        return 0.0
    rows = comparison.counted
    counted = rows["event"] & (rows["onset_days"].notna() if with_onset else True)
    return float(((rows["time"] < 1) | rows["found_on_arrival"])[counted].mean())


def baseline(comparison: Comparison, days: int) -> Estimate:
    """The risk with the reference, among a `comparison`'s tests that were followed for `days`.

    Those with the event may have been typed more often, so each kind stands for its untyped too.
    """
    rows = comparison.counted
    rows = rows.filter(["event", "variant", "is_typed", "weight"])[
        rows["study_day"] + days <= comparison.last_day
    ]
    weight = rows["is_typed"] * rows.get("weight", 1)
    others_share = (weight * (rows["variant"] == 0)).groupby(rows["event"]).sum()
    others_share /= weight.groupby(rows["event"]).sum()
    others = (rows["event"].value_counts() * others_share).round().reindex([True, False])
    if not (others > 0).all():
        raise CannotSay("no event in the reference group has a full window")
    typed = (rows["event"] & (rows["variant"] == 0)).sum()
    risk = Estimate(others[True] / others.sum(), np.nan, np.nan)
    return risk.described(scale="share", counts=Counts(others[True], others[False], typed))


def event_delay(comparison: Comparison) -> Estimate:
    """How many days later the variant's events come than the others', in a `comparison`."""
    if not comparison.dated:
        raise CannotSay("the outcome has no dates")
    if comparison.events.min() < FEWEST_DATES:
        raise CannotSay("there are too few events to compare their timing")
    rows = _alike(comparison.typed[comparison.typed["event"]], "time", "variant")
    return models.mean_gap(rows, "time", "variant", ["week"])


class Typing(NamedTuple):
    """How many times as likely a case is to be typed `by_event`, and as the variant takes over."""

    by_event: Estimate | None = None
    by_share: Estimate | None = None


def typing(comparison: Comparison) -> Typing:
    """Who in a `comparison` was typed. The second ratio is among those without the event."""
    rows = comparison.counted
    if rows["is_typed"].all() or (by_event := _typed_ratio(rows, "event")) is None:
        return Typing()

    share = (rows["variant"] == 1).astype(float).where(rows["is_typed"])[~rows["event"]]
    weeks = share.groupby(rows["week"], observed=True)
    weeks = weeks.agg(["mean", "count", "size"]).query("count > 0")
    if len(weeks) < 4 or np.ptp(weeks["mean"]) < 0.1:
        return Typing(by_event)
    typed, weight = np.log(weeks["count"] / weeks["size"]), np.sqrt(weeks["count"])
    line, covariance = np.polyfit(weeks["mean"], typed, 1, w=weight, cov="unscaled")
    scatter = np.square(weight * (typed - np.polyval(line, weeks["mean"]))).sum() / (len(weeks) - 2)
    by_share = Estimate.from_log(line[0], np.sqrt(covariance[0, 0] * max(scatter, 1)))
    return Typing(by_event, by_share.described(counts=by_event.counts))
