"""Seeded properties of the date and number parsers."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.data.reading import dates, values
from helpers.errors import InputError

DAYS = st.dates(date(2000, 1, 1), date(2098, 12, 31))
FORMS = {
    "day_first": ["%d/%m/%Y", "%d.%m.%y", "%d-%b-%y", "%d%b%Y", "%a %d %B %Y"],
    "month_first": ["%m/%d/%Y", "%m-%d-%y", "%B %d, %Y", "%a %b %d 00:00:00 CET %Y"],
    "year_first": ["%y-%m-%d", "%y/%m/%d", "%Y-%m-%d", "%Y%m%d", "%G-W%V-%u", "%Y年%m月%d日"],
}
TIMES = ["", " 00:00", ":00:00:00", "T23:59:59.999Z", " 1:05 PM", " 00:00:00 CEST", "T08:00:00+05:30", " 00:00:00 UTC+1", " 10:00:00 -03"]  # fmt: skip


def number(text, whole=False):
    return values.parse_numbers(pd.Series([text], dtype=object), whole)[0]


@settings(max_examples=300)
@given(DAYS, st.sampled_from([(o, f) for o in FORMS for f in FORMS[o]]), st.sampled_from(TIMES))
def test_a_written_date_is_read_back(day, form, time):
    text = day.strftime(form[1]) + time
    for dtype in (object, "string[pyarrow]"):  # two engines run the one pattern
        assert (
            dates.parse_date(dates.without_time(pd.Series([text], dtype=dtype))[0], form[0]) == day
        )
    assert not dates.is_placeholder(text)


@given(DAYS)
def test_a_week_is_its_monday_and_a_serial_its_day(day):
    assert dates.parse_date(day.strftime("%G-W%V")) == day - timedelta(day.weekday())
    assert dates.parse_date(f"{(day - dates.EXCEL_ZERO).days}.75") == day


@settings(max_examples=300)
@given(st.text("0123456789-/.,: +TWZjan²٣e<>%", max_size=20) | st.text(max_size=8))
def test_any_text_gives_a_value_or_none(text):
    for order in dates.ORDERS:
        day = dates.parse_date(text, order)
        assert day is None or dates.EARLIEST <= day < dates.LATEST
    assert not (dates.is_placeholder(text) and dates.is_date(text))
    band, whole = values.parse_band(text), number(text, whole=True)
    assert band is None or band[0] <= band[1]
    assert np.isnan(whole) or whole == np.round(whole)


@given(st.integers(-(10**9), 10**9), st.sampled_from([",", " ", "'", ""]))
def test_a_count_is_read_with_any_plain_mark_for_thousands(count, mark):
    assert number(f"{count:,}".replace(",", mark), whole=True) == count
    pointed = number(f"{count:,}".replace(",", "."), whole=True)
    assert np.isnan(pointed) if 1000 <= abs(count) < 10**6 else pointed == count


@given(st.integers(-(10**9), 10**9))
def test_a_decimal_is_read_in_either_convention(hundredths):
    written = f"{hundredths / 100:,.2f}"
    forms = [written, written.replace(",", ""), written.translate(str.maketrans(",.", ".,"))]
    forms.append(forms[1].translate(str.maketrans("0123456789", "０１２３４５６７８９")))
    assert [number(form) for form in forms] == [hundredths / 100] * 4


def test_what_is_not_a_date_is_not_read_as_one():
    for text in ("2021-02-30", "2021-W53", "2021-05", "13/13/2021", "Oct-19", "1", "44", "Total"):
        assert not dates.is_date(text) and not dates.is_placeholder(text)


@pytest.mark.parametrize(
    ("written", "days"),
    [
        (["05/dez/2021", "21/nov/2021"], ["2021-12-05", "2021-11-21"]),
        (["5 de enero de 2022", "3 dic 2021"], ["2022-01-05", "2021-12-03"]),
        (["5 févr. 2022", "1 août 2021"], ["2022-02-05", "2021-08-01"]),
        (["5. März 2022", "2. Okt 2021"], ["2022-03-05", "2021-10-02"]),
        (["5 декабря 2021", "6 ноября 2021"], ["2021-12-05", "2021-11-06"]),
        (["5 listopada 2021", "6 grudnia 2021"], ["2021-11-05", "2021-12-06"]),
        (["5 listopada 2021", "6 prosinca 2021"], ["2021-10-05", "2021-12-06"]),
    ],
)
def test_months_are_read_in_the_files_own_language(load, written, days):
    text = "date,death_date,sgtf\n" + "".join(f"{day},,1\n" for day in written)
    assert load(text, "community").rows["date"].dt.strftime("%F").tolist() == days


def test_a_month_that_two_languages_read_differently_is_refused(load):
    with pytest.raises(InputError, match="unreadable date"):
        load("date,death_date,sgtf\n5 listopada 2021,,1\n", "community")
