"""Estimates in; figures, tables and result files out."""

from helpers.report.answers import record_refits, show_answers
from helpers.report.check_lists import show_checks
from helpers.report.diagrams import linkage_diagram, participants_diagram
from helpers.report.disclosure import Disclosure
from helpers.report.documents import WordFile, show_briefing
from helpers.report.forests import forest
from helpers.report.manuscript import Manuscript
from helpers.report.maps import choropleth
from helpers.report.output import fold, note, only_if, tabs, warn
from helpers.report.page import Page
from helpers.report.sentences import (
    convergence,
    extremes,
    finding,
    flow,
    interactions,
    model,
    trend,
)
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
from helpers.report.the_build import book_records, book_verdicts, previous_cutoff
from helpers.report.theme import LOG, PERCENT, VARIANT, WITH_LIMITS
from helpers.report.words import Words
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
from helpers.results.wording import of_the_file

# The manual's vocabulary. The other names above serve the book's own chapters, and may change.
__all__ = [
    "HIDDEN", "INTERVAL", "LOG", "PERCENT", "VARIANT", "WITH_LIMITS", "Allowance", "Check", "Page",
    "WordFile", "Words", "book_records", "cohort_table", "day", "finding", "flow", "fold", "forest",
    "interval", "listed", "note", "number", "only_if", "previous_cutoff", "read_results",
    "record_refits", "show_answers", "show_briefing", "tabs", "warn", "weekly_word", "widened",
]  # fmt: skip
