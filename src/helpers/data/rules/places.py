"""Places and age groups: totals among their parts, shared names, and names that change."""

import numpy as np
import pandas as pd

from helpers.data.areas.spans import successions
from helpers.data.reading.findings import some
from helpers.data.reading.state import MOST_LABELS_SUGGESTED, Reading
from helpers.data.reading.values import parse_band
from helpers.data.rules.layout import TOTAL
from helpers.study.assumptions import LEAVE_OUT

UNASSIGNED = "Unassigned"
WITHIN = [("upper_area", "region"), ("area", "region"), ("area", "upper_area"), ("trust", "region")]


def _add_label(reading: Reading, name: str, rows: np.ndarray, labels: object) -> None:
    column = reading.rows[name].astype(object)
    column[rows] = labels
    reading.rows[name] = pd.Categorical(column, sorted(column.dropna().unique(), key=str.casefold))


def unassigned(reading: Reading) -> None:
    """Outcomes with a region, but no area and no cases, still belong in the region's total."""
    rows = reading.rows
    if reading.incomplete or not {"area", "region"} <= set(rows) or not rows["area"].hasnans:
        return
    found = rows["area"].isna() & rows["region"].notna()
    has_outcomes = (rows.filter(["admissions", "deaths"])[found] > 0).any(axis=None)
    if has_outcomes and not (rows["cases"][found] > 0).any():
        reading.note("Outcomes with no area: kept in their region's total", found)
        _add_label(reading, "area", found.to_numpy(), UNASSIGNED)


def unplaced(reading: Reading) -> None:
    given = reading.rows.filter(["area", "region", "date"])
    needed = [name for name in given if name != "region" or given[name].notna().any()]
    if not reading.problems:
        reading.leave_out("Place or date missing", given[needed].isna().any(axis=1))
    elif not (rows := given[needed].isna().any(axis=1)).all():
        reading.drop(rows)
    else:
        reading.incomplete = True


