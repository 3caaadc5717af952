"""Dates as people and programs write them."""

import functools
import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone
from typing import get_args
from zoneinfo import ZoneInfo

import pandas as pd

from helpers.study.assumptions import Order

ORDERS: tuple[Order, ...] = get_args(Order)
MONTHS = pd.date_range("2000", periods=12, freq="MS").month_name().str.lower().tolist()
EARLIEST, LATEST, EXCEL_ZERO = date(1990, 1, 1), date(2099, 12, 31), date(1899, 12, 30)
YEAR, ONE_DAY = 365, timedelta(days=1)
# What databases and other programs write where they cannot leave a date empty.
PLACEHOLDERS = {
    (0, 0, 0), (1, 1, 1), (1753, 1, 1), (1800, 1, 1), (1899, 12, 30), (1899, 12, 31),
    (1900, 1, 0), (1900, 1, 1), (1901, 1, 1), (1904, 1, 1), (1960, 1, 1), (1970, 1, 1),
    (1582, 10, 14), (2099, 1, 1), (2099, 12, 31), (2100, 1, 1), (2999, 1, 1), (2999, 12, 31),
    (3000, 1, 1), (4712, 12, 31), (9999, 1, 1), (9999, 9, 9), (9999, 12, 31), (9999, 99, 99),
}  # fmt: skip
_CLOCK = r"(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?"
_ZONE = (
    r" ?(z|utc|gmt|[a-z]{1,4}t|msk)? ?(?:([+-])(\d\d?):?(\d\d)?)?"
    r"(?: ?[\[(].*[\])]| [a-z]+/\S+| [a-z]{3,4})?"
)
_TIME = rf"(?i)[t ,:]+{_CLOCK}{_ZONE}$"
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+"
_NUMERIC = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/. 年]+(\d\d?)[-/. 月]+(\d\d?)[.日]?|(\d\d)(\d\d)(?:t\d{4,6}z?)?)"
)
SERIAL = re.compile(r"(\d{1,7})([.,]\d+)?")
WEEK = re.compile(r"(?i)(\d{4})[-_/ ]?(?:w|wk|week|kw)[-_ ]?(\d\d?)(?:-([1-7]))?")


def without_time(texts: pd.Series) -> pd.Series:
    return texts.str.replace(_TIME, "", regex=True)


def without_seconds(texts: pd.Series) -> pd.Series:
    return texts.str.replace(r"([tT ,:]\d\d?:\d\d):\d\d(?:[.,]\d+)?", r"\1", regex=True)


def clock(text: str) -> tuple[int, int | None] | None:
    """A timestamp's minutes past midnight, and its minutes ahead of UTC if it says."""
    if not (found := re.search(_TIME, text)):
        return None
    hour, minute, half, zone, sign, hours, minutes = found.groups("")
    past = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    ahead = 0 if zone.lower() in ("z", "utc", "gmt") else None
    if sign:
        ahead = int(f"{sign}1") * (60 * int(hours) + int(minutes or 0))
    return 60 * past + int(minute), ahead


def in_zone(day: date, minutes: int, ahead: int, zone: str) -> date:
    given = timezone(timedelta(minutes=ahead)) if 0 < abs(ahead) < 1440 else UTC
    moment = datetime(day.year, day.month, day.day, tzinfo=given) + timedelta(minutes=minutes)
    return moment.astimezone(ZoneInfo(zone)).date()


@functools.lru_cache(50_000)
def _parts(text: str, order: Order, zero: date) -> tuple[int, ...] | None:
    """The year, month and day that a text gives, whether or not there is such a date."""
    text = re.sub(_WEEKDAY, "", unicodedata.normalize("NFKC", text).casefold())
    text = re.sub(r" \d\d:\d\d:\d\d( [a-z]+)?(?= \d{4}$)", "", text)  # as Java and Unix write it
    if found := _YEAR_FIRST.fullmatch(text):
        return tuple(int(part) for part in found.groups() if part)
    if found := WEEK.fullmatch(text):
        try:
            return date.fromisocalendar(*map(int, found.groups("1"))).timetuple()[:3]
        except ValueError:
            return None
    if found := SERIAL.fullmatch(text):
        days = zero.toordinal() + int(found[1])
        return date.fromordinal(days).timetuple()[:3] if days <= date.max.toordinal() else None
    if found := _NUMERIC.fullmatch(text):
        first, second, third = map(int, found.groups())
        if order == "year_first":
            return (2000 + first, second, third) if len(found[1] + found[3]) == 4 else None
        year = third + 2000 * (len(found[3]) == 2 and first + second > 0)
        return (year, second, first) if order == "day_first" else (year, first, second)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| of ", " ", text))
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    words = [part for part in parts if len(part) >= 3]
    months = [n + 1 for word in words for n, name in enumerate(MONTHS) if name.startswith(word)]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return None
    day, written = numbers[::-1] if int(numbers[0]) > 31 else numbers
    return int(written) + 2000 * (len(written) <= 2), months[0], int(day)


def parse_date(text: str, order: Order = "day_first", zero: date = EXCEL_ZERO) -> date | None:
    """A date in any of the supported forms; None if unreadable. A week gives its Monday.

    `order` is that of a date like 01/02/03, and a plain number counts days from `zero`.
    """
    try:
        found = date(*parts) if (parts := _parts(text, order, zero)) else None
    except ValueError:
        return None
    return found if found and EARLIEST <= found < LATEST else None


def parse_birth(text: str, order: Order, zero: date, latest: date) -> date | None:
    """A date of birth. A year of two digits is the last one that is not after the `latest` date."""
    if re.fullmatch(r"(19|20)\d\d", text) or not (parts := _parts(text, order, zero)):
        return None  # a year alone would pass for a count of days
    year, month, day = parts
    century = 100 * (parts > latest.timetuple()[:3] and not re.search(r"\d{4}", text))
    try:
        return date(year - century, month, day) if 1880 < year < LATEST.year + 1 else None
    except ValueError:
        return None


def is_date(text: str, zero: date = EXCEL_ZERO) -> bool:
    in_any_order = any(parse_date(re.sub(_TIME, "", text), order) for order in ORDERS)
    return in_any_order or bool(parse_date(text, zero=zero))


def is_placeholder(text: str) -> bool:
    if re.fullmatch(r"0|00?:00(:00)?|00?/0?1/00|0?1/00?/00", text):  # a spreadsheet's day 0
        return True
    if text == "1":
        return False  # it may be a yes
    text = re.sub(_TIME, "", text)
    return any(_parts(text, order, EXCEL_ZERO) in PLACEHOLDERS for order in ORDERS[:2])


def has_order(text: str) -> bool:
    """Whether a date is all numbers, with no four-digit year first to show how to read them."""
    return bool(_NUMERIC.fullmatch(re.sub(_WEEKDAY, "", re.sub(_TIME, "", text).casefold())))
