"""Rows, where they came from, and what was done to them on the way."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.data.reading.named import column_for
from helpers.data.reading.schema import FLAGS
from helpers.data.reading.values import fold
from helpers.errors import InputError
from helpers.study import GROUPED, Study

Source = Literal["real", "published", "user", "simulated"]
BLANK = "Not recorded"
YES_OR_NO = pd.CategoricalDtype(["No", "Yes"])
CROWD = 8  # so many people on one day make its date nobody's own


class Doubt(str):
    """A sentence that may be less than `grave`, or bear on only one `outcome` or `variant`."""

    grave: bool
    outcome: str
    variant: str

    def __new__(cls, text: str, grave: bool = True, outcome: str = "", variant: str = "") -> Self:
        doubt = super().__new__(cls, text)
        doubt.grave, doubt.outcome, doubt.variant = grave, outcome, variant
        return doubt


def events(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each outcome of these tests or admissions, which rows had it at any time."""
    if "outcome_date" in rows:
        return {"death": (rows["outcome"] == "death").to_numpy()}
    flagged = {k: (rows[flag] == 1).to_numpy() for k, flag in FLAGS.items() if flag in rows}
    return flagged | {k: rows[f"{k}_date"].notna().to_numpy() for k in FLAGS if f"{k}_date" in rows}


def tally(rows: pd.DataFrame, marked: np.ndarray | slice = slice(None)) -> Counter[str]:
    """The number of `marked` rows, and of each outcome's events among them."""
    counts = {outcome: int(had[marked].sum()) for outcome, had in events(rows).items()}
    return Counter({"rows": len(rows.index[marked]), **counts})


@dataclass(frozen=True, repr=False, eq=False)
class Dataset:
    """Tidy `rows` with their `source`, the rows `excluded` and the values `amended`, by reason.

    `truth` is the effect that a simulator built in. `cautions` are sentences for whoever reads an
    analysis of these rows, and `doubts` are those of them that a file's faults gave rise to.
    Where counts are given by age, `by_age` has them so, and `rows` their totals. While a user's
    file is prepared, `lost` counts the rows and events that each exclusion takes. `last_days` has,
    for each outcome, the day to which a whole file runs. A cohort was followed to an `outcome`,
    and may have left out some `incidental` admissions.
    """

    rows: pd.DataFrame
    source: Source
    excluded: dict[str, int] = field(default_factory=dict)
    amended: dict[str, int] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    by_age: pd.DataFrame | None = None
    doubts: tuple[str, ...] = ()
    lost: dict[str, Counter[str]] | None = None
    last_days: dict[str, pd.Timestamp] = field(default_factory=dict)
    outcome: str = ""
    incidental: pd.DataFrame | None = None

    def without(self, rules: Mapping[str, pd.Series | np.ndarray]) -> "Dataset":
        """Drop the rows that `rules` mark, by reason, counting each under the first that does."""
        keep, excluded = np.ones(len(self.rows), bool), dict(self.excluded)
        lost = None if self.lost is None else dict(self.lost)
        for reason, marked in rules.items():
            hit = keep & np.asarray(marked, bool)
            excluded[reason] = excluded.get(reason, 0) + int(hit.sum())
            if lost is not None and hit.any():
                lost[reason] = lost.get(reason, Counter()) + tally(self.rows, hit)
            keep &= ~hit
        rows = taken(self.rows, np.flatnonzero(keep))
        return replace(self, rows=rows, excluded=excluded, lost=lost)

    def dropping(self, *columns: str) -> "Dataset":
        """The same rows without any of the named `columns`. The rest are not copied."""
        return replace(self, rows=only(self.rows, (k for k in self.rows if k not in columns)))

    def doubting(self, *doubts: str) -> "Dataset":
        """The same dataset, with the sentences `doubts` added to its doubts and its cautions."""
        return replace(self, cautions=self.cautions + doubts, doubts=self.doubts + doubts)

    def noting(self, amended: Mapping[str, int], rows: pd.DataFrame) -> "Dataset":
        """The same dataset with new `rows`, and the counts of what was `amended`, by reason."""
        counts = {what: int(count) for what, count in amended.items()}
        return replace(self, rows=rows, amended=self.amended | counts)


def taken(rows: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    """The `rows` at these `positions`. A column at a time is twice as quick as `rows.take`.

    An unbroken run, such as a span of dates in a file that is in their order, is not copied.
    """
    is_run = len(positions) and (np.diff(positions) == 1).all()
    chosen = slice(positions[0], positions[-1] + 1) if is_run else positions
    columns = {
        name: pd.Series(column.array[chosen], dtype=column.dtype, copy=False)
        for name, column in rows.items()
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(positions)), copy=False)


