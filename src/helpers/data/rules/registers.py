"""Extracts that are linked to the tests: a row needs its person and, for an event, its date."""

from helpers.data.reading.state import Reading

UNIDENTIFIED = "No identifier"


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
