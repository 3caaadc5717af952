"""Extracts that are linked to the tests: a row needs its person and, for an event, its date."""

import numpy as np

from helpers.data.cohorts.transfers import first_rows
from helpers.data.reading.state import Reading

UNIDENTIFIED = "No identifier"
FEWEST_BRIEF, MANY_BRIEF = 8, 1 / 3


def unidentified(reading: Reading) -> None:
    if "id" in reading.rows:
        reading.leave_out(UNIDENTIFIED, reading.rows["id"].isna())


def empty(reading: Reading) -> None:
    """With no value at all, a register would say that nobody had a dose, or a condition."""
    for name in reading.rows.filter(["dose_date", "condition"]):
        if reading.rows[name].isna().all() and not reading.problems:
            reading.refuse(
                f"Column `{reading.headers[name]}` is blank in every row. Check the export, or "
                f"name another as `columns.{reading.kind}.{name}`."
            )


def undated(reading: Reading) -> None:
    """A death or a stay with no date would be taken not to have happened."""
    name = reading.main_date
    if name not in reading.rows or reading.problems:
        return
    blank = reading.rows[name].isna()
    lists_everyone = 0.5 < blank.mean() < 1  # as it may, with or without the event
    if reading.assume.undated_events:
        reading.leave_out("No date", blank, is_loss=not lists_everyone)
    elif blank.any():
        why = "If the event happened, it would be missed. Fill in the dates."
        note = "only if those people had no such event" if lists_everyone else ""
        mend = reading.setting("undated_events", "leave_out", note)
        reading.question(name, blank, "no date", why, mend)


def same_day_stays(reading: Reading) -> None:
    """Few people who are admitted leave that day, but nearly all who only visit do."""
    rows, stated = reading.rows, reading.assume.same_day_stays
    if "discharge_date" not in rows or reading.problems or stated == "keep":
        return
    is_brief = (rows["discharge_date"] == rows["admission_date"]).to_numpy()
    usual = max(FEWEST_BRIEF, MANY_BRIEF * len(rows))
    if stated or is_brief.sum() > usual:
        stay = first_rows(rows, "discharge_date")  # a transfer on the first day ends no stay
        is_brief &= np.bincount(stay, ~is_brief)[stay] == 0
    if stated:
        reading.leave_out("Left on the day of arrival", is_brief, is_loss=False)
    elif is_brief.sum() > usual:
        why = "So many may be outpatient or emergency visits, which would be counted as admissions."
        mend = reading.setting("same_day_stays", "keep", "if they were admitted; or leave_out")
        reading.question("discharge_date", is_brief, "an end on the day of admission", why, mend)
