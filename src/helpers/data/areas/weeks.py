"""Daily or weekly counts by area, with the cases divided between the variant and the rest."""

from datetime import date

import numpy as np
import pandas as pd

from helpers.data.areas.series import RATIOS, RUN_IN_DAYS, reporting_days, within
from helpers.data.dataset import Dataset
from helpers.errors import CannotSay

ADMITTED_WITHIN_DAYS = 11


def _by_week(grid: np.ndarray) -> np.ndarray:
    return grid.reshape(len(grid), -1, 7)


def _filled(grid: np.ndarray) -> np.ndarray:
    """Each row's inner gaps, interpolated."""
    grid, x = grid.copy(), np.arange(grid.shape[1])
    known = np.isfinite(grid)
    for n in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        grid[n] = np.interp(x, x[known[n]], grid[n, known[n]], np.nan, np.nan)
    return grid


def _spread(weeks: np.ndarray) -> np.ndarray:
    """Weekly totals as smooth daily counts with the same sums."""
    from scipy.interpolate import PchipInterpolator  # half a second, which few studies need

    running = np.pad(np.nancumsum(weeks, axis=1), [(0, 0), (1, 0)])
    edges = 7 * np.arange(running.shape[1])
    days = np.diff(PchipInterpolator(edges, running, axis=1)(np.arange(edges[-1] + 1)))
    return np.where(np.isnan(weeks).repeat(7, axis=1), np.nan, days.clip(0))


def _daily(grid: np.ndarray, usual: np.ndarray, fill: bool) -> np.ndarray:
    """A count for every day. One that is reported on only some weekdays is read by the week."""
    if usual.all():
        return _filled(grid) if fill else grid
    whole = np.isfinite(_by_week(grid)[..., usual]).all(axis=-1)
    weeks = np.where(whole, np.nansum(_by_week(grid), axis=-1), np.nan)
    return _spread(_filled(weeks) if fill else weeks)


def _share(variant: np.ndarray, other: np.ndarray, ages: int) -> tuple[np.ndarray, int]:
    """The variant's share on each day, from each week's samples; and how many weeks had none."""
    variant, other = (np.nansum(_by_week(grid), axis=-1) for grid in (variant, other))
    samples = variant + other
    all_ages = [g.reshape(-1, ages, g.shape[1]).sum(1).repeat(ages, 0) for g in (variant, samples)]
    with np.errstate(invalid="ignore"):
        weekly = np.where(samples > 0, variant / samples, all_ages[0] / all_ages[1])
    filled = _filled(weekly)
    # A line through the middles of the weeks, level beyond the first and the last.
    days = np.full((len(filled), 7 * filled.shape[1]), np.nan)
    days[:, 3::7] = filled
    days = _filled(days)
    borrowed = (np.isfinite(filled) & (samples == 0)).sum()
    return np.where(np.isnan(days), filled.repeat(7, axis=1), days), borrowed


def split_series(
    areas: Dataset, ratio: str, start: date | None = None, end: date | None = None
) -> Dataset:
    """One ratio's rows for `models.split_ratio`, by `area`, `region`, `date` and any `age_group`.

    `areas` are tidy counts, used from `start` to `end`, and `ratio` is a key of `RATIOS`. The rows
    have the primary count as `variant` and `other`, the `secondary` count, and the variant's
    `share` of the cases. The result's `amended` counts how often each rule applied.
    """
    first, second = RATIOS[ratio]
    if absent := [name for name in (first, second) if name not in areas.rows]:
        raise CannotSay(f"the data have no `{absent[0]}` column")
    rows = within(areas.rows if areas.by_age is None else areas.by_age, start, end)
    levels = [name for name in ("area", "age_group") if name in rows]
    codes, labels = zip(*(pd.factorize(rows[name], sort=True) for name in levels), strict=True)
    shape = [len(each) for each in labels]
    places, place = range(np.prod(shape)), np.ravel_multi_index(codes, shape)
    monday, last = rows["date"].min().to_period("W"), rows["date"].max().to_period("W")
    dates = pd.date_range(monday.start_time, last.end_time)
    day = (rows["date"].to_numpy() - dates[0].to_datetime64()) // np.timedelta64(1, "D")

    def grid(name: str) -> np.ndarray:
        values = np.full((len(places), len(dates)), np.nan)
        values[place, day] = rows[name].to_numpy(float, na_value=np.nan)
        return values

    usual = {name: reporting_days(rows, name) for name in dict.fromkeys(["cases", first, second])}
    share, borrowed = _share(grid("variant"), grid("other"), len(places) // len(labels[0]))
    if np.isnan(share).all():
        raise CannotSay("the `sgtf` and `non_sgtf` counts are all blank or zero")
    primary, part = _daily(grid(first), usual[first], fill=True), share
    if first != "cases":  # the admitted were tested some days before, when the variant was rarer
        cases = _daily(grid("cases"), usual["cases"], fill=True) + 1e-9
        recent = [
            pd.DataFrame(each.T).rolling(ADMITTED_WITHIN_DAYS, 1).sum().to_numpy().T
            for each in (cases * share, cases + 0 * share)
        ]
        part = np.where(np.isnan(share), np.nan, (recent[0] / recent[1]).clip(0, 1))
    started = np.cumsum(primary > 0, axis=1) > 0
    known = started & np.isfinite(primary * part)
    fitted = known & (known.cumsum(axis=1) > RUN_IN_DAYS)
    if not fitted.any():
        raise CannotSay(f"no area has more than {RUN_IN_DAYS} days of {first} and samples")
    secondary = _daily(grid(second), usual[second], fill=False)
    unsampled = started & np.isfinite(primary) & ~known
    amended = {
        "Weeks with no samples: the share is that of all ages, or interpolated": borrowed,
        "Days before an area's first sample or after its last: not fitted": unsampled.sum(),
        "Days with no report of the outcome: not fitted": (fitted & np.isnan(secondary)).sum(),
    }
    table = {
        "variant": np.where(known, primary * part, np.nan),
        "other": np.where(known, primary * (1 - part), np.nan),
        "secondary": np.where(fitted, secondary, np.nan),
        "share": share,
    }
    indices = np.unravel_index(np.repeat(places, len(dates)), shape)
    keys = {name: each.array[n] for name, each, n in zip(levels, labels, indices, strict=True)}
    regions = rows["region"].array[np.unique(codes[0], return_index=True)[1]]
    keys |= {"region": regions[indices[0]], "date": np.tile(dates.to_numpy(), len(places))}
    columns = {name: values.ravel() for name, values in table.items()}
    return areas.noting(amended, pd.DataFrame(keys | columns))
