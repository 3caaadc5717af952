"""Line lists: rows that appear twice, and outcomes or dates that are blank."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.marker import sgtf_from_ct
from helpers.data.cohorts.stays import AFTER_TEST_DAYS
from helpers.data.cohorts.transfers import first_rows
from helpers.data.dataset import repeats
from helpers.data.reading import lineages, tables
from helpers.data.reading.headers import ROW_COUNT
from helpers.data.reading.schema import CT
from helpers.data.reading.state import Reading

BLOCK = 10  # so many different rows do not come twice in one order by chance


def _among_repeats(reading: Reading) -> pd.DataFrame:
    rows = reading.rows
    return rows[repeats(rows["id"])] if "id" in rows else rows[:0]


def _marked(reading: Reading, some: pd.Series) -> np.ndarray:
    rows = np.zeros(len(reading.rows), bool)
    rows[some.index[some]] = True
    return rows


def copies(reading: Reading) -> None:
    """Extracts that overlap give the same row twice, identifier and all."""
    if len(rows := _among_repeats(reading)):
        if reading.specimens is not None:  # two swabs on one day are two tests
            rows = rows[rows.duplicated(keep=False)]
            rows = rows.assign(specimen=reading.specimens.take(rows.index.to_numpy()).to_numpy())
        reading.leave_out(
            "Exact copy of another row", _marked(reading, rows.duplicated()), is_loss=False
        )


def expand_counts(reading: Reading) -> None:
    if ROW_COUNT not in reading.rows:
        return
    counts = reading.rows.pop(ROW_COUNT)
    reading.leave_out("The row's count is blank", counts.isna())
    times = counts.dropna().to_numpy(np.int64)
    tables.check_size(times.sum(), 0)
    reading.note("Rows with a count other than 1: read that many times", times != 1)
    if "id" in reading.rows:
        reading.rows["id"] = reading.rows["id"].mask(times > 1)
    reading.take(np.repeat(np.arange(len(times)), times))


def repeated_block(reading: Reading) -> None:
    """With no identifier, only a long run of rows that comes twice shows that extracts overlap."""
    if "id" in reading.headers or reading.assume.repeated_rows or len(reading.rows) < 2 * BLOCK:
        return
    key = np.zeros(len(reading.rows), np.uint64)
    for cells in reading.cells.values():
        key *= np.uint64(1_000_003)
        key += cells.codes.astype(np.uint64)
    length = len(key) - BLOCK + 1
    runs, varied = np.zeros(length, np.uint64), np.ones(length, bool)
    for n in range(BLOCK):
        runs *= np.uint64(6_364_136_223_846_793_005)
        runs += key[n : n + length]
        if n:
            varied &= key[n : n + length] != key[n - 1 : n - 1 + length]
    ordered = np.sort(runs[varied])
    # With few columns, rows are alike too often for a run of them to mean anything.
    if (ordered[1:] == ordered[:-1]).any() and len(np.unique(key)) > len(key) / 3:
        reading.warn(
            "**A run of rows appears twice, as when extracts overlap.** With no `id` to tell by, "
            "they are counted as different people.",
            reading.setting("repeated_rows", "keep", "if they are; otherwise remove the copies"),
            where=reading.where(pd.Series(runs).duplicated().to_numpy() & varied),
        )


def _versions(reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """The rows that share a person and a date, and the columns that say so."""
    rows = _among_repeats(reading)
    key = [name for name in ("id", reading.main_date, "sex", "age") if name in rows]
    if reading.main_date not in key:
        return (rows if key[:1] == ["id"] and not reading.incomplete else rows[:0]), key
    return rows[rows.duplicated(key, keep=False) & rows[reading.main_date].notna()], key


def _keep_last(reading: Reading, rows: pd.DataFrame, key: list[str]) -> None:
    earlier = rows.duplicated(key, keep="last")
    reading.leave_out("An earlier version of another row", _marked(reading, earlier), is_loss=False)


def same_test_twice(reading: Reading) -> None:
    """A later extract may correct a test. Otherwise two rows that disagree leave it no status."""
    rows, key = _versions(reading)
    if reading.assume.repeated_rows == "last":
        return _keep_last(reading, rows, key)
    study, name = reading.study, "lineage" if reading.study.variant_lineages else "sgtf"
    if name in rows and len(rows):
        sides = lineages.groups(rows[name], study) if name == "lineage" else rows[name]
        differ = sides.groupby([rows[k] for k in key], observed=True, dropna=False).transform(
            "nunique"
        )
        marked = _marked(reading, differ > 1)
        reading.note("One test's rows disagree on its status, so it has none", marked)
        reading.rows[name] = reading.rows[name].mask(marked)
    return None


def same_stay_twice(reading: Reading) -> None:
    """A later extract brings a stay up to date."""
    rows, key = _versions(reading)
    if rows.empty or reading.incomplete or reading.assume.repeated_rows in ("keep", "add"):
        return
    if reading.assume.repeated_rows == "last":
        return _keep_last(reading, rows, key)
    rows = rows.assign(ended=rows["outcome"].isin(["death", "discharge"]))
    rows = rows.sort_values(["ended", "outcome_date"], kind="stable", na_position="first")
    stale = rows.duplicated(key, keep="last") & ~rows["ended"]
    # One who leaves on the day of admission may come back that day.
    back = (rows["outcome"] == "discharge") & (rows["outcome_date"] == rows["admission_date"])
    if (clash := rows[~stale & ~back].duplicated(key, keep=False)).any():
        reading.refuse(
            "Some stays appear twice, with the same `id` and admission date but other values "
            f"({reading.where(_marked(reading, clash))}).",
            reading.setting("repeated_rows", "last", "or keep, if they are different stays"),
        )
    reading.leave_out("An earlier version of another row", _marked(reading, stale), is_loss=False)


def no_status(reading: Reading) -> None:
    """A join that failed leaves the marker blank in every row."""
    rows = reading.rows
    name = "lineage" if reading.study.variant_marker == "lineage" else "sgtf"
    is_linked = "sequences" in reading.study.data
    if reading.incomplete or is_linked or (name in rows and rows[name].notna().any()):
        return
    if name == "sgtf" and set(CT) <= set(rows):
        if np.isfinite(sgtf_from_ct(rows, reading.study.ct_limit)).any():
            return
        name = name if name in rows else "ct_s"
    if not any(f"`{reading.headers[name]}`" in problem.text for problem in reading.problems):
        reading.refuse(
            f"No test has a status: column `{reading.headers[name]}` is blank or unknown in every "
            f"row. Check the join that filled it, or name another as `columns.community.{name}`."
        )
    reading.incomplete = True


def _stays(reading: Reading) -> pd.Series:
    """A number for each row, which the rows of a transferred patient's stay share."""
    if reading.assume.repeated_rows in ("keep", "add"):
        return reading.rows.index.to_series()
    return pd.Series(first_rows(reading.rows, "outcome_date"))


