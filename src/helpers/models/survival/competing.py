"""Aalen-Johansen curves of death and discharge, with exact ties, and the stays they imply."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from helpers.errors import AnalysisError
from helpers.models.fitting.cohort import Cohort
from helpers.models.survival.hazard_fit import product_limit
from helpers.results.estimate import INTERVAL, Z, life_table, with_facts

STATES = ["death", "discharge", "censored"]
MOST_UNSEEN = 0.05
MEASURES = {  # each one's scale, label and noise
    "hfr": ("percent", "Fatality risk", "none"),
    "stay_death": ("days", "Median stay before death", "bootstrap"),
    "stay_discharge": ("days", "Median stay before discharge", "bootstrap"),
}


def _tables(data: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict, np.ndarray, np.ndarray]]:
    """Each group's labels, its distinct times, and its counts by time and state."""
    Cohort(data).usable(["time", "outcome", *by])  # names any column that is absent
    counts = data.groupby([*by, "time", "outcome"], observed=True).size().unstack(fill_value=0)
    if unknown := set(counts.columns) - set(STATES):
        raise AnalysisError(f"`outcome` holds {sorted(unknown)}; it must be one of {STATES}")
    counts = counts.reindex(columns=STATES, fill_value=0)
    for key, table in counts.groupby(by, observed=True) if by else [((), counts)]:
        times = table.index.get_level_values("time").to_numpy(float)
        yield dict(zip(by, key, strict=True)), times, table.to_numpy()


def _steps(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those at risk, survival just before, and each outcome's step, for counts (..., times, 3)."""
    at_risk = counts.sum(axis=-1)[..., ::-1].cumsum(axis=-1)[..., ::-1].astype(float)
    before = product_limit(counts[..., 0] + counts[..., 1], at_risk)
    return at_risk, before, counts[..., :2] * (before / np.maximum(at_risk, 1))[..., None]


def _curve(counts: np.ndarray) -> dict[str, np.ndarray]:
    at_risk, before, steps = _steps(counts)
    risk, leaving = steps[:, 0].cumsum(), counts[:, 0] + counts[:, 1]
    # The delta method, which for these curves equals R's infinitesimal jackknife.
    greenwood = leaving / (at_risk * np.maximum(at_risk - leaving, 1))
    shared = steps[:, 0] / at_risk
    own = steps[:, 0] * before * (at_risk - counts[:, 0]) / at_risk**2
    squares = risk**2 * greenwood.cumsum() - 2 * risk * (risk * greenwood).cumsum()
    squares += (risk**2 * greenwood).cumsum()
    variance = squares + own.cumsum() - 2 * (risk * shared.cumsum() - (risk * shared).cumsum())
    factor = np.exp(Z * np.sqrt(np.maximum(variance, 0)) / np.where(risk > 0, risk, np.nan))
    return {
        "deaths": counts[:, 0],
        "estimate": risk,
        "lower": risk / factor,
        "upper": np.minimum(risk * factor, 1),
        "discharged": steps[:, 1].cumsum(),
        "in_hospital": before * (1 - leaving / at_risk),
        "events": np.full(len(counts), counts[:, 0].sum()),
        "survivors": np.full(len(counts), counts[:, 1:].sum()),
    }


def aalen_johansen(data: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The cumulative incidence of death in each group of the columns `by`, with log-scale limits.

    `data` has `time` and `outcome`. The result also has `discharged` and `in_hospital`.
    """
    curves = []
    for key, times, counts in _tables(data, by):
        table = {"life_table": [life_table(times, *counts.T)] * len(times)}
        curves.append(pd.DataFrame(key | {"time": times} | _curve(counts) | table))
    frame = pd.concat(curves, ignore_index=True).astype(data.dtypes[by].to_dict())
    return with_facts(frame, scale="percent", label="Share who have died")


def _half_way(times: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Where each row's curve, joined linearly between its steps, reaches half its last value."""
    curve = steps.cumsum(axis=1)
    half, row = curve[:, -1] / 2, np.arange(len(steps))
    after = (curve >= half[:, None]).argmax(axis=1)
    earlier = (steps > 0) & (np.arange(len(times)) < after[:, None])
    start = np.where(earlier, times, 0).max(axis=1)
    rise = np.where(half > 0, steps[row, after], np.nan)
    return times[after] - (times[after] - start) * (curve[row, after] - half) / rise


def _unseen(
    times: np.ndarray, counts: np.ndarray, whole: tuple[dict, np.ndarray, np.ndarray], days: float
) -> float:
    """The share of a group's deaths that would come after anyone in it has been followed.

    Its censored patients are taken to fare as those in the `whole` cohort did.
    """
    _, all_times, all_counts = whole
    curve = _curve(all_counts)
    risk, staying = curve["estimate"], curve["in_hospital"]
    if staying[-1] == 1:
        return 1
    if not risk[-1]:
        return 0
    final = risk[-1] / (1 - staying[-1]) if all_times[-1] < days else risk[-1]
    place = np.searchsorted(all_times, times)
    censored = (counts[:, 2] / np.maximum(staying[place], 1e-12)).sum() / counts.sum()
    return float(censored * (1 - risk[place[-1]] / final))


def hospital_outcomes(
    data: pd.DataFrame, by: list[str], *, resamples: int = 500, seed: int = 0, days: float = 0
) -> pd.DataFrame:
    """The fatality risk and the median stays in each group, one row for each `measure`.

    `data` has `time`, `outcome` and the columns to group `by`. The measures are `hfr`, `stay_death`
    and `stay_discharge`. The stays have percentile intervals, from `resamples` drawn from `seed`.
    `events` counts the outcomes behind a row; with none, the estimate is blank. So it is for a
    group that is `unfinished`: too many of its deaths are yet to come, by the end of the whole
    cohort's follow-up, or of any longer `days`.
    """
    random, rows = np.random.default_rng(seed), []
    [whole] = _tables(data, [])
    for key, times, counts in _tables(data, by):
        people, (deaths, discharges, _) = counts.sum(), counts.sum(axis=0)
        last = {name: values[-1] for name, values in _curve(counts).items()}
        risk = last["estimate"] if deaths + discharges else np.nan
        found = {"hfr": (deaths, risk, last["lower"], last["upper"])}
        # Resampling people is a multinomial draw over the cells of their table.
        tables = np.zeros((1 + resamples, *counts.shape))
        tables[0] = counts
        tables[1:, counts > 0] = random.multinomial(people, counts[counts > 0] / people, resamples)
        steps = _steps(tables)[2]
        for k, events in enumerate([deaths, discharges]):
            stays = _half_way(times, steps[..., k])
            limits = np.nanquantile(stays[1:], [0.025, 0.975]) if events > 1 else [np.nan] * 2
            found[f"stay_{STATES[k]}"] = (events, stays[0], *limits)
        if unfinished := _unseen(times, counts, whole, days) > MOST_UNSEEN:
            found = {name: (values[0], np.nan, np.nan, np.nan) for name, values in found.items()}
        table = {"hfr": life_table(times, *counts.T)}
        rows += [
            (
                *key.values(),
                name,
                people,
                *values,
                # Survivors include the discharged, so the two together would undo their rounding.
                np.nan if name == "stay_discharge" else people - deaths,
                *MEASURES[name],
                table.get(name),
                unfinished,
            )
            for name, values in found.items()
        ]
    columns = [
        *by,
        "measure",
        "people",
        "events",
        *INTERVAL,
        "survivors",
        "scale",
        "label",
        "noise",
        "life_table",
        "unfinished",
    ]
    return pd.DataFrame(rows, columns=columns).astype(data.dtypes[by].to_dict())
