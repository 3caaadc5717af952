"""Dates as people and programs write them."""

import re
from datetime import date, timedelta

import pandas as pd

MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
EARLIEST, LATEST = date(1990, 1, 1), date(2100, 1, 1)
_TIME = (
    r"(?i)[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt|bst|[+-]\d\d(:?\d\d)?)?$"
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+"
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)")


def without_time(texts: pd.Series) -> pd.Series:
    return texts.str.replace(_TIME, "", regex=True)


def _day(year: int, month: int, day: int) -> date | None:
    try:
        found = date(year + 2000 * (year < 100), month, day)
    except (ValueError, OverflowError):
        return None
    return found if EARLIEST <= found < LATEST else None


def parse_date(text: str, day_first: bool) -> date | None:
    """A date in any of the supported forms, without its time; None if unreadable."""
    text = re.sub(_WEEKDAY, "", text.casefold())
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", text
    ):
        return _day(*map(int, found.groups()))
    if found := re.fullmatch(r"(\d{5})([.,]\d+)?", text):  # an Excel serial
        return _day(*(date(1899, 12, 30) + timedelta(int(found[1]))).timetuple()[:3])
    if found := _NUMERIC_DATE.fullmatch(text):
        first, second, year = map(int, found.groups())
        return _day(year, second, first) if day_first else _day(year, first, second)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| of ", " ", text))
    numbers = [int(part) for part in parts if part.isdecimal() and len(part) <= 4]
    months = [n + 1 for part in parts for n, name in enumerate(MONTHS) if _abbreviates(part, name)]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return None
    day, year = numbers[::-1] if numbers[0] > 31 else numbers
    return _day(year, months[0], day)


def _abbreviates(word: str, name: str) -> bool:
    return len(word) >= 3 and name.startswith(word)


def order_clues(texts: set[str]) -> tuple[list[str], list[str], list[str]]:
    """The dates that must be day first, must be month first, and could be either."""
    day_first, month_first, either = [], [], []
    for text in sorted(texts):
        by_day, by_month = parse_date(text, True), parse_date(text, False)
        if by_day and by_month:
            if by_day != by_month:
                either.append(text)
        elif by_day:
            day_first.append(text)
        elif by_month:
            month_first.append(text)
    return day_first, month_first, either
