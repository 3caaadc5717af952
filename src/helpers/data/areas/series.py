"""Counts by area: the rules for untidy series, and the tables that the paper's models fit."""

from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from helpers.data.areas.spans import successions
from helpers.data.dataset import Dataset, outside
from helpers.errors import AnalysisError, CannotSay, InputError
from helpers.study import Study

RATIOS = {
    "cfr": ("cases", "deaths"),
    "chr": ("cases", "admissions"),
    "hfr": ("admissions", "deaths"),
}
# Other medians that would be as easy to defend.
OTHER_DELAYS = {"cfr": [10, 14, 18, 21], "chr": [2, 4, 7, 10, 14], "hfr": [7, 10, 14, 18]}
USUAL_DELAYS = {"cfr": 14, "chr": 5, "hfr": 10}  # round figures for the median, in days
COUNTS = ["cases", "admissions", "deaths", "variant", "other"]
RUN_IN_DAYS, DELAY_DAYS = 28, 30
SKIPPED_DAYS = "Skipped or blank days: interpolated, and the area's outcome not fitted"


def tidy_counts(counts: Dataset, study: Study) -> Dataset:
    """The `counts` with one row for each place and date, and corrections taken back.

    By the marker of the `study`, `sgtf` and `non_sgtf` become `variant` and `other`.
    """
    marker = ["other", "variant"] if study.variant_marker == "non_sgtf" else ["variant", "other"]
    rows = counts.rows.rename(columns=dict(zip(["sgtf", "non_sgtf"], marker, strict=True)))
    if "region" not in rows:
        rows["region"] = pd.Categorical(["All areas"] * len(rows))
    place = "area" if "area" in rows else "region"
    key = [place, "date", *rows.filter(["age_group"])]
    rows = rows.sort_values([place, "date"], kind="stable", ignore_index=True)
    twice = rows.duplicated(key, keep=False)
    rules = {
        "Place or date missing": rows[[place, "region", "date"]].isna().any(axis=1),
        "Exact copy of another row": rows.duplicated() if twice.any() else twice,
    }
    counts = replace(counts, rows=rows).without(rules)
    rows = counts.rows
    # A user's file has been through the rules, which name the rows. This guards other frames.
    if twice.any() and (clash := rows[rows.duplicated(key)]).size:
        name, day = clash[[place, "date"]].iloc[0]
        raise InputError(f"Rows give different counts for {name} on {day:%Y-%m-%d}. Keep one.")
    regions = rows[[*dict.fromkeys([place, "region"])]].drop_duplicates()[place]
    if len(moved := regions[regions.duplicated()]):
        raise InputError(f"{moved.iloc[0]} is in a second region. Give each area one region.")
    amended = _take_back_corrections(rows, [name for name in key if name != "date"])
    if "age_group" in key and rows.duplicated([place, "date"]).any():
        return _with_ages(counts.noting(amended, rows))
    return counts.noting(amended, rows.drop(columns="age_group", errors="ignore"))


def _take_back_corrections(rows: pd.DataFrame, series: list[str]) -> dict[str, int]:
    """Take each negative count from the last recent day that can bear it, or from several."""
    taken = lost = 0
    for name in rows.filter(COUNTS):
        if not (rows[name] < 0).any():
            continue
        values = rows[name].to_numpy(float, copy=True)
        for places in rows.groupby(series, observed=True).indices.values():
            for n in np.flatnonzero(values[places] < 0):
                owed, earlier = -values[places[n]], places[:n][::-1]
                able = earlier[:RUN_IN_DAYS][values[earlier[:RUN_IN_DAYS]] >= owed]
                earlier = able[:1] if len(able) else earlier[values[earlier] > 0]
                paid = np.diff(np.minimum(values[earlier].cumsum(), owed), prepend=0)
                values[earlier] -= paid
                values[places[n]] = 0
                taken, lost = taken + 1, lost + (paid.sum() < owed)
        rows[name] = values
    amended = {"Negative corrections, taken from the days before": taken}
    if lost:
        amended["Corrections larger than all earlier counts: the rest is dropped"] = lost
    return amended