def only(rows: pd.DataFrame, columns: Iterable[str], **more: ArrayLike) -> pd.DataFrame:
    """Those of the `columns` that the `rows` have, and any `more`. `filter` would copy them."""
    return pd.DataFrame({k: rows[k] for k in columns if k in rows} | more, rows.index, copy=False)


def outside(dates: pd.Series, start: date | None, end: date | None) -> pd.Series:
    """Which dates fall outside a window, either end of which may be open."""
    early = dates < pd.Timestamp(start)
    return early if end is None else early | (dates > pd.Timestamp(end))


def last_day(dates: pd.Series) -> pd.Timestamp:
    """The day to which a file of these `dates` runs. No one row can move it, or be dated by it.

    It is the day of the eighth latest; or, if fewer than eight share that, the end of its week.
    """
    if not (known := dates.count()):
        return pd.NaT
    day = dates.nlargest(CROWD).min() if known >= CROWD else dates.max()
    return day if (dates == day).sum() >= CROWD else day + pd.Timedelta(days=6 - day.weekday())


def runs_to(tested: pd.Series, events: pd.Series) -> pd.Timestamp:
    """The last day of the dates `tested`, unless many `events` show that follow-up went on."""
    last = last_day(tested)
    later = events[events > last]
    return last_day(later) if len(later) >= CROWD else last


def with_blank_level(column: pd.Series) -> pd.Series:
    """The labels, with one more for those who have none, so that no model leaves them out."""
    return column.cat.add_categories({BLANK} - {*column.cat.categories}).fillna(BLANK)


def repeats(ids: pd.Series) -> np.ndarray:
    """Which rows share their identifier with another."""
    ordered = np.sort(ids.dropna().to_numpy(np.int64))
    several = ordered[1:][ordered[1:] == ordered[:-1]]
    return ids.isin(several).to_numpy(bool) if len(several) else np.zeros(len(ids), bool)


def bands(
    values: pd.Series, starts: list[int], last: str = "+", touching: bool = False
) -> pd.Series:
    """The `values` in bands that begin at `starts`, labelled like 35-54 and 85+.

    The label of the `last` ends as given. If they are `touching`, each ends where the next begins.
    """
    ends = [start - (not touching) for start in starts[1:]]
    labels = [f"{a}-{b}" if a != b else f"{a}" for a, b in zip(starts, ends, strict=False)]
    edges = [-np.inf, *starts[1:], np.inf]
    return pd.cut(values, edges, right=False, labels=[*labels, f"{starts[-1]}{last}"])


def calendar(dates: pd.Series, period: Literal["week", "month"]) -> pd.Categorical:
    """Each date's month (2020-06) or the Monday of its week (2020-06-01), as a label."""
    codes, distinct = pd.factorize(dates, sort=True)
    if period == "week":
        distinct = distinct - pd.to_timedelta(distinct.weekday, "D")
    labels = pd.Categorical(distinct.strftime("%Y-%m-%d" if period == "week" else "%Y-%m"))
    return labels.take(codes, allow_fill=True)


def weeks(dates: pd.Series, before: ArrayLike = 0) -> tuple[pd.Categorical, np.ndarray]:
    """The week of so many days `before` each date, labelled by its Monday; and the day in it."""
    monday = np.datetime64("2000-01-03")
    day = (dates.to_numpy() - monday) / np.timedelta64(1, "D") - before
    week = np.floor(day / 7)  # `divmod` takes ten times as long
    day -= 7 * week
    mondays = monday + 7 * np.arange(week.min(), week.max() + 1).astype("timedelta64[D]")
    labels = pd.Categorical.from_codes((week - week.min()).astype(np.int32), mondays.astype(str))
    return labels, day.round(1).astype(np.float32)


def yes_or_no(marked: ArrayLike) -> pd.Categorical:
    return pd.Categorical.from_codes(np.asarray(marked, np.int8), dtype=YES_OR_NO)


def with_first(column: pd.Series, level: str) -> pd.Series:
    """The categorical `column` with `level` first, which makes it the reference in a model."""
    others = [other for other in column.cat.categories if other != level]
    return column.cat.reorder_categories([level, *others])


def with_references(rows: pd.DataFrame, study: Study) -> None:
    """Put each of the study's reference groups first in its column."""
    for key, wanted in study.reference_groups.items():
        name = key if key in GROUPED else column_for(key, study)
        if name in rows:
            if rows[name].dtype != "category":
                raise InputError(
                    f"The study's `reference_groups` has `{key}`, which holds numbers. Remove it, "
                    f"or write the covariate as C({key})."
                )
            levels = {fold(level): level for level in rows[name].cat.categories}
            if fold(wanted) not in levels:
                raise InputError(
                    f"The study's `reference_groups.{key}` is `{wanted}`, which no row has. "
                    f"Choose from: {', '.join(levels.values())}."
                )
            rows[name] = with_first(rows[name], levels[fold(wanted)])
