"""Crude rates, stratified rate ratios and Kaplan-Meier curves."""

from typing import Any

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.results.estimate import (
    Counts,
    Estimate,
    event_column,
    life_table,
    poisson_rates,
    with_facts,
)


def death_rates(data: pd.DataFrame, by: list[str], per: float = 10_000) -> pd.DataFrame:
    """People, deaths, days and deaths `per` so many days, with exact Poisson intervals.

    `data` has `time`, `died` and the columns to group `by`. For another outcome it has `event`,
    and `deaths` counts those.
    """
    event = event_column(data)
    table = data.groupby(by, observed=True).agg(
        people=(event, "size"), deaths=(event, "sum"), days=("time", "sum")
    )
    table = table.join(poisson_rates(table["deaths"], table["days"] / per))
    table = table.assign(events=table["deaths"], survivors=table["people"] - table["deaths"])
    label = f"{'Deaths' if event == 'died' else 'Events'} per {per:,g} days"
    return with_facts(table, scale="rate", per=per, label=label)


def mantel_haenszel(cells: pd.DataFrame, exposure: str, strata: list[str]) -> Estimate:
    """The rate ratio pooled over the columns `strata`, with Greenland and Robins's (1985) error.

    `cells` has `deaths`, `days` and the column `exposure`, which is 1 or 0; and any `survivors`.
    """
    wide = cells.pivot_table(["deaths", "days"], strata, exposure, "sum", 0, observed=True)
    if set(wide["deaths"].columns) != {0, 1}:
        raise CannotSay(f"`{exposure}` must take both the values 0 and 1")
    deaths, days = wide["deaths"], wide["days"]
    share = days.div(days.sum(axis=1), axis=0)
    above, below = (deaths[1] * share[0]).sum(), (deaths[0] * share[1]).sum()
    if not above * below > 0:
        raise CannotSay(f"one level of `{exposure}` has no events to compare")
    variance = (deaths.sum(axis=1) * share[0] * share[1]).sum() / (above * below)
    totals = cells.reindex(columns=["deaths", "survivors"]).groupby(cells[exposure])
    counts = Counts(*totals.sum(min_count=1).loc[[1, 0]].to_numpy().ravel())
    ratio = Estimate.from_log(np.log(above / below), np.sqrt(variance))
    workings = {"unadjusted": "hazard"} if len(wide) == 1 else {}
    return ratio.described(label="Rate ratio", counts=counts, workings=workings)


def as_curve(fitter: Any) -> pd.DataFrame:
    """1 minus the curve of a lifelines Kaplan-Meier `fitter`, with the counts that a page needs."""
    band = fitter.confidence_interval_cumulative_density_
    observed, censored = fitter.event_table[["observed", "censored"]].to_numpy().T
    curve = {
        "time": fitter.timeline,
        "deaths": observed,
        "estimate": fitter.cumulative_density_.iloc[:, 0].to_numpy(),
        "lower": band.min(axis=1).to_numpy(),
        "upper": band.max(axis=1).to_numpy(),
        "events": observed.sum(),
        "survivors": censored.sum(),
        "life_table": [life_table(fitter.timeline, observed, 0 * observed, censored)] * len(band),
    }
    return with_facts(pd.DataFrame(curve), scale="percent")


def kaplan_meier(data: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """1 minus the Kaplan-Meier curve of `time` and `died` or `event` in `data`, `by` columns."""
    from lifelines import KaplanMeierFitter

    event = event_column(data)
    counts = data.groupby([*by, "time", event], observed=True).size().reset_index(name="people")
    curves = []
    for key, rows in counts.groupby(by, observed=True):
        fitter = KaplanMeierFitter().fit(rows["time"], rows[event], weights=rows["people"])
        curves.append(as_curve(fitter).assign(**dict(zip(by, key, strict=True))))
    frame = pd.concat(curves, ignore_index=True).astype(counts.dtypes[by].to_dict())
    label = "Share who have died" if event == "died" else "Share who have had the event"
    return with_facts(frame, label=label)
