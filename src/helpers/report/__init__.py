"""Estimates in; figures, tables and result files out."""

from helpers.report.charts import Chart
from helpers.report.disclosure import Disclosure
from helpers.report.forests import forest
from helpers.report.manuscript import Manuscript
from helpers.report.maps import choropleth
from helpers.report.page import Page
from helpers.report.tables import characteristics, cohort_table, cross_table, rate_table
from helpers.report.text import (
    HIDDEN,
    INTERVAL,
    change,
    day,
    days,
    direction,
    heading,
    interval,
    intervals,
    listed,
    number,
    p_phrase,
    slug,
    tally,
    tests,
)
from helpers.report.theme import VARIANT
from helpers.results.allowance import (
    SIMILAR,
    Allowance,
    confidence,
    is_clear,
    survives,
    verdict,
    weekly_word,
    widened,
    word,
)
from helpers.results.evidence import evidence
from helpers.results.files import read_results
from helpers.results.records import RATIO_OF, Check
from helpers.results.rule import FEWEST_REGIONS, WEEKS_LEFT_OFF

__all__ = [
    "FEWEST_REGIONS", "HIDDEN", "INTERVAL", "RATIO_OF", "SIMILAR",
    "VARIANT", "WEEKS_LEFT_OFF", "Allowance", "Chart", "Check", "Disclosure", "Manuscript", "Page",
    "change", "characteristics", "choropleth", "cohort_table", "confidence", "cross_table", "day",
    "days", "direction", "evidence", "forest", "heading", "interval", "intervals", "is_clear",
    "listed", "number", "p_phrase", "rate_table", "read_results", "slug", "survives",
    "tally", "tests", "verdict", "weekly_word", "widened", "word",
]  # fmt: skip
