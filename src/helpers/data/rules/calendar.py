"""Dates: their order, their time zone, and placeholders for none."""

from collections.abc import Iterable
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from helpers.data.reading import dates, months
from helpers.data.reading.columns import Cells
from helpers.data.reading.dates import YEAR
from helpers.data.reading.headers import column_of
from helpers.data.reading.schema import FLAGS, NO, UNKNOWN, YES
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold
from helpers.data.rules.layout import OFTEN_UNDATED
from helpers.study.assumptions import LEAVE_OUT, Order

# The minutes past midnight in UTC at which it is midnight somewhere to the east.
MIDNIGHTS = {1440 - 60 * hours for hours in (*range(1, 14), 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)}
FEWEST_PILED = 8
LAST_DAY = "Only a month or a year: read as its last day"
PARTIAL = (
    r"(?i)^(?P<year>(?:19|20)\d\d)(?:[-/](?:(?P<month>0?[1-9]|[1-5]\d)|xx|00))?(?:[-/](?:xx|00))?$"
)
R_ZERO, STATA_ZERO = date(1970, 1, 1), date(1960, 1, 1)
ZEROS_NOTE = "R counts from 1970, and Stata and SAS from 1960"
ZONES_NOTE = "better, your own, like Europe/Paris; or UTC"


def _span(days: Iterable[date | None]) -> int:
    known = [day for day in days if day]
    return (max(known) - min(known)).days if known else 0


def _locate(reading: Reading, text: str) -> str:
    name, cells = next((k, c) for k, c in reading.columns("date") if (c.texts == text).any())
    rows = cells.rows(cells.texts == text)
    return f"column `{reading.headers[name]}`, {reading.examples(name, rows)}"


def placeholders(reading: Reading) -> None:
    """A database with no empty dates writes 1900-01-01 or 9999-12-31."""
    for name, cells in reading.columns("date"):
        texts = cells.texts.map(dates.is_placeholder).to_numpy(bool) & cells.open
        if name == "birth_date":  # people were born on 1 January 1960 and 1970
            texts &= ~cells.texts.str.contains("19[67]0").to_numpy(bool)
        blanks = cells.counts[cells.texts == ""].sum()
        is_event = column_of(name) not in (reading.main_date, "birth_date", "end_date")
        if texts.any() and is_event and blanks > 4 * cells.counts[texts].sum():
            why = (
                "Other rows are simply blank, so this may mean that it happened on a day that "
                "is not known."
            )
            mends = reading.relabel(name, texts, LEAVE_OUT, "or NA, if it did not happen")
            reading.question(name, cells.rows(texts), "a placeholder for a date", why, *mends)
        reading.rewrite(name, texts, "", "Placeholder dates, like 1900-01-01: read as none")


def months_and_years(reading: Reading) -> None:
    """A register may give only a month or a year, which is enough for its purpose.

    A sequence needs its date only to within weeks. A condition counts once it surely came before.
    """
    for name, cells in reading.columns("date") if reading.kind in OFTEN_UNDATED else ():
        parts = cells.texts[cells.open].str.extract(PARTIAL).dropna(subset="year")
        if parts.empty or parts["month"].astype(float).max() > 12:  # they are weeks
            continue
        start = pd.to_datetime(parts["year"] + "-" + parts["month"].fillna("12"), errors="coerce")
        day = start + pd.offsets.MonthEnd()
        what = LAST_DAY
        if reading.kind == "sequences":
            day = (start + pd.Timedelta(days=14)).where(parts["month"].notna())
            what = "Only a month: read as its middle; or only a year: read as no date"
        texts = cells.texts.index.isin(parts.index[start.notna()])
        reading.rewrite(name, texts, day.dt.strftime("%Y-%m-%d").fillna(""), what)


