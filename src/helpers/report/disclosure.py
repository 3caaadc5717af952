"""The small-count rule: which counts and estimates a page hides, and how it rounds the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.errors import AnalysisError
from helpers.results.estimate import INTERVAL, Counts, Estimate, in_columns, poisson_rates, shares


@dataclass(frozen=True)
class Disclosure:
    """Counts from 1 to `threshold` - 1 are hidden, and the rest rounded to a multiple of it.

    A threshold of 0 shows every count as it is.
    """

    threshold: int

    def small(self, *counts: ArrayLike) -> np.ndarray:
        """Where any of these `counts` is too small to show."""
        stacked = np.array(counts, float)
        return np.asarray(((stacked > 0) & (stacked < self.threshold)).any(axis=0))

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
            return f"fewer than {self.threshold}"
        return f"{float(self.rounded(value)):,.0f}"

    def share(self, marked: pd.Series) -> float:
        """The share of people who are `marked`, from rounded counts; blank if it is hidden."""
        share = shares(pd.Series([marked.sum()]), pd.Series([len(marked)]))
        return float(self.shown(share).at[0, "estimate"])

    def flagged(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` that were fitted, exact, with a column of those `hidden` as small."""
        frame = in_columns(estimates)
        if "failure" in frame:
            frame = frame[frame["failure"].fillna("") == ""].reset_index(drop=True)
        counts = [frame[name] for name in Counts._fields]
        small = self.small(*counts, frame["events"] + frame["survivors"])
        return frame.assign(hidden=small | frame.get("hidden", False))

    def shown(self, estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
        """The `estimates` as a page may show them: blank if `hidden`, and crude ones rounded.

        One that is `uncounted` might rest on anything, so it is hidden too, unless published.
        """
        frame = self.flagged(estimates)
        uncounted = frame[list(Counts._fields)].isna().all(axis=1) & frame["estimate"].notna()
        frame["uncounted"] = uncounted & (frame.get("source") != "published") & (self.threshold > 1)
        frame["hidden"] |= frame["uncounted"]
        values = [name for name in INTERVAL if name in frame]
        frame[values] = frame[values].astype(float)
        if self.threshold > 1:
            for scale in {"count", "share", "rate"} & set(frame["scale"]):
                part = frame[(frame["scale"] == scale) & frame["estimate"].notna() & ~uncounted]
                frame.loc[part.index, values] = self._crude(part, scale).reindex(columns=values)
        frame.loc[frame["hidden"], values] = np.nan
        return frame

    def _crude(self, frame: pd.DataFrame, scale: str) -> pd.DataFrame:
        people = frame["events"] + frame["survivors"]
        events = pd.Series(self.rounded(frame["events"]), frame.index)
        if scale == "count":
            return events.to_frame("estimate")
        if scale == "share":
            return shares(events, pd.Series(self.rounded(people), frame.index), "lower" in frame)
        return poisson_rates(events, self.rounded_days(frame["days"], people) / frame["per"])

    def coarsen(self, curves: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """Survival `curves`, grouped `by` columns, with steps merged until none has few deaths."""
        if self.threshold <= 1:
            return curves
        kept = []
        for _, curve in curves.groupby(by, observed=True) if by else [(None, curves)]:
            points, waiting = [], 0
            for label, deaths in curve["deaths"].items():
                waiting += deaths
                if waiting >= self.threshold:
                    points.append(label)
                    waiting = 0
            if points:  # the last step takes in the remainder, which a total would give away
                start = curve.index[:1][curve["deaths"].iloc[:1] == 0]
                kept += [*start, *points[: len(points) - bool(waiting)], curve.index[-1]]
        return curves.loc[list(dict.fromkeys(kept))]

    def shown_curves(self, curves: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """`coarsen` the `curves` grouped `by` columns, and place each point by rounded counts."""
        merged = self.coarsen(curves, by).copy()
        so_far = (curves.groupby(by, observed=True) if by else curves)["deaths"].cumsum()
        deaths, people = so_far[merged.index], merged["events"] + merged["survivors"]
        factor = (self.rounded(deaths) / deaths).fillna(1)
        factor *= (people / self.rounded(people)).fillna(1)
        values = [name for name in INTERVAL if name in merged]
        merged[values] = merged[values].mul(factor, axis=0).clip(upper=1)
        return merged

    def require(self, counts: ArrayLike) -> None:
        """Refuse an estimate that would reveal one of these `counts`, if it is small."""
        if self.small(counts).any():
            raise AnalysisError(
                f"it rests on a group with fewer than {self.threshold} people or events, so it is "
                "hidden (see `small_count_threshold`)"
            )

    def blank(self, frame: pd.DataFrame, *counts: ArrayLike) -> pd.DataFrame:
        """The `frame` with its estimates blank wherever one of the `counts` is small."""
        safe = frame.copy()
        safe.loc[self.small(*counts), [name for name in INTERVAL if name in frame]] = np.nan
        return safe

    def withhold(
        self, counts: pd.DataFrame, *others: pd.DataFrame, start: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Which cells are small, in `counts` or in one of the `others`, or marked in `start`.

        The remaining cells are safe to show only once they are `rounded`.
        """
        hidden = self.small(counts, *others) | (start is not None and start.to_numpy())
        return pd.DataFrame(hidden, counts.index, counts.columns)
