"""The small-count rule: which counts, estimates and dates a page hides, and how it rounds."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.report import unadjusted
from helpers.report.rounded_risks import RoundedRisk
from helpers.report.text import day, phrases
from helpers.results import periods
from helpers.results.estimate import (
    INTERVAL,
    Counts,
    Estimate,
    in_columns,
    poisson_rates,
    published_figures,
    shares,
)
from helpers.results.records import Result
from helpers.study import Study, least_shown

WITHHELD = (
    "**Something was withheld here,** as it might show people's records. To publish estimates, "
    "use `page.estimates`. To publish counts, pass them through `page.safe`, and give the frame "
    "that it returns to `page.table` or `page.figure`."
)


def _kinds(frame: pd.DataFrame) -> pd.Series:
    """How each estimate follows from counts; blank if it comes from a model."""
    kinds = frame["scale"].where(frame["scale"].isin(["count", "share", "rate", "gap"]))
    for name in {"unadjusted", "life_table"} & set(frame):
        kinds = kinds.mask(frame[name].notna(), name)
    return kinds.where(frame["estimate"].notna())


@dataclass(frozen=True)
class Disclosure:
    """Counts are rounded to a multiple of the `threshold`, and hidden if that would be one or none.

    What is a plain function of counts is worked out from the rounded ones, and any estimate is
    hidden if its counts are. With `whole_weeks`, a cohort's dates are never exact. A threshold of
    0 shows everything as it is.
    """

    threshold: int
    whole_weeks: bool = False

    @classmethod
    def of(cls, study: Study) -> Self:
        """The rule for a `study`."""
        return cls(study.threshold, study.cutoff_dates_an_event)

    @property
    def applies(self) -> bool:
        """Whether it hides anything."""
        return self.threshold > 1

    @property
    def least(self) -> int:
        """The smallest count that is shown, other than 0."""
        return least_shown(self.threshold)

    @property
    def note(self) -> str:
        """What a caption says of values that come from rounded counts, if any do."""
        said = f"Crude values use counts rounded to a multiple of {self.threshold}."
        return said if self.applies else ""

    @property
    def rounding(self) -> str:
        """What a caption says of counts, if they are rounded."""
        return f"Counts are rounded to a multiple of {self.threshold}." if self.applies else ""

    def text(self, estimate: Estimate) -> str:
        """An `estimate` and its interval, on its own scale; or "hidden"."""
        return str(phrases(self.shown(estimate))[0])

    def small(self, *counts: ArrayLike) -> np.ndarray:
        """Where any of these `counts` is too small to show."""
        stacked = np.array(counts, float)
        return np.asarray(((stacked > 0) & (stacked < self.least)).any(axis=0))

    def rounded(self, counts: ArrayLike) -> np.ndarray:
        """The multiple of the threshold nearest each of the `counts`, or a blank if it is small."""
        values = np.asarray(counts, float)
        if not self.applies:
            return values
        nearest = np.floor(values / self.threshold + 0.5) * self.threshold
        return np.where(self.small(values), np.nan, nearest)

    def rounded_days(self, days: ArrayLike, people: ArrayLike) -> np.ndarray:
        """`days` of follow-up, rounded as coarsely as the `people` who gave them.

        To the nearest 5, 84 days would still be three people followed for 28 days.
        """
        days, people = np.asarray(days, float), np.asarray(people, float)
        if not self.applies:
            return days
        step = self.threshold * np.maximum(np.ceil(days / np.maximum(people, 1)), 1)
        return np.where(self.small(people), np.nan, np.floor(days / step + 0.5) * step)

    def count(self, value: float) -> str:
        """A count's `value` as text: rounded, or said to be small."""
        if self.small(value):
            return f"fewer than {self.least}"
        return f"{float(self.rounded(value)):,.0f}"

    def share(self, marked: pd.Series) -> float:
        """The share of people who are `marked`, from rounded counts; blank if it is hidden."""
        share = shares(pd.Series([marked.sum()]), pd.Series([len(marked)]))
        return float(self.shown(share).at[0, "estimate"])

    def span(self, dates: pd.Series) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and last of people's `dates`. One that few share widens to its whole week."""
        return periods.span(dates, self.least, self.whole_weeks)

    def until(self, last: date) -> str:
        """The `last` day of a span, in words. A Sunday may only be the end of that day's week."""
        may_be_widened = self.applies and last.weekday() == 6
        return f"the week ending {day(last)}" if may_be_widened else day(last)

    def enough_for_a_median(self, counts: ArrayLike) -> np.ndarray:
        """A median or its limit is somebody's own value, so it needs many `counts` around it."""
        return self.rounded(counts) >= max(4 * self.threshold * self.applies, 1)

    def flagged(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` that were fitted, exact, with a column of those `hidden` as too few.

        Those of a `small_group` have so few people that even its label is not to be shown.
        """
        frame = in_columns(estimates)
        if (
            isinstance(estimates, pd.DataFrame)
            and "people" in frame
            and "survivors" not in estimates
        ):
            frame["survivors"] = frame["people"] - frame["events"]
        if "failure" in frame:
            frame = frame[frame["failure"].fillna("") == ""].reset_index(drop=True)
        small_group = self.small(frame.get("people", frame["events"] + frame["survivors"]))
        small = small_group | self.small(*(frame[name] for name in Counts._fields))
        for names in (Counts._fields[::2], Counts._fields[1::2]):
            counts = frame[list(names)].to_numpy(float)
            if self.small(counts).any():  # zeros would show which groups those few are in
                small |= (counts == 0).any(axis=1)
        if "unfinished" in frame:  # it has no value to hide
            small &= frame["unfinished"].ne(True)
        return frame.assign(hidden=small | frame.get("hidden", False), small_group=small_group)

    def shown(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` as a page may show them: blank if `hidden`, and crude ones `rounded`.

        One that is `uncounted` might rest on anything, so it is hidden too, unless published.
        """
        frame = self.flagged(estimates)
        values = [name for name in INTERVAL if name in frame]
        frame[values] = frame[values].astype(float)
        if not self.applies:
            frame.loc[frame["hidden"], values] = np.nan
            return frame.assign(uncounted=False, rounded=False)
        known = frame["estimate"].notna()
        uncounted = frame[list(Counts._fields)].isna().all(axis=1)
        if "baseline" in frame:  # a risk that was worked out from it would give it away
            uncounted |= frame["baseline"].notna()
        frame["uncounted"] = uncounted & known & (frame.get("source") != "published")
        kinds = _kinds(frame).where(~uncounted)
        for kind, part in frame.groupby(kinds):
            crude = self._crude(part, str(kind)).reindex(index=part.index, columns=values)
            frame.loc[part.index, values] = crude.where(part[values].notna())
        frame["rounded"] = kinds.notna()
        frame["hidden"] |= frame["uncounted"] | (known & frame["estimate"].isna())
        # To say that a whole group had the event is to say it of each of them.
        frame["hidden"] |= kinds.isin(["life_table", "rate"]) & (frame["survivors"] == 0)
        is_median = known & frame["noise"].eq("bootstrap")
        frame["hidden"] |= is_median & ~self.enough_for_a_median(frame["events"])
        frame.loc[frame["hidden"], values] = np.nan
        return frame

    def listed(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """`shown`, for a list of groups: without the `estimates` of any that are small."""
        frame = self.shown(estimates)
        return frame[~frame["small_group"]].reset_index(drop=True)

    def drawn(self, shown: pd.DataFrame) -> pd.DataFrame:
        """What is `shown`, to few figures, since a vector drawing would keep them all."""
        if not self.applies:
            return shown
        values = shown.reindex(columns=INTERVAL).to_numpy(float).tolist()
        short = pd.DataFrame(map(published_figures, values), shown.index, INTERVAL)
        return shown.assign(**short.filter(list(shown)))

    def counts(self, counts: pd.DataFrame) -> pd.DataFrame:
        """A frame whose numbers are all `counts` of people: rounded, or blank if they are small.

        So are the zeros in a column with a small one. A row with no count to show is dropped.
        """
        numbers = counts.select_dtypes("number")
        if numbers.columns.empty or (numbers.fillna(0) % 1 != 0).any(axis=None):
            raise ValueError("Give a frame of labels and whole counts, as from `groupby().size()`.")
        if not self.applies:
            return counts
        rounded = numbers.astype(float).transform(self.rounded)
        rounded = rounded.mask((numbers == 0) & rounded.isna().any())
        safe = counts.copy()
        safe[rounded.columns] = rounded
        return safe[(rounded > 0).any(axis=1)]

    def notes(self, notes: Iterable[str]) -> list[str]:
        """A fit's `notes`, less any that would tell what became of a few people."""
        return [each for each in notes if not self.small(getattr(each, "people", 0))]

    def recorded(self, result: Result) -> Estimate | None:
        """What may be shown of a `result` that another page recorded, if anything."""
        return result.shown if self.applies else result.value

    def rounded_counts(self, counts: Counts) -> Counts:
        """An estimate's `counts` as a page gives them: each group's events, and the rest of it."""
        events, survivors = np.reshape(np.array(counts, float), (2, 2)).T
        rest = self.rounded(events + survivors) - self.rounded(events)
        rest = np.where(self.small(survivors), np.nan, rest)
        return Counts(*np.column_stack([self.rounded(events), rest]).ravel().tolist())

    def _crude(self, frame: pd.DataFrame, kind: str) -> pd.DataFrame:
        def rounded(*columns: str) -> pd.Series:
            return pd.Series(self.rounded(frame[list(columns)].sum(axis=1)), frame.index)

        if kind == "life_table":
            days = frame["time"] if "time" in frame else pd.Series(np.inf, frame.index)
            risks = [
                pd.DataFrame(self._risk(table).at(when), when.index, INTERVAL)
                for table, when in days.groupby(frame["life_table"], sort=False)
            ]
            return pd.concat(risks)
        events, people = rounded("events"), rounded("events", "survivors")
        if kind == "count":
            return events.to_frame("estimate")
        if kind == "share":
            return shares(events, people, "lower" in frame)
        if kind == "rate":
            days = self.rounded_days(frame["days"], frame["events"] + frame["survivors"])
            return poisson_rates(events, days / frame["per"])
        others, all_others = rounded(Counts._fields[2]), rounded(*Counts._fields[2:])
        if kind == "gap":
            weight = self.rounded_days(frame["weight"], frame["events"])
            total = self.rounded_days(frame["all_weight"], frame["events"] + frame["survivors"])
            whole = others / all_others
            return ((weight / total - whole) / np.sqrt(whole * (1 - whole))).to_frame("estimate")
        cells = np.column_stack([events, people - events, others, all_others - others])
        return unadjusted.from_rounded(frame, frame[list(Counts._fields)].to_numpy(float), cells)

    def _risk(self, table: tuple) -> RoundedRisk:
        return RoundedRisk(table, self.rounded, self.threshold)

    def shown_curves(self, curves: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """The points that may be drawn of survival `curves`, which are grouped `by` columns.

        They come from rounded counts. A curve with too few events, or no `life_table`, has none.
        """
        if not self.applies:
            return curves
        if "life_table" not in curves:
            return curves[:0]
        found = []
        for _, curve in curves.groupby([*by, "life_table"], observed=True, sort=False):
            table = curve["life_table"].iloc[0]
            points = self._risk(table).curve()
            if curve["time"].max() < table[-1][0]:  # the chapter has cut it short
                points = points[points["time"] <= curve["time"].max()]
            rows = curve.iloc[np.zeros(len(points), int)]
            found += [rows.assign(**{k: points[k].to_numpy() for k in points if k in curve})]
        return pd.concat(found, ignore_index=True) if found else curves[:0]
