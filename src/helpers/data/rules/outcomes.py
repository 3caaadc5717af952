"""Outcomes as people record them: a date, a yes or no, or one outcome with its date."""

import numpy as np
import pandas as pd

from helpers.data.reading.schema import FLAGS
from helpers.data.reading.state import Reading

WINDOWS = ("community_start", "community_end", "follow_up_end")
MOST_DENIED = 0.2  # of an outcome's dates; a few may be slips, or events for another reason


def _one_outcome(reading: Reading) -> None:
    """Spread `outcome` and `outcome_date` over the columns for a death and for a loss."""
    rows = reading.rows
    day = rows.pop("outcome_date") if reading.ours("outcome_date") else None
    ends = {}
    if reading.ours("outcome"):
        outcome = rows.pop("outcome")
        ends["end_date"] = outcome == "lost"
        if not reading.ours("died"):
            known = outcome.notna() & (outcome != "lost")
            rows["died"] = (outcome == "death").astype(np.float32).where(known)
        else:
            rows["died"] = rows["died"].mask(outcome == "death", 1)
    if "died" in rows and day is not None:
        for name, marked in (ends | {"death_date": rows["died"] == 1}).items():
            dated = day.where(marked)
            rows[name] = rows[name].fillna(dated) if name in rows else dated


def _hold_together(reading: Reading, outcome: str, flag: pd.Series, source: str) -> None:
    """Beside its dates a flag adds nothing, but it can show that they are wrong or lacking."""
    rows, name = reading.rows, f"{outcome}_date"
    dated, header = rows[name].notna(), reading.headers.get(name)
    undated = (flag == 1) & ~dated & rows["date"].notna()
    if "id" in rows and undated.any():  # another of the person's rows may have it
        undated &= ~rows["id"].isin(rows["id"][dated].dropna()).to_numpy(bool)
    days = (rows[name] - rows["date"]).dt.days
    denied = (flag == 0) & days.between(0, reading.study.rules_for(outcome)["days"])
    if denied.sum() > max(2, MOST_DENIED * dated.sum()):
        why = (
            f"That is not {outcome}, so `{header}` may also date other things, such as recovery. "
            f"If it does, name it as `outcome_date`; if `{reading.headers[source]}` means "
            "something else, `ignore` that."
        )
        reading.question(source, denied, f"a date in `{header}`", why)
    else:
        reading.note(f"`{source}` says no, beside a date of {outcome}: the date is used", denied)
    if reading.assume.undated_events:
        reading.leave_out(f"{outcome.capitalize()} with no date", undated)
    elif undated.any():
        why = (
            "They would be followed as if nothing had happened. Fill in the dates; or do without "
            "them all, for an odds ratio; or set `undated_events: leave_out` under `assume`."
        )
        mend = reading.setting("ignore", [header or "outcome_date"], "this gives an odds ratio")
        reading.question(source, undated, f"{outcome} with no date", why, mend)


def without_dates(reading: Reading) -> None:
    """With no date of a test, that of an outcome says only that it happened."""
    rows = reading.rows
    if "date" in rows or reading.incomplete:
        return
    if windows := [key for key in WINDOWS if reading.study.sets(key)]:
        reading.refuse(f"The tests have no dates, so the study's `{windows[0]}` cannot apply.")
    for outcome, flag in FLAGS.items():
        if (name := f"{outcome}_date") in rows:
            rows[flag] = (rows[name].notna() | (rows.get(flag) == 1)).astype(np.float32)
    for name in rows.select_dtypes("datetime").columns:
        del rows[name]
        reading.set_aside(name)


def as_recorded(reading: Reading) -> None:
    """Leave each outcome with its dates or, if there are none, a yes or no such as `died`."""
    rows = reading.rows
    if reading.ours("result"):
        del rows["result"]
    if "date" not in rows and reading.incomplete:
        return
    _one_outcome(reading)
    for outcome, name in FLAGS.items():
        sources = [name, "outcome"] if outcome == "death" else [name]
        if not (source := next(filter(reading.ours, sources), None)):
            continue
        rows, dates = reading.rows, f"{outcome}_date"
        flag = rows.pop(name)
        if dates in rows and (rows[dates].notna().any() or not (flag == 1).any()):
            _hold_together(reading, outcome, flag, source)
            continue
        if dates in rows:
            del rows[dates]
        rows[name], cells = flag, reading.cells[source]
        reading.headers[name] = reading.headers[source]
        blank = (cells.texts == "").to_numpy() & cells.open
        if blank.any() and (flag == 1).any() and not (flag == 0).any():
            why = "No row says no, so a blank may mean that."
            no = "alive" if source == "outcome" else "no"
            mends = reading.relabel(source, blank, no, "or NA, if it is not known")
            reading.question(source, cells.rows(blank), "a blank", why, *mends)
