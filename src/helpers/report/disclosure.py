"""The small-count rule: which counts and estimates a page hides, and how it rounds the rest."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.errors import AnalysisError
from helpers.report.rounded_risks import RoundedRisk
from helpers.results.estimate import (
    INTERVAL,
    Counts,
    Estimate,
    Z,
    in_columns,
    poisson_rates,
    shares,
)
from helpers.results.records import Result


def _any_under(limit: int, counts: tuple[ArrayLike, ...]) -> np.ndarray:
    stacked = np.array(counts, float)
    return np.asarray(((stacked > 0) & (stacked < limit)).any(axis=0))


def _kinds(frame: pd.DataFrame) -> pd.Series:
    """How each estimate follows from counts; blank if it comes from a model."""
    kinds = frame["scale"].where(frame["scale"].isin(["count", "share", "rate", "gap"]))
    for name in {"odds", "life_table"} & set(frame):
        kinds = kinds.mask(frame[name].notna(), name)
    return kinds.where(frame["estimate"].notna())


@dataclass(frozen=True)
class Disclosure:
    """Counts are rounded to a multiple of the `threshold`, and hidden if that would be one or none.

    What is a plain function of counts is worked out from the rounded ones. A model's estimate is
    hidden if it rests on fewer than the threshold. A threshold of 0 shows everything as it is.
    """

    threshold: int

    @property
    def least(self) -> int:
        """The smallest count that is shown, other than 0."""
        return math.ceil(1.5 * self.threshold) if self.threshold > 1 else 1

    @property
    def note(self) -> str:
        """What a caption says of values that come from rounded counts, if any do."""
        said = f"Crude values come from counts that are rounded to a multiple of {self.threshold}."
        return said if self.threshold > 1 else ""

    def small(self, *counts: ArrayLike) -> np.ndarray:
        """Where any of these `counts` is too small to show."""
        return _any_under(self.least, counts)

    def rounded(self, counts: ArrayLike) -> np.ndarray:
        """The multiple of the threshold nearest each of the `counts`, or a blank if it is small."""
        values = np.asarray(counts, float)
        if self.threshold <= 1:
            return values
        nearest = np.floor(values / self.threshold + 0.5) * self.threshold
        return np.where(self.small(values), np.nan, nearest)

    def rounded_days(self, days: ArrayLike, people: ArrayLike) -> np.ndarray:
        """`days` of follow-up, rounded as coarsely as the `people` who gave them.

        To the nearest 5, 84 days would still be three people followed for 28 days.
        """
        days, people = np.asarray(days, float), np.asarray(people, float)
        if self.threshold <= 1:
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

    def flagged(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` that were fitted, exact, with a column of those `hidden` as too few."""
        frame = in_columns(estimates)
        if "failure" in frame:
            frame = frame[frame["failure"].fillna("") == ""].reset_index(drop=True)
        counts = [frame[name] for name in Counts._fields]
        small = _any_under(self.threshold, (*counts, frame["events"] + frame["survivors"]))
        return frame.assign(hidden=small | frame.get("hidden", False))

    def shown(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` as a page may show them: blank if `hidden`, and `crude` ones `rounded`.

        One that is `uncounted` might rest on anything, so it is hidden too, unless published.
        """
        frame, applies = self.flagged(estimates), self.threshold > 1
        counts = frame[list(Counts._fields)]
        uncounted = counts.isna().all(axis=1) & frame["estimate"].notna()
        frame["uncounted"] = uncounted & (frame.get("source") != "published") & applies
        frame["hidden"] |= frame["uncounted"]
        values = [name for name in INTERVAL if name in frame]
        frame[values] = frame[values].astype(float)
        kinds = _kinds(frame).where(~uncounted & applies)
        for kind, part in frame.groupby(kinds):
            crude = self._crude(part, str(kind)).reindex(index=part.index, columns=values)
            frame.loc[part.index, values] = crude.where(part[values].notna())
        # A median is not rounded, but its bootstrap limits among a few people are their own values.
        frame["rounded"], is_median = kinds.notna(), frame["noise"].eq("bootstrap")
        frame["crude"] = frame["rounded"] | (is_median & frame["estimate"].notna())
        small = self.small(*counts.to_numpy(float).T) | frame["estimate"].isna()
        frame["hidden"] |= frame["crude"] & small
        frame.loc[frame["hidden"], values] = np.nan
        return frame

    def recorded(self, result: Result) -> Estimate | None:
        """What may be shown of a `result` that another page recorded, if anything."""
        if self.threshold <= 1:
            return result.value
        if result.shown or result.scale != "share":  # a share alone needs nothing but its counts
            return result.shown
        [shown] = self.shown(result.value).to_dict("records")
        return None if shown["hidden"] else Estimate.from_row(shown)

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
        cells = events, people - events, others, all_others - others
        odds = cells[0] * cells[3] / (cells[1] * cells[2])
        factor = np.exp(Z * np.sqrt(sum(1 / cell for cell in cells)))
        return pd.DataFrame({"estimate": odds, "lower": odds / factor, "upper": odds * factor})

    def _risk(self, table: tuple) -> RoundedRisk:
        return RoundedRisk(table, self.rounded, self.threshold)

    def shown_curves(self, curves: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """The points that may be drawn of survival `curves`, which are grouped `by` columns.

        They come from rounded counts. A curve with too few events, or no `life_table`, has none.
        """
        if self.threshold <= 1:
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

    def require(self, counts: ArrayLike) -> None:
        """Refuse an estimate that would reveal one of these `counts`, if it is small."""
        if _any_under(self.threshold, (counts,)).any():
            raise AnalysisError(
                f"it rests on a group with fewer than {self.threshold} people or events, so it is "
                "hidden (see `small_count_threshold`)"
            )