def month_names(reading: Reading) -> None:
    """Months in another language are put into English."""
    worded = {}
    for name, cells in reading.columns("date"):
        plain = dates.without_time(cells.texts[cells.matching(r"(?=.*[^\W\d]{3})(?=.*\d).*")])
        worded[name] = plain.str.replace(r"(?i)\b(del?|den|г|р)\b", "", regex=True)
    texts = {text for each in worded.values() for text in each}
    if all(map(dates.is_date, texts)):
        return
    known = months.numbers({word for text in texts for word in months.WORD.findall(text)})

    def translated(text: str) -> str:
        return months.WORD.sub(
            lambda w: dates.MONTHS[known[w[0]] - 1] if w[0] in known else w[0], text
        )

    for name, plain in worded.items():
        cells, english = reading.cells[name], plain.map(translated)
        readable = cells.texts.index.isin(english.index[english.map(dates.is_date).astype(bool)])
        reading.rewrite(name, readable, english, "Months named in another language: read as such")


def _ask_order(reading: Reading, problem: str, likeliest: Order) -> None:
    others = " or ".join(order for order in dates.ORDERS if order != likeliest)
    reading.refuse(problem, reading.setting("date_order", likeliest, f"or {others}"))


def _year_first(reading: Reading, read: pd.DataFrame) -> bool:
    """Read from the wrong end, the days of a month turn into as many years."""
    readable, spans = read.count(), read.apply(lambda days: _span(days.dropna()))
    rivals = readable.drop("year_first")
    span, other = spans["year_first"], spans[rivals.index[rivals == rivals.max()]].min()
    if readable["year_first"] < max(rivals.max(), 1) or (rivals.max() and span >= other):
        return False
    plain, where = span < other - 4 * YEAR or not rivals.max(), _locate(reading, read.index[0])
    if plain and not reading.study.date_order:
        reading.count("Distinct dates with a two-digit year first: read so", len(read), where)
    elif plain or not reading.study.date_order:
        _ask_order(reading, f"Dates could have the year first or last ({where}).", "year_first")
    return plain or not reading.study.date_order


def _order(reading: Reading, texts: list[str]) -> Order:
    """How the file writes a date like 01/02/03. One order must serve all its columns."""
    plain = dates.without_time(pd.Series(texts, texts, object))
    read = pd.DataFrame({o: plain.map(partial(dates.parse_date, order=o)) for o in dates.ORDERS})
    if texts and reading.study.date_order != "year_first" and _year_first(reading, read):
        return "year_first"
    if reading.study.date_order:
        return reading.study.date_order
    day, month = read["day_first"], read["month_first"]
    day_first = read.index[day.notna() & month.isna()]
    month_first = read.index[month.notna() & day.isna()]
    either = read.index[day.notna() & month.notna() & (day != month)]
    order: Order = "day_first" if len(day_first) >= len(month_first) else "month_first"
    if len(day_first) and len(month_first):
        problem = (
            f"Some dates are day first ({_locate(reading, day_first[0])}) and some month first "
            f"({_locate(reading, month_first[0])}). Say which is right, and correct the others."
        )
        _ask_order(reading, problem, order)
    elif len(either) and not len(day_first) and not len(month_first):
        order = "day_first" if _span(day) <= _span(month) else "month_first"
        problem = f"Dates could be day first or month first ({_locate(reading, either[0])})."
        _ask_order(reading, problem, order)
    return order


def parse(reading: Reading) -> None:
    dated = dict(reading.columns("date"))
    births, zero = dated.pop("birth_date", None), reading.day_zero
    texts = {text for cells in dated.values() for text in cells.texts[cells.counts > 0]}
    ordered = sorted(filter(dates.has_order, texts))
    order = reading.assume.date_order or _order(reading, ordered)
    read = partial(dates.parse_date, order=order, zero=zero)
    if reading.kind == "conditions":  # which may be as old as their person
        read = partial(dates.parse_birth, order=order, zero=zero, latest=date.today())
    for cells in dated.values():
        cells.days = np.array([*map(read, dates.without_time(cells.texts))], "datetime64[D]")
    if births:
        days = [day for cells in dated.values() for day in cells.days.tolist() if day]
        is_settled = ordered or reading.assume.date_order or reading.study.date_order
        _parse_births(reading, births, order if is_settled else None, max(days, default=date.max))


