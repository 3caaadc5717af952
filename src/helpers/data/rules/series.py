"""Each place's counts over time: repeats, blanks and backlogs."""

from collections.abc import Iterator

import numpy as np

from helpers.data.reading.schema import MARKER
from helpers.data.reading.state import EXAMPLES, Reading
from helpers.data.reading.values import BLANKS, EMPTY, fold

NEIGHBOURS = 14


def _without_margins(reading: Reading, key: np.ndarray) -> np.ndarray:
    """Among the rows of a place and date, one may be the total, such as Both beside each sex."""
    size = reading.rows[reading.count_names].sum(axis=1)
    groups = size.groupby(key)
    totals = groups.agg(["max", "sum", "size"])
    # With totals by sex and by age as well, everyone is counted four times.
    times = (totals["sum"] / totals["max"]).round()
    gap = (times * totals["max"] - totals["sum"]).where(times >= 2)
    near = gap.between(0, 0.05 * totals["max"])
    telling = (totals["size"] > np.maximum(times, 2)) & (totals["max"] > 4)
    if telling.sum() < 3 or near[telling].mean() < 0.9 or reading.assume.totals == "keep":
        return key
    parts = ~size.index.isin(groups.idxmax()) & (times >= 2)[key].to_numpy()
    if (gap[telling] == 0).mean() < 0.9 and not reading.assume.totals:
        reading.refuse(
            "For each place and date, one row is about the sum of the others "
            f"({reading.where(~parts)}). Adding a total to its parts would count everything twice.",
            reading.setting("totals", "leave_out", "or keep, if it is not a total"),
        )
    reading.leave_out(
        "Counted already, in a total for the same place and date", parts, is_loss=False
    )
    return key[~parts]


def repeated_dates(reading: Reading) -> None:
    """Put each series in order, with one row for each date. The later rules rely on both."""
    key = reading.series * 10**6 + reading.rows["date"].to_numpy("datetime64[D]").astype(int)
    if (np.diff(key) < 0).any():
        reading.take(order := np.argsort(key, kind="stable"))
        key = key[order]
    if not (again := np.append(False, key[1:] == key[:-1])).any():
        return
    stated, names = reading.assume.repeated_rows, reading.count_names
    if stated == "add":
        key = _without_margins(reading, key)
        again = np.append(False, key[1:] == key[:-1])
        reading.note("Rows for the same place and date: added up", again)
        reading.rows[names] = reading.rows[names].groupby(key).transform("sum", min_count=1)
        return reading.drop(again)
    if stated != "last":
        copy = reading.rows.duplicated().to_numpy()
        reading.leave_out("Exact copy of another row", copy, is_loss=False)
        key = key[~copy]
    earlier = np.append(key[1:] == key[:-1], False)
    if earlier.any() and stated != "last":
        clashes = [
            f"Rows [{', '.join(map(reading.row, np.flatnonzero(key == each)[:5]))}] give different "
            f"counts for {reading.named(key == each, dated=True)}."
            for each in np.unique(key[earlier])[:EXAMPLES]
        ]
        each = "place, date and age group" if "age_group" in reading.rows else "place and date"
        mend = reading.setting("repeated_rows", "last", "or add, if each is a part")
        if earlier.mean() > 0.4:
            mend = mend._replace(value="add", note="if each is a part, such as one sex; or last")
        reading.refuse(f"{' '.join(clashes)} Keep one row for each {each}.", mend)
    reading.leave_out("An earlier version of another row", earlier, is_loss=False)


def _unexplained(reading: Reading, name: str, blank: np.ndarray) -> np.ndarray:
    """The blanks that are not a day with no report, an off day of the week, or at either end."""
    rows = reading.rows
    given = rows[name].notna().to_numpy()
    beside = [n for n in (MARKER if name in MARKER else reading.count_names) if n != name]
    blank = blank & rows[beside].notna().any(axis=1).to_numpy()
    if name in MARKER:
        return blank
    weekday, dates = rows["date"].dt.weekday.to_numpy(), rows["date"]
    usual = np.bincount(weekday, given, 7) > 0
    series = reading.series
    reports = np.bincount(series, given)[series] > 0
    inner = dates.between(dates[given].min(), dates[given].max()).to_numpy()
    return blank & usual[weekday] & reports & inner