def _sums(reading: Reading, name: str, beside: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The labels whose counts are the sum of the others', within 5% and exactly."""
    rows, group = reading.rows, reading.groups(*beside)
    label, size = rows[name].cat.codes.to_numpy(), len(rows[name].cat.categories)
    near = exact = np.bincount(group)[group] > 2
    tried = np.zeros(len(rows), bool)
    for count in reading.count_names:
        own = np.nan_to_num(rows[count].to_numpy())
        others = np.bincount(group, own)[group] - own
        near = near & (own >= others) & (own <= 1.05 * others + 1)
        exact, tried = exact & (own == others), tried | (own > 1)
        if not (near & (own > 1)).any() and tried.any():
            return np.zeros(size, bool), np.zeros(size, bool)
    # Counts that never change can add up by chance.
    varied = rows[reading.count_names].groupby(label).nunique().max(axis=1).reindex(range(size)) > 2
    enough = np.maximum(0.9 * np.bincount(label, tried, size), 3)
    near, exact = (np.bincount(label, each & tried, size) >= enough for each in (near, exact))
    return near & varied.to_numpy(), exact


def _leave_out_totals(reading: Reading, name: str, labels: np.ndarray) -> None:
    rows = labels[reading.rows[name].cat.codes]
    if rows.any() and not rows.all():
        named = some(reading.rows[name].cat.categories[labels])
        for count in reading.count_names:
            given = reading.rows[count] > 0
            if given[rows].any() and not given[~rows].any():
                found = f"`{count}` is given only in the totals ({named})"
                reading.warn(f"**{found},** which are left out.")
        reading.leave_out(f"A total of other rows ({named})", rows, is_loss=False)
        reading.rows[name] = reading.rows[name].cat.remove_unused_categories()


def total_rows(reading: Reading) -> None:
    """A row that adds up the others would count everything twice."""
    if reading.incomplete or reading.assume.totals == "keep":
        return
    place, rows = reading.place, reading.rows
    scopes = [("age_group", ["area", "region", "date"])]
    if place == "area" and "region" in rows:
        scopes.append((place, ["region", "date", "age_group"]))
    for name, beside in [*scopes, (place, ["date", "age_group"])]:
        if name not in reading.rows or reading.rows[name].hasnans:
            continue
        named = reading.rows[name].cat.categories.str.fullmatch(TOTAL, case=False)
        if named.any() and np.bincount(reading.groups(*beside)).max() > 1:
            _leave_out_totals(reading, name, np.asarray(named))
        near, exact = _sums(reading, name, beside)
        if (unsure := near & ~exact).any() and not reading.assume.totals:
            these = unsure[reading.rows[name].cat.codes]
            fault = "about the sum of the other rows for the date"
            mend = reading.setting("totals", "leave_out", "or keep, if it is not a total")
            reading.question(name, these, fault, "A total would count everything twice.", mend)
        _leave_out_totals(reading, name, near)


def overlapping_ages(reading: Reading) -> None:
    """Dashboards give 60+ beside 60-64 and 65-69."""
    if "age_group" not in reading.rows or reading.assume.totals == "keep":
        return
    ages = reading.rows["age_group"]
    spans = {label: span for label in ages.dropna().unique() if (span := parse_band(label))}
    wide = [
        label
        for label, (low, high) in spans.items()
        if any(low <= a and b <= high and (a, b) != (low, high) for a, b in spans.values())
    ]
    if not wide:
        return
    rows, group = ages.isin(wide).to_numpy(), reading.groups("area", "date")
    rows &= np.bincount(group, ~rows)[group] > 0
    if rows.any():
        fault, why = "an age group that takes in others", "Its people would be counted twice."
        labels = dict.fromkeys(reading.cells["age_group"].given_in(rows), LEAVE_OUT)
        reading.question("age_group", rows, fault, why, *reading.labels("age_group", labels))


def same_names(reading: Reading) -> None:
    """Two states may each have a county called Washington."""
    for name, parent in WITHIN:
        if name in reading.rows and parent in reading.rows:
            _separate(reading, name, parent)


def _shared(reading: Reading, name: str, parent: str) -> np.ndarray:
    """The rows whose place is under more than one parent, and too often for a slip."""
    rows, stated = reading.rows, reading.assume.same_names
    place, within = (rows[each].cat.codes.to_numpy() for each in (name, parent))
    some_parent = np.zeros(len(rows[name].cat.categories) + 1, within.dtype)
    some_parent[place] = within
    if not (differs := (some_parent[place] != within) & (place >= 0)).any():
        return differs
    sizes = rows.groupby([name, parent], observed=True).size()
    share = sizes / sizes.groupby(name, observed=True).transform("sum")
    if name == "trust":  # patients cross borders, so only a large share suggests another hospital
        sizes = sizes[share >= 0.25]
    elif not reading.is_counts and not stated:
        sizes = sizes[(sizes >= 3) | (share >= 0.1)]
    several = sizes.groupby(name, observed=True).size() > 1
    if name == "trust" and not stated and several.mean() > 0.5:
        several[:] = False
    return rows[name].isin(several.index[several]).to_numpy() & (within >= 0)


def _refuse_moves(reading: Reading, name: str, parent: str, shared: np.ndarray) -> None:
    """Two places have counts on the same dates. One that has moved does not."""
    rows, these = reading.rows, reading.rows[shared]
    both = these.duplicated([name, "date"]) & ~these.duplicated([name, parent, "date"])
    moved = rows[name].isin({*these[name][these["cases"] > 0]} - {*these[name][both]})
    if moved.any():
        second = moved & rows.duplicated(name) & ~rows.duplicated([name, parent])
        fault, why = "an area in a second region", "Give each area one region."
        mend = reading.setting("same_names", "one_place", "it takes its last region; or separate")
        reading.question(name, second, fault, why, mend)


def _separate(reading: Reading, name: str, parent: str) -> None:
    rows, stated = reading.rows, reading.assume.same_names
    if not (shared := _shared(reading, name, parent)).any():
        return
    if reading.is_counts and not stated and not reading.incomplete:
        _refuse_moves(reading, name, parent, shared)
    if stated != "one_place":
        what = f"One name in `{name}` under more than one `{parent}`: read as separate places"
        reading.note(what, shared)
        labels = rows[name][shared].astype(str) + " (" + rows[parent][shared].astype(str) + ")"
        _add_label(reading, name, shared, labels)
    elif reading.is_counts and "date" in rows:
        by_place = rows.sort_values("date").groupby(name, observed=True)
        last = by_place[parent].transform("last").sort_index()
        reading.note("An area in more than one region: put in its last", rows[parent] != last)
        rows[parent] = last


def renamed(reading: Reading) -> None:
    """One series stops as another starts."""
    if reading.place not in reading.rows:
        return
    place = reading.place
    count = "cases" if "cases" in reading.rows else "non_sgtf"
    ended = successions(reading.rows, place, count)
    if len(pairs := ended.dropna()):
        labels: dict[str, str] = {}
        changes = [f"{old} stops as {new} starts" for old, new in pairs.items()]
        for old, new in pairs[:MOST_LABELS_SUGGESTED].items():
            labels |= dict.fromkeys(reading.cells[place].given_in(reading.rows[place] == old), new)
        reading.warn(
            f"**A place may have been renamed:** {some(changes)}. "
            "Each name is read as a place of its own, until the study's `labels` join them.",
            *reading.labels(place, labels, "if they are one place"),
        )
    if len(stopped := ended.index[ended.isna()]):
        totals = " Their regions' totals go on without them." if place == "area" else ""
        reading.warn(f"**Counts stop early** for {some(stopped)}.{totals}")
