"""A line list of several lineages, each with a known growth and a known hazard ratio."""

import numpy as np
import pandas as pd
from scipy.special import softmax

START, DAYS = pd.Timestamp("2031-01-06"), 98
# Each lineage's log odds at the middle, their daily growth, and its hazard ratio.
USUAL = {
    "XFG": (0, 0, 1),
    "BA.3.2": (-0.5, 0.04, 2),
    "NB.1.8.1": (-0.5, 0.005, 0.5),
    "LP.8.1": (-1, -0.02, 1),
}
# What places them, in the form of Pango's key, so that no test needs the public file.
ALIASES = {
    "A": "", "B": "", "BA": "B.1.1.529", "LP": "B.1.1.529.2.86.1.1.11.1.1.1.3", "NB": "XDV.1.5.1",
    "XDV": ["XDE", "JN.1"], "XEC": ["KS.1.1", "KP.3.3"], "XFG": ["LF.7", "LP.8.1.2"],
}  # fmt: skip


def line_list_of(lineages=USUAL, size=30_000, typed=0.7, seed=0):
    random = np.random.default_rng(seed)
    level, growth, ratio = np.array(list(lineages.values()), float).T
    day = random.integers(0, DAYS, size)
    shares = softmax(level + np.outer(day - DAYS / 2, growth), axis=1)
    which = (random.random((size, 1)) > shares.cumsum(axis=1)).sum(axis=1)
    age = random.integers(0, 95, size)
    luck = random.exponential(size=size) / (ratio[which] * np.exp(0.03 * (age - 60)))
    date = START + pd.to_timedelta(day, "D")

    def dated(hazard, longest):
        return (date + pd.to_timedelta(random.integers(1, longest, size), "D")).where(luck < hazard)

    return pd.DataFrame(
        {
            "date": date,
            "onset_date": date - pd.to_timedelta(random.integers(0, 6, size), "D"),
            "admission_date": dated(0.05, 6),
            "death_date": dated(0.015, 14) + pd.Timedelta(days=6),
            "age": age,
            "sex": random.choice(["F", "M"], size),
            "region": random.choice(["North", "South"], size),
            "doses": random.choice([0, 2], size),
            "lineage": np.where(random.random(size) < typed, np.array(list(lineages))[which], ""),
        }
    )