def _with_ages(counts: Dataset) -> Dataset:
    """Move the rows to `by_age`, with one for every age group, and put their totals in `rows`."""
    rows, key = counts.rows, ["area", "region", "date"]
    names = [name for name in COUNTS if name in rows]
    ages = rows["age_group"].drop_duplicates().sort_values()
    full = rows[key].drop_duplicates().merge(ages, "cross").merge(rows, "left", indicator=True)
    absent = full.pop("_merge") == "left_only"
    values, day = full[names].astype(float), [full[name] for name in key]
    reported = values.notna().groupby(day, observed=True).transform("any")
    ever = values.notna().groupby(full["age_group"], observed=True).transform("any")
    full[names] = values = values.mask(reported & ever & absent.to_numpy()[:, None], 0)
    totals = values.groupby(day, observed=True).sum(min_count=1)
    # Some ages' samples still give a share, but some ages' cases or outcomes are not the total.
    partial = (values.isna() & ever).groupby(day, observed=True).any()
    totals = totals.mask(partial.assign(variant=False, other=False)).reset_index()
    amended = {"Age groups with no row on a date that others have: counted as zero": absent.sum()}
    return replace(counts.noting(amended, totals), by_age=full)


def within(rows: pd.DataFrame, start: date | None, end: date | None) -> pd.DataFrame:
    """The counts in `rows` from `start` to `end`, either of which may be open."""
    rows = rows[~outside(rows["date"], start, end)] if start or end else rows.copy(deep=False)
    if rows.empty:
        raise CannotSay("no counts lie between `population_start` and `population_end`")
    return rows


def reporting_days(rows: pd.DataFrame, name: str) -> np.ndarray:
    """On which days of the week, from Monday, a count is usually given."""
    dates = rows["date"].to_numpy()[rows[name].notna().to_numpy()]
    if not len(dates):
        raise CannotSay(f"the `{name}` column is blank")
    day = dates.astype("datetime64[D]").view(np.int64)
    gaps = np.diff(np.sort(pd.unique(day)))
    if len(gaps) and np.median(gaps) > 7:
        raise CannotSay(f"the counts of {name} are more than a week apart")
    given = np.bincount((day + 3) % 7, minlength=7)  # day 0 was a Thursday
    usual, days = given > given.max() / 4, gaps.sum()
    # In under two weeks, one weekday with no count is a skipped day and not a habit.
    return usual | (days < 6) | (days < 13 and usual.sum() == 6)


def daily_series(
    areas: Dataset, ratio: str, level: str, start: date | None = None, end: date | None = None
) -> Dataset:
    """One ratio's `primary` and `secondary` counts by day, with each week's `share` and `samples`.

    `areas` are tidy counts, used from `start` to `end`. `ratio` is a key of `RATIOS`, and `level`
    is "area" or "region". The result's `amended` counts how often each rule applied.
    """
    first, second = RATIOS[ratio]
    rows = within(areas.rows, start, end)
    for name in (first, second):
        if not reporting_days(rows, name).all():
            raise CannotSay(f"its models need {name} for every day of the week")
    names = [name for name in COUNTS if name in rows]
    wide = rows.astype({"area": str}).pivot(index="date", columns="area", values=names).asfreq("D")
    grids = {name: wide[name].astype(float) for name in names}  # every date, by area
    silent = pd.Series(False, grids[first].columns)
    for name in {first, second} - {"deaths"}:
        silent |= ~(grids[name].sum() > 0)
    silent |= grids[second].isna().all()
    if silent.all() or not grids[second].sum().sum() > 0:
        raise CannotSay(f"no area has both {first} and {second}")
    # Outcomes that were assigned to no area with cases still belong to their region.
    region = areas.rows.astype({"area": str, "region": str}).groupby("area")["region"].first()
    stray = ~(grids["cases"].sum() > 0) & region.isin(region[silent.index[~silent]])
    stray &= (grids[second].sum() > 0) & (level == "region")
    strays = {name: grids[name].loc[:, stray[silent.index]].fillna(0) for name in (first, second)}
    grids = {name: grid.loc[:, ~silent] for name, grid in grids.items()}
    ended = grids[first].columns.isin(successions(areas.rows, "area", "cases").index)
    over = grids[first].bfill().isna() & ended
    started = (grids[first] > 0).cummax()
    skipped = (grids[first].isna() | grids[second].isna()) & ~over & started
    amended = {
        "Areas with no cases, admissions or outcome reports: left out": (silent & ~stray).sum(),
        SKIPPED_DAYS: skipped.sum().sum(),
        "Leading days before an area's first count: not fitted": (~started).sum().sum(),
    }
    reported = grids[second].notna()
    for name in (first, second):
        carried = over & grids[name].isna()
        grids[name] = grids[name].interpolate().mask(carried).fillna(0)
    if level == "region":
        grids |= {name: grids[name].add(grid, fill_value=0) for name, grid in strays.items()}
        grids = {name: grid.T.groupby(region).sum().T for name, grid in grids.items()}
        reported, started = (grid.T.groupby(region).any().T for grid in (reported, started))
    week = grids[first].index.to_period("W")
    variant, other = (grids[name].groupby(week).transform("sum") for name in ("variant", "other"))
    unsampled = (variant + other == 0).groupby(week).any()
    amended["Weeks with no S-gene samples: not fitted"] = unsampled.sum().sum()
    table = {
        "primary": grids[first].where(started),
        "secondary": grids[second].round().where(started & reported),
        "share": variant / (variant + other),
        "samples": variant + other,
    }
    days = table["primary"].rename_axis(columns="area")
    rows = pd.DataFrame(
        {name: grid.to_numpy(float).ravel("F") for name, grid in table.items()},
        pd.MultiIndex.from_product([days.columns, days.index]),
    )
    return areas.noting(amended, rows.reset_index())