def _leave_out_stays(reading: Reading, why: str, rows: pd.Series) -> None:
    """Without its last row, a stay would seem to end in a discharge at the transfer."""
    if rows.any():
        stay = _stays(reading)
        reading.leave_out(why, stay.isin(stay[rows]))


def _date_of_death(rows: pd.DataFrame) -> pd.Series:
    return rows.get("death_date", pd.Series(pd.NaT, rows.index, "datetime64[ns]"))


def undated_stays(reading: Reading) -> None:
    """A stay with no start, or with an ending that has no date, cannot be followed."""
    if reading.incomplete:
        return
    rows = reading.rows

    def blank(name: str) -> pd.Series:  # one that cannot be read has been refused already
        return rows[name].isna() & reading.cells[name].rows(reading.cells[name].texts == "")

    died = (rows["outcome"] == "death") & _date_of_death(rows).isna()
    faults = {
        "an admission": ("admission_date", blank("admission_date")),
        "a death": ("outcome_date", blank("outcome_date") & died),
        "a discharge": ("outcome_date", blank("outcome_date") & (rows["outcome"] == "discharge")),
    }
    if reading.assume.undated_events:
        undated = pd.concat([which for _, which in faults.values()], axis=1).any(axis=1)
        _leave_out_stays(reading, "Admission, death or discharge with no date", undated)
        return
    why = (
        "Leaving those stays out may bias the risk of death. Fill in the dates, or set "
        "`undated_events: leave_out` under `assume`."
    )
    for event, (name, which) in faults.items():
        if which.any():
            mend = reading.setting("undated_events", "leave_out")
            reading.question(name, which, f"{event} with no date", why, mend)


def blank_outcomes(reading: Reading) -> None:
    """Leaving out those still in hospital keeps only the stays that ended soon."""
    if reading.incomplete:
        return
    rows, cells = reading.rows, reading.cells["outcome"]
    start, end, death = rows["admission_date"], rows["outcome_date"], _date_of_death(rows)
    texts = (cells.texts == "").to_numpy()
    died = death <= end.fillna(start + pd.Timedelta(days=AFTER_TEST_DAYS))
    blank = cells.rows(texts) & start.notna() & ~died
    if not blank.any():
        return
    blank &= start == start.groupby(_stays(reading)).transform("max")  # or a later row ends it
    if not (asked := blank & cells.rows(cells.open)).any():
        _leave_out_stays(reading, "Outcome not known", blank)
        return
    if start.rank(pct=True)[asked].mean() > 0.65:
        why = "They are mostly recent, so they may be still in hospital."
        meaning, note = "censored", "or NA, if the outcome was lost"
    else:
        why = "Leaving those stays out may bias the risk of death."
        meaning, note = "NA", "which leaves them out; or censored, if they are still in hospital"
    mends = reading.relabel("outcome", texts & cells.open, meaning, note)
    reading.question("outcome", asked, "no outcome", why, *mends)
