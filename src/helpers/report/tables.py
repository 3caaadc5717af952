"""Tables of counts, rates and risks as formatted cells, with small counts hidden."""

import pandas as pd

from helpers.report.disclosure import TOTAL, Disclosure, cross_table
from helpers.report.text import HIDDEN, heading, intervals, number


def cohort_table(
    rows: pd.DataFrame, factors: list[str], across: str, hide: Disclosure
) -> pd.DataFrame:
    """People in each level of each factor, split by `across`, as a count and share of the row."""
    counts = cross_table(rows, factors, across).astype(int)
    hidden, cells = hide.withhold(counts), counts.map("{:,}".format)
    for name in counts.columns[1:]:
        share = (counts[name] / counts[TOTAL]).map(" ({:.1%})".format)
        cells[name] += share.mask(hidden[TOTAL], "")
    return cells.mask(hidden, HIDDEN)


def rate_table(
    rows: pd.DataFrame, factors: list[str], across: str, hide: Disclosure
) -> pd.DataFrame:
    """Deaths, days of follow-up and deaths per 10,000 days."""
    people, deaths, days = (cross_table(rows, factors, across, v) for v in (None, "died", "time"))
    rates = (10_000 * deaths / days).map(lambda rate: f" ({number(rate)})")
    cells = deaths.map("{:,.0f} / ".format) + days.map("{:,.0f}".format) + rates
    # Days of follow-up give away a count of people, so that table's hidden cells stay hidden.
    return cells.mask(hide.withhold(deaths, people - deaths, start=hide.withhold(people)), HIDDEN)


def risk_table(
    baseline: pd.DataFrame, risks: pd.DataFrame, name: str, hide: Disclosure
) -> pd.DataFrame:
    """Baseline risks, from `people` and `deaths`, beside the `risks` of the group `name`."""
    shown = {"Baseline": baseline["risk"].map(lambda risk: number(risk, "percent"))}
    cells = pd.DataFrame(shown | {name: intervals(risks, "percent")})
    people, deaths = baseline["people"], baseline["deaths"]
    small = pd.Series(hide.small(people, deaths, people - deaths), baseline.index)
    cells[small.groupby(level=-1, observed=True).transform("any")] = HIDDEN
    return cells.rename_axis([heading(level) for level in cells.index.names])