def _parse_births(reading: Reading, cells: Cells, order: Order | None, latest: date) -> None:
    """They span a century, so only other dates, or a day past the 12th, can show their order."""
    texts, zero = dates.without_time(cells.texts), reading.day_zero
    read = {
        each: np.array([dates.parse_birth(t, each, zero, latest) for t in texts], "datetime64[D]")
        for each in ([order] if order else dates.ORDERS[:2])
    }
    unread = {each: np.isnat(days).sum() for each, days in read.items()}
    cells.days = read[min(unread, key=unread.__getitem__)]
    rivals = [days for each, days in read.items() if unread[each] == min(unread.values())]
    if not np.array_equal(rivals[0], rivals[-1], equal_nan=True):
        header = reading.headers["birth_date"]
        _ask_order(reading, f"Dates in `{header}` could be day first or month first.", "day_first")


def flags_as_dates(reading: Reading) -> None:
    """A column that says only whether something happened has been given as its date."""
    for name, cells in reading.columns("date"):
        words = set(cells.texts[cells.open & (cells.texts != "")].map(fold))
        if words & set(YES) and words <= {*YES, *NO, *UNKNOWN}:
            flag = FLAGS.get(name.removesuffix("_date")) if reading.kind == "community" else None
            why = f"Name it as `{flag}` under `columns`, and not as `{name}`." if flag else ""
            rows = cells.rows(cells.texts.map(fold).isin(YES))
            reading.question(name, rows, "a yes or no flag in place of a date", why)
            cells.texts, reading.incomplete = cells.texts.where(~cells.open, ""), True


def day_numbers(reading: Reading) -> None:
    """A date that lost its format is a count of days, from a day that differs between programs."""
    for name, cells in reading.columns("date"):
        texts = cells.matching(r"[12]\d{4}(\.0+)?") & np.isnat(cells.days)
        if texts.any() and not reading.assume.day_zero:
            in_r = dates.parse_date(cells.texts[texts].iloc[0], zero=R_ZERO) or date.max
            zero = R_ZERO if in_r <= date.today() else STATA_ZERO
            mend = reading.setting("day_zero", zero, ZEROS_NOTE)
            fault = "a number of days in place of a date"
            reading.question(name, cells.rows(texts), fault, "", mend)
            cells.texts = cells.texts.mask(texts, "")


def _midnights(cells: Cells) -> bool:
    """Whether the times are all one eastern zone's midnight, in summer or winter, as UTC."""
    times = {minutes or 1440 for minutes, _ in cells.clocks}
    if not times or times in ({1440}, {720}) or max(times) - min(times) > 60:
        return False
    offsets = {ahead for _, ahead in cells.clocks}
    in_utc = offsets == {0} or (offsets == {None} and min(times) >= 1320)
    return in_utc and times <= {*MIDNIGHTS, 1440}


def time_zones(reading: Reading) -> None:
    """In UTC, a midnight east of Greenwich falls on the day before."""
    zone = reading.assume.time_zone
    for name, cells in reading.columns("date"):
        dated, midnights = ~np.isnat(cells.days) & cells.open, _midnights(cells)
        if zone:
            before = cells.days.copy()
            for n in np.flatnonzero(dated):
                minutes, ahead = dates.clock(cells.texts[n]) or (None, None)
                if minutes is not None and (ahead is not None or midnights):
                    cells.days[n] = dates.in_zone(before[n].item(), minutes, ahead or 0, zone)
            moved = cells.rows(dated & (before != cells.days))
            reading.note("Times that fall on another day in the study's time zone", moved)
        elif midnights and dated.any():
            hour, minute = divmod(max(minutes for minutes, _ in cells.clocks), 60)
            guess = f"Etc/GMT-{24 - min(m for m, _ in cells.clocks if m) // 60}"
            why = (
                "That is the next day's midnight in a time zone east of UTC, so every date "
                "may be a day early."
            )
            mend = reading.setting("time_zone", guess, ZONES_NOTE)
            reading.question(name, cells.rows(dated), f"a time like {hour}:{minute:02}", why, mend)
        elif len(cells.clocks) > 2 and {ahead for _, ahead in cells.clocks} == {0}:
            what = "Times in UTC: read by their date there, as no `time_zone` is set"
            reading.note(what, cells.rows(dated))


