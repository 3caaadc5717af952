"""The quick way to a plain formula's columns, against formulaic's own."""

import numpy as np
import pandas as pd
import pytest

from helpers.models.fitting import design
from helpers.models.fitting.cohort import Cohort


@pytest.mark.parametrize(
    ("formula", "is_plain"),
    [
        ("x + count + group + ordered + single", True),
        ("numbered + spline(x, centiles=[10, 50, 90]) + spline(count, [1, 2.5, 4])", True),
        ("spline(x, knots=[-1, 0]) + group", True),
        ("0 + group", False),
        ("x + flag", False),
        ("x + text", False),
        ("x * group", False),
    ],
)
def test_the_columns_are_formulaics(monkeypatch, formula, is_plain):
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"x": random.normal(size=200), "count": random.integers(6, size=200)})
    rows["group"] = pd.Categorical(
        random.choice(["b", "a c", "[z]"], 200), ["unused", "b", "[z]", "a c"]
    )
    rows["ordered"] = pd.cut(rows["x"], [-9, 0, 1, 9])
    rows["numbered"], rows["single"] = (
        rows["count"].astype("category"),
        pd.Categorical(["one"] * 200),
    )
    rows["flag"], rows["text"] = rows["x"] > 0, rows["group"].astype(str)

    def blocks():
        cohort = Cohort(rows)
        found = cohort.terms(formula, cohort.usable([]), np.flatnonzero(rows["count"] > 0))
        return [(b.columns, b.terms, b.table[b.codes].tolist()) for b in found]

    assert design._is_plain(design._parse(formula), rows) == is_plain
    quick = blocks()
    monkeypatch.setattr(design, "_is_plain", lambda *_: False)
    assert quick == blocks()
