"""Which of an episode's sequences gives its lineage. The order of the file never decides."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.episodes import day_numbers
from helpers.data.reading import lineages
from helpers.data.reading.headers import selections
from helpers.data.reading.state import Reading
from helpers.data.reading.values import header_key

AS_GOOD = 0.95  # of the best coverage
FEW, SELDOM = 2, 0.02  # so many disagreements are slips, and more are a fault of the file
GRADES = {"good": 0, "mediocre": 2, "bad": 3}  # one with no grade comes second


def is_poor(rows: pd.DataFrame) -> pd.Series:
    """Graded bad, or with under half of the file's usual coverage."""
    poor = pd.Series(rows.get("quality") == "bad", rows.index)
    if "coverage" in rows:
        poor |= rows["coverage"] < rows["coverage"][rows["lineage"].notna()].median() / 2
    return poor


def _best(rows: pd.DataFrame, poor: pd.Series) -> pd.DataFrame:
    """Of each episode's `rows`, those that tie: sound, then first, then of the highest quality."""
    grade = rows["quality"].map(GRADES).astype(float).fillna(1) if "quality" in rows else 0
    rows = rows.assign(poor=poor[rows.index], day=day_numbers(rows["date"]), grade=grade)
    for key in ("poor", "day", "grade"):
        rows = rows[rows[key] == rows.groupby("episode")[key].transform("min")]
    if "coverage" in rows:
        rows = rows[
            ~(rows["coverage"] < AS_GOOD * rows.groupby("episode")["coverage"].transform("max"))
        ]
    return rows


def _question(reading: Reading, rows: pd.Series, fault: str, why: str, key: str, note: str) -> None:
    found = f"Column `{reading.headers['lineage']}` has {fault} ({reading.where(rows)})."
    reading.refuse(f"{found} {why}", reading.setting(key, "untyped", note))


def ranked(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The placed `rows`, each with its `rank` in its episode, or else `why_not` it counts."""
    assume, poor = reading.assume, is_poor(rows)
    typed = rows[rows["lineage"].notna() & (rows["episode"] >= 0)]
    several = typed["episode"].duplicated(keep=False)
    best = _best(typed[several], poor)
    is_best = pd.Series(rows.index.isin(typed.index[~several].union(best.index)), rows.index)
    kinds = lineages.groups(best["lineage"], reading.study).groupby(best["episode"]).nunique()
    disagree = rows["episode"].isin(kinds.index[kinds > 1])
    if (kinds > 1).sum() > max(FEW, SELDOM * len(typed)) and not assume.disagreements:
        why = "Name any `quality` or `coverage` that settles them under `columns.sequences`."
        fault = "different lineages for one specimen, whose sequences disagree"
        _question(reading, disagree & is_best, fault, why, "disagreements", "they get no lineage")
    graded = header_key(reading.headers.get("quality", ""))
    is_chosen = any(
        header_key(each[1]) in (graded, "quality") for each in selections(reading).values()
    )
    if (poor & is_best).any() and not (assume.poor_sequences or is_chosen):
        why = "It is often vague or wrong; but a new variant may be graded poor too."
        fault = "a lineage from a sequence of poor quality"
        _question(reading, poor & is_best, fault, why, "poor_sequences", "or keep")
    reasons = {
        "Gave no result": rows["lineage"].isna(),
        "Disagrees with another of its specimen, and no quality settles it": disagree,
        "Of poor quality": poor & (assume.poor_sequences == "untyped"),
    }
    # Where the best are in one group, the most exact name serves.
    names = rows["lineage"].cat.categories
    exactness = np.argsort(np.lexsort((names, -names.str.len()))) if len(names) else np.zeros(1)
    rank = np.where(is_best, exactness[rows["lineage"].cat.codes], len(names))
    reason = np.select([*reasons.values()], range(len(reasons)), -1)
    return rows.assign(rank=rank, why_not=pd.Categorical.from_codes(reason, [*reasons]))