def _turned(days: list[date]) -> list[date]:
    return [date(day.year, day.day, day.month) for day in days]


def _look_swapped(days: list[date], texts: list[date]) -> bool:
    """Whether the days, once turned, lie closer to those left as text, or else to each other."""
    if texts:
        return _span(_turned(days) + texts) < _span(days + texts)
    varied = len({day.day for day in days}) > 1 and len(set(days)) >= 8
    return varied and 3 * _span(_turned(days)) < _span(days)


def swapped(reading: Reading) -> None:
    """A spreadsheet set for the other order swaps days up to 12, and leaves the rest as text."""
    stated, real = reading.assume.swapped_dates, {}
    texts: list[date] = []
    days: list[date] = []
    for name, cells in reading.columns("date"):
        if name == "birth_date":  # at worst an age is a year out
            continue
        dated = ~np.isnat(cells.days) & cells.open
        written = cells.texts.map(dates.has_order).to_numpy(bool) & dated
        as_text, as_dates = cells.days[written].tolist(), cells.days[dated & ~written].tolist()
        if all(day.day <= 12 for day in as_dates) and all(day.day > 12 for day in as_text):
            texts, days, real[name] = texts + as_text, days + as_dates, dated & ~written
        elif name == reading.main_date and not stated:
            return
    if stated is False or not (stated or _look_swapped(days, texts)):
        return
    for name, which in real.items():
        cells = reading.cells[name]
        before = cells.days.copy()
        cells.days[which] = _turned(before[which].tolist())
        rows = cells.rows(which & (before != cells.days))
        reading.note("Dates with their day and month swapped: swapped back", rows)
        if rows.any() and not stated:
            why = (
                "No true date is after the 12th, as when a spreadsheet set for month first "
                "opens day-first dates and leaves the rest as text."
            )
            mend = reading.setting("swapped_dates", "yes", "or no, if they are right")
            reading.question(name, rows, "a date whose day and month look swapped", why, mend)


def rounded(reading: Reading) -> None:
    """Where only the month was released, a database fills in its first, middle or last day."""
    for name, cells in [] if reading.is_counts else reading.columns("date"):
        days, rows = pd.DatetimeIndex(cells.days), cells.counts * ~np.isnat(cells.days)
        usual = {"first": days.day == 1, "15th": days.day == 15, "last": days.is_month_end}
        which = max(usual, key=lambda each: rows[usual[each]].sum())
        piled = usual[which] & (rows > 0)
        # A short study can have most of its dates on one day by chance, but not in two months.
        if rows[piled].sum() < max(FEWEST_PILED, rows.sum() / 2) or days[piled].nunique() < 2:
            continue
        if "rounded_dates" in reading.assume.expected or name in ("birth_date", "end_date"):
            continue
        if reading.kind == "conditions":
            is_yearly = rows[piled & (days.month == 1)].sum() > rows[piled].sum() / 2
            ends = days.to_period("Y" if is_yearly else "M").end_time.to_numpy("datetime64[D]")
            cells.days = np.where(piled & ((days.month == 1) | (not is_yearly)), ends, cells.days)
            reading.note(LAST_DAY, cells.rows(piled))
        elif reading.kind != "sequences":
            why = (
                "Only the month may be known, which cannot say who had an event within so many "
                f"days of a test. Ask for the full dates. {reading.unless('rounded_dates')}"
            )
            fault = f"a date on the {which} day of a month"
            reading.question(name, cells.rows(piled), fault, why)
