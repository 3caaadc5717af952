"""Estimates in; figures, tables and result files out."""

from helpers.report.charts import Chart
from helpers.report.disclosure import Disclosure
from helpers.report.forests import forest
from helpers.report.maps import choropleth
from helpers.report.page import Page
from helpers.report.tables import cohort_table, cross_table, rate_table, risk_table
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
from helpers.report.theme import VARIANT
from helpers.results.evidence import evidence
from helpers.results.files import read_results
from helpers.results.rule import RATIO_OF, verdict, verdicts, word

__all__ = [
    "HIDDEN", "INTERVAL", "RATIO_OF", "VARIANT", "Chart", "Disclosure", "Page", "choropleth",
    "cohort_table", "cross_table", "day", "direction", "evidence", "forest", "heading", "interval",
    "intervals", "number", "p_phrase", "rate_table", "read_results", "risk_table", "slug", "tally",
    "tests", "verdict", "verdicts", "word",
]  # fmt: skip
