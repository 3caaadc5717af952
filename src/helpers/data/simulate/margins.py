"""Drawing from, and fitting to, the margins of a published table."""

import numpy as np
import pandas as pd
from scipy.special import expit

from helpers.data.sources import published

GROWTH_ORIGIN = pd.Timestamp("2020-09-01")


def margins(table: pd.DataFrame, split: str, value: str) -> dict[str, pd.DataFrame]:
    """For each factor, its levels by `split`, in the order printed."""
    factors = table.groupby("factor", sort=False)
    return {k: rows.pivot_table(value, "level", split, "sum", sort=False) for k, rows in factors}


def draw(weights: np.ndarray | pd.Series, size: int, random: np.random.Generator) -> np.ndarray:
    """Positions drawn in proportion to `weights`, in random order."""
    chances = np.asarray(weights, float).ravel()
    counts = random.multinomial(size, chances / chances.sum())
    return random.permutation(np.repeat(np.arange(len(chances), dtype=np.int32), counts))


def draw_level(weights: pd.Series, size: int, random: np.random.Generator) -> pd.Categorical:
    return pd.Categorical.from_codes(draw(weights, size, random), list(weights.index))


def variant_growth(dates: pd.DatetimeIndex) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The published growth table; and the variant's share and the marker's, by region and date."""
    growth = published("davies_growth").set_index("region")
    days = (dates - GROWTH_ORIGIN).days.to_numpy()
    share = expit(growth[["slope"]].to_numpy() * (days - growth[["midpoint"]].to_numpy()))
    return growth, share, share + (1 - share) * growth[["false_positive"]].to_numpy()


def numbered(noun: str, codes: np.ndarray) -> pd.Categorical:
    """Plainly invented place names, such as District 007."""
    return pd.Categorical.from_codes(codes, [f"{noun} {n + 1:03}" for n in range(codes.max() + 1)])