def _gaps(reading: Reading) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each count with gaps that the study leaves open: its empty texts, and those like NA."""
    for name in reading.count_names:
        cells = reading.cells[name]
        folded = cells.given.map(fold)
        if (texts := folded.isin(BLANKS).to_numpy() & cells.open).any():
            empty = folded.isin(EMPTY).to_numpy()
            yield name, texts & empty, texts & ~empty


def blank_zeros(reading: Reading) -> None:
    """A pivot table leaves a count blank where it is zero."""
    for name, texts, _ in _gaps(reading):
        values = reading.rows[name]
        if values.min() > 2 or (values == 0).any() or values.nunique() < 2:
            continue
        blank = _unexplained(reading, name, reading.cells[name].rows(texts))
        ones = (values == 1).sum()
        if blank.sum() >= max(3, ones / 20) and (ones or name in MARKER):
            why = "The column never holds a zero, so a blank may mean one."
            mends = reading.relabel(name, texts, 0, "or NA, if there was no report")
            reading.question(name, blank, "a blank", why, *mends)


def withheld_blanks(reading: Reading) -> None:
    """Gaps among the low days, in a column with no small counts, are those counts."""
    for name, empty, worded in _gaps(reading):
        values = reading.rows[name]
        least = values[values > 0].min()
        if not (2 < least < 12 and (values == least).sum() >= 3 and values.nunique() > 2):
            continue
        for texts in (empty, worded):
            gaps = _unexplained(reading, name, reading.cells[name].rows(texts))
            if gaps.sum() < 5 or not values.ffill()[gaps].median() <= 2 * least:
                continue
            why = (
                f"`{name}` has gaps, and no count from 1 to {least - 1:.0f}. If those were "
                "suppressed, only the high days are fitted, which is biased."
            )
            mends = reading.relabel(name, texts, int(least // 2), "or NA, if there was no report")
            if texts is empty:
                reading.question(name, gaps, "a blank", why, *mends)
            else:
                caution = f"**Small counts may be withheld.** {why}"
                reading.warn(caution, *mends, where=reading.where(gaps))


def _spikes(values: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Which counts are many times those around them, and are not soon corrected."""
    sides = np.fmin(np.append(np.nan, values[:-1]), np.append(values[1:], np.nan))
    rows = np.flatnonzero(values > 5 * np.nan_to_num(sides).clip(0) + 20)
    around = rows[:, None] + np.r_[-NEIGHBOURS:0, 1 : NEIGHBOURS + 1]
    inside = (around >= 0) & (around < len(values))
    around = around.clip(0, len(values) - 1)
    near = np.where(inside & (series[around] == series[rows, None]), values[around], np.nan)
    # The second largest, so that one backlog does not hide another.
    ranked, known = -np.sort(-near, axis=1), np.isfinite(near).sum(axis=1)
    usual = np.where(known > NEIGHBOURS, ranked[:, 1], ranked[:, 0])
    corrected = np.fmin.reduce(near, axis=1, initial=0) < -values[rows] / 2
    found = np.zeros(len(values), bool)
    found[rows[(known >= 3) & (values[rows] > 5 * usual + 20) & ~corrected]] = True
    return found


def backlogs(reading: Reading) -> None:
    """Events that were reported in one batch did not happen on that day."""
    if reading.assume.backlogs == "keep":
        return
    rows, series = reading.rows, reading.series
    for names in [*([name] for name in reading.count_names if name not in MARKER), MARKER]:
        batch = _spikes(np.sum([rows[name].to_numpy() for name in names], 0), series)
        if batch.any() and reading.assume.backlogs:
            reading.note("Backlogs: read as no report", batch)
            rows.loc[batch, names] = np.nan
        elif batch.any():
            reading.warn(
                f"**A count of `{'` and `'.join(names)}` looks like a backlog,** being many times "
                f"those around it: {reading.named(batch, dated=True)}. It is fitted as it stands, "
                "unless the study sets `backlogs: leave_out` under `assume`.",
                reading.setting("backlogs", "leave_out", "or keep, if they did happen that day"),
                where=reading.examples(names[0], batch),
            )


def more_outcomes_than_cases(reading: Reading) -> None:
    """The columns may be swapped, or count different people."""
    if "cases" not in reading.rows:
        return
    rows, area = reading.rows, reading.groups("area")
    cases = np.bincount(area, np.nan_to_num(rows["cases"].to_numpy()))
    for name in rows.filter(["admissions", "deaths"]):
        outcomes = np.bincount(area, np.nan_to_num(rows[name].to_numpy()))
        if (excess := (outcomes > cases) & (cases > 0)).any():
            reading.warn(
                f"**There are more {name} than cases** in {reading.named(excess[area])}. The "
                "columns may be swapped or count different people, and the ratio is then no risk.",
                where=reading.where(excess[area]),
            )
        if (caseless := (outcomes > 0) & (cases <= 0)).any():
            reading.warn(
                f"**There are {name} but no cases** in {reading.named(caseless[area])}. "
                "They count towards their region's total, and in no model of areas.",
                where=reading.where(caseless[area]),
            )
