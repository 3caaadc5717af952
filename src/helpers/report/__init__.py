"""Estimates in; figures, tables and result files out."""

from helpers.report.charts import Chart, choropleth, forest
from helpers.report.disclosure import Disclosure, cross_table
from helpers.report.evidence import evidence
from helpers.report.page import Page
from helpers.report.results import read_results
from helpers.report.tables import cohort_table, rate_table, risk_table
from helpers.report.text import (
    HIDDEN,
    INTERVAL,
    day,
    direction,
    heading,
    interval,
    intervals,
    number,
    p_phrase,
    slug,
    tally,
    tests,
)

__all__ = [
    "HIDDEN", "INTERVAL", "Chart", "Disclosure", "Page", "choropleth", "cohort_table",
    "cross_table", "day", "direction", "evidence", "forest", "heading", "interval", "intervals",
    "number", "p_phrase", "rate_table", "read_results", "risk_table", "slug", "tally", "tests",
]  # fmt: skip
