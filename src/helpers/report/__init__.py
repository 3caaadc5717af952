"""Estimates in; figures, tables and result files out."""

from helpers.report.charts import Chart, choropleth, forest
from helpers.report.disclosure import Disclosure, cross_table
from helpers.report.page import Page
from helpers.report.results import read_results
from helpers.report.text import (
    HIDDEN,
    INTERVAL,
    direction,
    heading,
    interval,
    intervals,
    number,
    p_value,
    slug,
    tests,
)

__all__ = [
    "HIDDEN", "INTERVAL", "Chart", "Disclosure", "Page", "choropleth", "cross_table", "direction",
    "forest", "heading", "interval", "intervals", "number", "p_value", "read_results", "slug",
    "tests",
]  # fmt: skip
