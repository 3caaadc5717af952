"""People with no dates: those of a list that has none, and those that a table's cells stand for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.data.cohorts.marker import is_typed, statuses, with_status
from helpers.data.dataset import Dataset, with_blank_level
from helpers.data.reading import dates
from helpers.data.reading.schema import COUNTS, FLAGS
from helpers.errors import CannotSay
from helpers.study import Study


def is_table(rows: pd.DataFrame) -> bool:
    """Whether the `rows` are a table's cells, or its people."""
    return "cases_at_most" in rows or "event_withheld" in rows


def table_strata(rows: pd.DataFrame) -> list[str]:
    """Every column of a table's labels, but for the variant's own."""
    labelled = rows.select_dtypes("category").columns
    return [name for name in labelled if name not in ("lineage", "status")]


def period_days(periods: pd.Series) -> np.ndarray:
    """The first day of each row's period, counted from the earliest; blank unless all are plain."""

    def first_day(label: str) -> float:
        forms = [label, label[:10], f"{label}-01", f"1 {label}"]
        plain = [each for each in forms if not (label.isdecimal() or dates.has_order(each))]
        return next((day.toordinal() for day in map(dates.parse_date, plain) if day), np.nan)

    days = np.array([*map(first_day, periods.cat.categories)])
    return (days - days.min())[periods.cat.codes]


def table_cells(table: Dataset, study: Study) -> Dataset:
    """Add `variant` and `status`. A blank label is a stratum like any other."""
    table = with_status(table, study).dropping("sgtf")
    rows = table.rows
    for name in table_strata(rows):
        labels = with_blank_level(rows[name])
        rows[name] = labels.cat.set_categories([*labels.unique()])  # in the table's own order
    rows["status"], rows["is_typed"] = statuses(rows, study), is_typed(rows)
    return table


def _from_cells(table: Dataset, outcome: str) -> Dataset:
    """A row for each case that there may have been. `event` marks those who surely had it."""
    cells, count = table.rows, COUNTS[outcome]
    if count not in cells:
        raise CannotSay(f"the table has no `{count}` column")
    sizes = cells["cases_at_most"].to_numpy(np.int64)
    cell = np.repeat(np.arange(len(cells), dtype=np.int32), sizes)
    place = np.arange(len(cell)) - (np.cumsum(sizes) - sizes)[cell]

    def among_the_first(name: str) -> np.ndarray:
        return place < cells[name].to_numpy(np.int64)[cell]

    kept = cells.filter([*table_strata(cells), "lineage", "status", "variant", "is_typed"])
    rows = pd.DataFrame({name: column.array.take(cell) for name, column in kept.items()})
    rows["event"] = among_the_first(count)
    rows["event_withheld"] = among_the_first(f"{count}_at_most") & ~rows["event"]
    rows["case_withheld"] = ~among_the_first("cases") & ~rows["event"]
    rows["time"] = np.float32("nan")
    if "person_days" in cells:
        rows["time"] = (cells["person_days"] / cells["cases_at_most"]).to_numpy()[cell]
    return replace(table, rows=rows, excluded={}, amended={})  # those count cells, not people


def _from_list(people: Dataset, outcome: str) -> Dataset:
    if (flag := FLAGS[outcome]) not in people.rows:
        raise CannotSay(f"the tests have no `{flag}` column")
    rules = {"Outcome not recorded": people.rows[flag].isna()}
    if outcome in ("attendance", "admission") and "inpatient" in people.rows:
        rules["In hospital already"] = people.rows["inpatient"].isin(["Yes"])
    cohort = people.without(rules)
    rows = cohort.rows
    rows["time"], rows["event"] = np.nan, rows[flag] == 1
    rows["was_admitted"], rows["is_typed"] = rows.get("admitted") == 1, is_typed(rows)
    return cohort if outcome == "death" else cohort.dropping("died")


def with_events(found: Dataset, outcome: str) -> Dataset:
    """The people who were `found` in a table or an undated list, each with any `event`."""
    cohort = (_from_cells if is_table(found.rows) else _from_list)(found, outcome)
    if cohort.rows.empty:
        raise CannotSay("the outcome is recorded for nobody")
    return cohort


def extreme_events(rows: pd.DataFrame) -> list[pd.Series]:
    """Each row's event, were the withheld counts all kindest to the variant, and all harshest.

    It is blank for a case that would then not exist. The list is empty if nothing was withheld.
    """
    if not rows.filter(["event_withheld", "case_withheld"]).any(axis=None):
        return []
    found = []
    for is_harsh in (rows["variant"] == 0, rows["variant"] == 1):
        event = rows["event"] | (rows["event_withheld"] & is_harsh)
        is_absent = rows["case_withheld"] & is_harsh & ~event & rows["time"].isna()
        found.append(event.astype(float).mask(is_absent))
    return found