def ratio_series(
    areas: Dataset, start: date | None = None, end: date | None = None
) -> tuple[dict[tuple[str, str], Dataset], dict[str, str]]:
    """`daily_series` for each (level, ratio) that the counts allow, and why any ratio has none.

    `areas` are tidy counts, used from `start` to `end`. The levels are "region" and then "utla",
    which stands for any study's areas. One that would repeat the other, or has a single place where
    the other has several, is left out.
    """
    places = areas.rows[["area", "region"]].nunique()
    levels = {"region": "region"} if places["region"] > 1 or places["area"] == 1 else {}
    levels |= {"utla": "area"} if places["area"] > places["region"] else {}
    found, failed = {}, {}
    for (level, column), (ratio, pair) in product(levels.items(), RATIOS.items()):
        try:
            if absent := [name for name in pair if name not in areas.rows]:
                raise CannotSay(f"the data have no `{absent[0]}` column")
            found[level, ratio] = daily_series(areas, ratio, column, start, end)
        except AnalysisError as error:
            failed[ratio] = str(error)
    if not found:
        raise CannotSay("; ".join(dict.fromkeys(failed.values())))
    return found, failed


def convolution_series(daily: Dataset) -> Dataset:
    """The series `daily`, with blanks for the outcomes that a convolution cannot explain."""
    rows = daily.rows.copy()
    by_area = rows.groupby("area")["primary"]
    run_in = rows["primary"].notna().groupby(rows["area"]).cumsum() <= RUN_IN_DAYS
    recent = by_area.transform(lambda counts: counts.rolling(DELAY_DAYS, 1).sum())
    unexplained = ~run_in & ~(recent > 0)
    rows["secondary"] = rows["secondary"].mask(run_in | unexplained)
    amended = {"Days with no primary count in the last 30: not fitted": unexplained.sum()}
    return daily.noting(amended, rows)


def lagged_series(daily: Dataset, lag: int) -> Dataset:
    """Whole weeks of the series `daily`: primary counts, and secondary counts `lag` days later."""
    rows = daily.rows.assign(secondary=daily.rows.groupby("area")["secondary"].shift(-lag))
    week = pd.Grouper(key="date", freq="W-MON", label="left", closed="left")
    weeks = rows.groupby(["area", week])
    totals = weeks[["primary", "secondary"]].sum(min_count=7)
    table = totals.join(weeks[["share", "samples"]].first()).dropna().reset_index()
    return replace(daily, rows=table)
