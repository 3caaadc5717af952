"""Frames that may be drawn: under the small-count rule, in plain words, and known again later."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from helpers.report import estimate_tables
from helpers.report.disclosure import Disclosure
from helpers.report.words import Words
from helpers.results.estimate import FACTS, INTERVAL, WORKINGS

CURVES = (
    "Curves come from rounded counts. Each steps up only for {0} or more events, and stops "
    "when few people are left."
)
NOT_LABELS = {*FACTS, *WORKINGS, *INTERVAL, "people", "failure", "fit"} - {"label"}


def _row_digests(frame: pd.DataFrame) -> set[int]:
    rows = frame.reset_index(drop=not any(frame.index.names))
    return set(pd.util.hash_pandas_object(rows[sorted(rows, key=str)], index=False))


def is_text(cells: pd.DataFrame) -> bool:
    """Records and counts come as numbers, dates and categories. Text was worded on purpose."""
    if any(kind == "category" for kind in cells.dtypes):
        return False
    return all(isinstance(cell, str) or pd.isna(cell) for cell in cells.to_numpy(object).ravel())


class Gate:
    """Passes frames under the rule `hide`, and keeps what a caption must say of each row."""

    def __init__(self, hide: Disclosure, words: Words) -> None:
        self.hide, self.words = hide, words
        self._notes: dict[int, tuple[str, ...]] = {}

    def has_passed(self, frame: pd.DataFrame) -> bool:
        return bool(self._notes) and _row_digests(frame) <= self._notes.keys()

    def notes(self, frames: Iterable[pd.DataFrame]) -> list[str]:
        rows = (row for frame in frames for row in _row_digests(frame))
        return sorted({note for row in rows for note in self._notes.get(row, ())})

    def _passed(self, frame: pd.DataFrame, applies: dict[str, object]) -> pd.DataFrame:
        notes = tuple(note for note in applies if applies[note])
        self._notes |= dict.fromkeys(_row_digests(frame), notes)
        return frame

    def counts(self, counts: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
        safe = self.hide.counts(counts.set_index(list(labels), append=True) if labels else counts)
        safe = safe.reset_index(list(labels)) if labels else safe
        has_hidden = safe.select_dtypes("number").isna().any(axis=None)
        small = f"Counts from 1 to {self.hide.least - 1} are not shown."
        return self._passed(safe, {self.hide.rounding: self.hide.applies, small: has_hidden})

    def estimates(self, given: pd.DataFrame, labels: Sequence[str], public: bool) -> pd.DataFrame:
        """Their values and labels alone: any other number may be an exact count."""
        hide = Disclosure(0) if public else self.hide
        frame = hide.flagged(given)
        texts = [k for k in frame if frame[k].dtype.kind == "O" and k not in NOT_LABELS]
        places = {*given.index.names, *labels, "time", "day", *frame.select_dtypes("datetime")}
        kept = [k for k in frame if k in texts or k in places or k in (*INTERVAL, "converged")]
        if hide.applies and {"deaths", "time"} <= set(frame):
            frame, applies = self._curves(frame, texts)
        else:
            frame, applies = self._points(hide.shown(frame))
        safe = hide.drawn(frame)[kept].assign(**{k: self.words.labels(frame, k) for k in texts})
        if "scale" in frame and (bases := estimate_tables.bases(frame, hide)):
            safe["events"] = pd.Series(bases)
        for name in safe.select_dtypes("category"):
            safe[name] = safe[name].cat.remove_unused_categories()
        return self._passed(safe, applies)

    def _curves(self, frame: pd.DataFrame, by: list[str]) -> tuple[pd.DataFrame, dict]:
        def groups(curves: pd.DataFrame) -> int:
            return int(curves.groupby([np.zeros(len(curves)), *by], observed=True).ngroups)

        drawn = self.hide.shown_curves(frame, by)
        return drawn, {
            CURVES.format(2 * self.hide.threshold): True,
            "A group with too few events to make a curve is not drawn.": (
                groups(drawn) < groups(frame)
            ),
        }

    def _points(self, shown: pd.DataFrame) -> tuple[pd.DataFrame, dict]:
        applies = {
            self.hide.note: (shown["rounded"] & ~shown["hidden"]).any(),
            "What came without its counts is not drawn.": shown["uncounted"].any(),
            "What rests on too few people is not drawn.": (
                shown["hidden"] & ~shown["uncounted"]
            ).any(),
            "A hollow point marks a fit that did not converge.": not shown["converged"].all(),
        }
        return shown[shown["estimate"].notna()].reset_index(drop=True), applies
