"""Each measure of today's design equals that of `reference/answer.R`, from the same raw files."""

from dataclasses import replace

import pandas as pd
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose

from helpers import data, recipes

EXPECTED = pd.read_csv(REFERENCE / "answer-expected.csv", index_col="id")


def test_the_community_fits():
    tests = str(REFERENCE / "outcomes.csv.gz")
    study = data.Study(data={"community": tests}, follow_up_end="2022-01-24")
    cox = recipes.main_fit(study, "admission")
    odds = cox.varied(replace(cox.design, measure="odds ratio"))
    by_age = cox.by_group(data.bands(cox.people.rows["age"], [0, 50, 65, 75]))
    found = {"cox": cox.ratio, "logistic": odds.ratio, "cox at 75+": by_age["75+"]}
    for id_, ratio in found.items():
        assert_allclose(ratio, EXPECTED.loc[id_], rtol=1e-4, err_msg=id_)


@pytest.mark.parametrize("outcome", ["hospital_death", "hospital_icu", "hospital_stay"])
def test_the_hospital_fits(outcome):
    rows = pd.read_csv(REFERENCE / "wards.csv.gz", parse_dates=["admission_date", "outcome_date"])
    entered = rows["admission_date"] + pd.to_timedelta(rows["id"] % 4, "D")
    needed = (rows["id"] % 7 == 0) | ((rows["sgtf"] == 1) & (rows["id"] % 11 == 0))
    rows["icu_date"] = entered.where(needed & (entered <= rows["outcome_date"]))
    found = recipes.main_fit(data.Study(data={"hospital": rows}), outcome)
    assert_allclose(found.ratio, EXPECTED.loc[outcome], rtol=1e-5, err_msg=found.formula)
