from itertools import product

import numpy as np
import pandas as pd
from conftest import ROOT
from numpy.testing import assert_allclose

from helpers import data, models


def test_the_published_strata_give_the_known_rate_ratio():
    cells = data.published("davies_strata")
    assert (len(cells), cells["tests"].sum(), cells["deaths"].sum()) == (240, 1_096_273, 4720)
    ratio = models.mantel_haenszel(cells, "sgtf", ["start", "regions", "age_group", "imd_group"])
    assert_allclose(ratio, [1.354, 1.247, 1.470], atol=5e-4)


def test_the_published_inputs_give_table_1_to_within_its_rounding():
    def half_unit(text):
        return 0.5 * 10.0 ** -len(text.partition(".")[2])

    table = pd.read_csv(ROOT / "data/published/davies_absolute_risk.csv", dtype=str)
    ratios = {"sgtf_complete": [1.55, 1.39, 1.72], "pvoc_ipw": [1.61, 1.42, 1.82]}
    for _, row in table.iterrows():
        baseline = float(row["baseline_percent"]) + half_unit(row["baseline_percent"]) * pd.Series(
            [-1, 1]
        )
        unrounded = (np.add(ratios[row["model"]], e) for e in product([-0.005, 0.005], repeat=3))
        risks = 100 * pd.concat(
            models.absolute_risk(baseline / 100, models.Estimate(*r), delta=True).iloc[:, :3]
            for r in unrounded
        )
        for name, possible in risks.items():
            printed = row[f"{name}_percent"]
            assert (
                possible.min() - half_unit(printed)
                <= float(printed)
                <= possible.max() + half_unit(printed)
            )


def test_exact_poisson_limits_match_the_tables():
    rows = pd.DataFrame(
        {"group": [0] + [1] * 10, "died": [False] + [True] * 10, "time": [1] + [0.1] * 10}
    )
    limits = models.death_rates(rows, ["group"], per=1)[["lower", "upper"]]
    assert_allclose(limits, [[0, 3.689], [4.795, 18.390]], atol=1e-3)


def test_kaplan_meier_worked_by_hand():
    rows = pd.DataFrame({"g": "a", "time": [3.0, 1, 2, 3], "died": [True, True, False, False]})
    assert_allclose(models.kaplan_meier(rows, ["g"])["estimate"], [0, 1 / 4, 1 / 4, 5 / 8])


def test_e_values_match_vanderweele_and_dings_example():
    assert_allclose(models.e_value(models.Estimate(3.9, 1.8, 8.7)), [7.26, 3.0], atol=0.01)
    assert models.e_value(models.Estimate(0.8, 0.5, 1.2))[1] == 1


def test_rubins_rules_worked_by_hand():
    pooled = models.pool([models.Estimate.from_log(value, 0.3) for value in (0, 0.2)])
    assert_allclose([np.log(pooled.estimate), pooled.log_error**2], [0.1, 0.09 + 1.5 * 0.02])


def test_performance_counts_coverage_and_bias():
    runs = pd.DataFrame({"estimate": [1, 4], "lower": [0.5, 3], "upper": [2, 5]})
    found = models.performance(runs, 1)
    assert_allclose(found[["coverage", "bias"]], [0.5, np.log(2)])


def test_a_risks_limits_are_those_of_its_ratio():
    [risks] = models.absolute_risk(pd.Series([0.1]), models.Estimate(2, 1, 4)).to_dict("records")
    assert_allclose([risks[k] for k in ("estimate", "lower", "upper")], [0.19, 0.1, 0.3439])
