"""Tables of counts, rates and risks as formatted cells, under the small-count rule."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from helpers.report.disclosure import Disclosure
from helpers.report.subtraction import protected
from helpers.report.text import DASH, HIDDEN, number
from helpers.results.estimate import event_column

TOTAL, FEW_VALUES = "All", 8
UNLISTED = "A group of fewer than {} people is not listed."


def cross_table(
    rows: pd.DataFrame, factors: list[str], across: str, value: str | None = None
) -> pd.DataFrame:
    """Counts of `rows`, or sums of `value`, by the levels of the `factors` and `across`.

    Rows with no level get one called Missing, so that every factor adds up to the total.
    """
    column = rows[across].cat.remove_unused_categories()
    weights, width = rows[value].to_numpy(float) if value else None, len(column.cat.categories)
    blocks = {TOTAL: pd.DataFrame([np.bincount(column.cat.codes, weights, width)], [TOTAL])}
    for name in factors:
        levels = [*rows[name].cat.categories, "Missing"]
        codes = rows[name].cat.codes.to_numpy(np.int64) % len(levels)
        sums = np.bincount(
            codes * width + column.cat.codes.to_numpy(), weights, len(levels) * width
        )
        present = np.bincount(codes, minlength=len(levels)) > 0
        blocks[name] = pd.DataFrame(sums.reshape(-1, width), levels)[present]
    table = pd.concat(blocks, names=["factor", "level"]).set_axis(
        list(column.cat.categories), axis=1
    )
    table.insert(0, TOTAL, table.sum(axis=1))
    return table


def _like(table: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, table.index, table.columns)


def _among_few(exact: pd.DataFrame, hide: Disclosure) -> np.ndarray:
    """The cells whose row or column has a hidden total. Even their zeros are hidden."""
    all_are_few = hide.small(exact.iloc[0, 0])
    return hide.small(exact[TOTAL])[:, None] | hide.small(exact.iloc[0]) | all_are_few


def _rounded(exact: pd.DataFrame, hide: Disclosure) -> pd.DataFrame:
    return protected(exact, _like(exact, hide.rounded(exact)).mask(_among_few(exact, hide)), hide)


def _listed(cells: pd.DataFrame, people: pd.DataFrame, hide: Disclosure) -> pd.DataFrame:
    """The `cells`, less the rows of a few `people`: even that they are there says something."""
    is_few = hide.small(people[TOTAL])
    is_few[0] = False
    return cells[~is_few]


def _noted(cells: pd.DataFrame, hide: Disclosure, more: str = "") -> pd.DataFrame:
    """The `cells`, with the note that a page adds to their caption."""
    cells.attrs["note"] = f"{hide.note} {more.format(hide.least)}".strip() if hide.applies else ""
    return cells


def _percentages(shares: pd.Series, beside_hidden: pd.Series | bool) -> pd.Series:
    """Rounding can make 100% of what is not all, so that is not said beside a hidden count."""
    is_known = shares.notna() & ~((shares == 1) & beside_hidden)
    return shares.map(" ({:.1%})".format).where(is_known, "")


def cohort_table(
    rows: pd.DataFrame, factors: list[str], across: str, hide: Disclosure
) -> pd.DataFrame:
    """`rows` in each level of the `factors`, split `across` a column, under the rule `hide`."""
    exact = cross_table(rows, factors, across)
    counts = _rounded(exact, hide)
    if hide.applies and "death" in exact:  # zeros beside it would say that each of them died
        counts = counts.mask((exact == 0) & (exact["death"] == exact[TOTAL]).to_numpy()[:, None])
    cells = counts.map("{:,.0f}".format)
    for name in counts.columns[1:]:
        share = counts[name] / counts[TOTAL]
        cells[name] += _percentages(share, counts.isna().any(axis=1))
    return _noted(_listed(cells.mask(counts.isna(), HIDDEN), exact, hide), hide, UNLISTED)


def _quartiles(values: pd.Series, hide: Disclosure) -> str:
    """Each quartile is somebody's own value, so it needs enough people on both sides."""
    if not hide.enough_for_a_median(values.count()):
        return HIDDEN if values.count() else DASH
    found = values.quantile([0.5, 0.25, 0.75])
    return "{} ({} to {})".format(*(f"{float(f'{x:.3g}'):,g}".replace("-", "−") for x in found))


def _levels(values: pd.Series, group: pd.Series, hide: Disclosure) -> pd.DataFrame:
    rows = pd.DataFrame({"level": values.astype("category"), "group": group})
    exact = cross_table(rows, ["level"], "group")
    counts = _rounded(exact, hide).drop(columns=TOTAL).droplevel("factor")
    cells = counts.map("{:,.0f}".format)
    for name, column in counts.items():
        cells[name] += _percentages(column / column.iloc[0], column.hasnans)
    return _listed(cells.mask(counts.isna(), HIDDEN), exact, hide)[1:].rename(str)


def characteristics(groups: Mapping[str, pd.DataFrame], hide: Disclosure) -> pd.DataFrame:
    """A paper's first table: each column of the `groups`' rows, under the rule `hide`.

    Labels get counts with column percentages. Numbers get their median and quartiles, and are
    counted too if they have few values.
    """
    groups = {name: rows for name, rows in groups.items() if len(rows)}
    rows = pd.concat(groups.values(), ignore_index=True)
    codes = np.repeat(range(len(groups)), [*map(len, groups.values())])
    group = pd.Series(pd.Categorical.from_codes(codes, [*groups]))
    sizes = {name: hide.count(len(each)) for name, each in groups.items()}
    blocks = {TOTAL: pd.DataFrame(sizes, [TOTAL])}
    for name, values in rows.items():
        if not pd.api.types.is_numeric_dtype(values) or values.dtype == bool:
            blocks[name] = _levels(values, group, hide)
            continue
        middle = values.groupby(group, observed=True).apply(_quartiles, hide).to_dict()
        if values.nunique() <= FEW_VALUES:
            counted = _levels(
                values.astype("category").cat.rename_categories("{:g}".format), group, hide
            )
        else:
            counted = _levels(values.isna().map({False: "Known"}), group, hide).filter(
                ["Missing"], axis=0
            )
        blocks[name] = pd.concat([pd.DataFrame(middle, ["Median (quartiles)"]), counted])
    return _noted(pd.concat(blocks, names=["factor", "Characteristic"]), hide, UNLISTED)


def rate_table(
    rows: pd.DataFrame, factors: list[str], across: str, hide: Disclosure
) -> pd.DataFrame:
    """Events, days and rates among `rows`, by `factors` and `across`, under the rule `hide`."""
    values = None, event_column(rows), "time"
    people, died, time = (cross_table(rows, factors, across, value) for value in values)
    deaths = _rounded(died, hide)
    days = _like(time, hide.rounded_days(time, people))
    rates = (10_000 * deaths / days).map(lambda rate: f" ({number(rate)})")
    cells = deaths.map("{:,.0f} / ".format) + days.map("{:,.0f}".format)
    cells += rates.mask(hide.small(people - died), f" ({HIDDEN})")
    cells = cells.mask(deaths.isna() | days.isna() | _among_few(people, hide), HIDDEN)
    return _noted(_listed(cells, people, hide), hide, UNLISTED)
