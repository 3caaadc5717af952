"""Weeks: ISO's start on Monday and MMWR's on Sunday, and some years number them differently."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from helpers.data.reading import dates
from helpers.data.reading.columns import Cells
from helpers.data.reading.state import Reading
from helpers.study.assumptions import Calendar

SUNDAY = 6
WEEKLY = "week|wk|mmwr|semana|semaine|woche"
_YEAR, _WEEK, _MARK = r"(?P<year>(19|20)\d\d)", r"(?P<week>\d\d?)", r"(w|wk|week|kw|se)[-_ ]?"
MARKED = [rf"(?i)^{_YEAR}[-_/ ]?{_MARK}{_WEEK}$", rf"(?i)^{_MARK}{_WEEK}[-_/, ]+{_YEAR}$"]
# Six digits that start with 2001 to 2012 could as well be a date in 2020.
BARE = [rf"^(?!20(0\d|1[0-2])\d){_YEAR}([-_/ ]|(?=\d\d)){_WEEK}$", rf"^{_WEEK}[-_/ ]{_YEAR}$"]


def monday(year: int, week: int, calendar: Calendar) -> date | None:
    """The Monday in a numbered week, if the year has it. Week 1 is the one that holds 4 January."""

    def first(of: int) -> date:
        fourth = date(of, 1, 4) + timedelta(calendar == "mmwr")  # so that Sunday opens its week
        return fourth - timedelta(fourth.weekday())

    day = first(year) + timedelta(weeks=week - 1)
    return day if first(year) <= day < first(year + 1) else None


def _numbers(cells: Cells, forms: list[str]) -> pd.DataFrame:
    texts = cells.texts[cells.open]
    found = [texts.str.extract(form)[["year", "week"]].dropna() for form in forms]
    return pd.concat(found).astype(int)


def _are_weeks(reading: Reading, name: str, bare: pd.DataFrame) -> bool:
    """2022-02 is a month, unless its header, or the calendar of this very file, says otherwise."""
    cells, header = reading.cells[name], reading.headers[name].lower()
    if bare["week"].max() > 12:
        return True
    is_usual = len(bare) > np.count_nonzero(cells.counts) / 2
    if not is_usual or "month" in header or bare["year"].nunique() > 1:
        return False
    is_weekly = re.search(WEEKLY, header) or cells.texts[bare.index].str.isdecimal().all()
    return bool(reading.assume.week_calendar or (reading.study.week_calendar and is_weekly))


def numbered(reading: Reading) -> None:
    """A week is read as its Monday."""
    stated = reading.assume.week_calendar or reading.study.week_calendar
    for name, cells in reading.columns("date"):
        if not cells.matching(r"[^-]*-?[^-]*|.*[wW].*").any():
            continue
        marked, bare = _numbers(cells, MARKED), _numbers(cells, BARE)
        are_weeks = _are_weeks(reading, name, bare)
        weeks, header = pd.concat([marked, bare]) if are_weeks else marked, reading.headers[name]
        if stated and len(bare) and not (are_weeks or reading.assume.week_calendar):
            note = f"only if the likes of {cells.given[bare.index[0]]} are weeks, and not months"
            reading.suggest(reading.setting("week_calendar", stated, note))
        if weeks.empty:
            continue
        iso, mmwr = (
            pd.Series(
                [monday(year, week, calendar) for year, week in weeks.to_numpy().tolist()],
                weeks.index,
            )
            for calendar in ("iso", "mmwr")
        )
        differ = cells.texts.index.isin(weeks.index[(iso != mmwr) & mmwr.notna()])
        days = mmwr if stated == "mmwr" else iso
        if differ.any() and not stated:
            only_mmwr = (iso.isna() & mmwr.notna()).any()
            called_so = re.search("(?i)mmwr|cdc|epi", header)
            if only_mmwr or called_so or len(weeks) > len(marked):
                mend = reading.setting("week_calendar", "mmwr", "or iso, if weeks start on Monday")
                fault = "a week that the ISO and MMWR calendars place differently"
                reading.question(name, cells.rows(differ), fault, "", mend)
                days = mmwr
            else:
                reading.suggest(
                    reading.setting("week_calendar", "mmwr", "if weeks start on Sunday")
                )
        texts = cells.texts.index.isin(days.dropna().index)
        what = f"Dates given as an {(stated or 'iso').upper()} week: read as its Monday"
        reading.rewrite(name, texts, days.dropna().map(str), what)
        if texts.any() and not reading.is_counts:
            reading.warn(f"**`{name}` gives only the week,** so times may be up to six days out.")


def sundays(reading: Reading) -> None:
    """A week's count that is dated on a Sunday may be for the days before, or for those after."""
    rows, stated = reading.rows, reading.assume.week_calendar or reading.study.week_calendar
    on_sunday = (rows["date"].dt.weekday == SUNDAY).to_numpy()
    given = rows[reading.count_names].notna()
    weekly = [n for n in given if given[n].any() and not given[n][~on_sunday].any()]
    if not weekly or rows["date"][on_sunday].nunique() < 2 or stated == "iso":
        return
    if not stated:
        what = "Weekly counts dated on a Sunday: read as the week that ends on that day"
        reading.note(what, on_sunday)
        reading.suggest(reading.setting("week_calendar", "mmwr", "if that Sunday starts the week"))
        return
    reading.note(
        "Weekly counts dated on the Sunday that starts the week: moved to Monday", on_sunday
    )
    if on_sunday.all():
        rows["date"] += dates.ONE_DAY
        return
    follows = (rows["date"].diff() == dates.ONE_DAY) & (np.diff(reading.series, prepend=-1) == 0)
    stranded = given[weekly].any(axis=1) & ~follows.shift(-1, fill_value=False)
    reading.note("Weekly counts with no row for that Monday: not used", stranded)
    rows[weekly] = rows[weekly].shift().where(follows)
