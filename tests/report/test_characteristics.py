"""A paper's first table, worked by hand."""

import numpy as np
import pandas as pd

from helpers import report


def people(men, women, unknown=0):
    sex = pd.Categorical(["Male"] * men + ["Female"] * women + [None] * unknown, ["Female", "Male"])
    bmi = np.where(pd.isna(sex), np.nan, 20.0 + np.arange(len(sex)))
    return pd.DataFrame({"sex": sex, "bmi": bmi, "smokes": (np.arange(len(sex)) < 12) * 1})


def table(threshold, **groups):
    return report.characteristics(groups, report.Disclosure(threshold))


def test_percentages_run_down_each_column_and_numbers_get_their_quartiles():
    cells = table(0, Old=people(30, 11, 9), New=people(5, 16))
    assert cells["Old"].to_dict() == {
        ("All", "All"): "50",
        ("sex", "Female"): "11 (22.0%)",
        ("sex", "Male"): "30 (60.0%)",
        ("sex", "Missing"): "9 (18.0%)",
        ("bmi", "Median (quartiles)"): "40 (30 to 50)",
        ("bmi", "Missing"): "9 (18.0%)",
        ("smokes", "Median (quartiles)"): "0 (0 to 0)",
        ("smokes", "0"): "38 (76.0%)",
        ("smokes", "1"): "12 (24.0%)",
    }
    assert cells.at[("sex", "Male"), "New"] == "5 (23.8%)"


def test_under_the_rule_it_comes_from_rounded_counts_and_a_small_group_has_no_quartiles():
    cells = table(5, Old=people(31, 11, 7), New=people(2, 17), Empty=people(0, 0))
    assert list(cells) == ["Old", "New"]
    assert cells.loc["sex", "Old"].tolist() == ["10 (20.0%)", "30 (60.0%)"]
    assert cells.loc["sex", "New"].tolist() == ["15 (75.0%)", "hidden"]
    assert table(5, New=people(2, 15)).at[("bmi", "Median (quartiles)"), "New"] == "hidden"
    assert "rounded" in cells.attrs["note"]
