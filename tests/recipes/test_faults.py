"""Faults that a file can show are mended, or else there is no word."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from test_answer import CLEAN, WARD, answer, failed, holds

from helpers.data.cohorts import breaks
from helpers.data.simulate import Surveillance

CARE_HOMES = replace(CLEAN, in_care_homes=5)


def expecting(*what):
    return {"assume": {"community": {"expected": what}}}


def test_the_range_covers_the_fit_with_an_unnamed_column_until_the_study_decides():
    found = answer(CARE_HOMES)
    assert not holds(found.ratio, 1)
    assert (found.word, "ages" in failed(found)) == ("unsettled", False)
    assert failed(found)["columns"].measured["named"] == ["“care_home”"]
    named = answer(CARE_HOMES, covariates=["age", "sex", "care_home"])
    assert holds(named.ratio, 1)
    ignored = answer(CARE_HOMES, assume={"community": {"ignore": ["care_home"]}})
    assert ignored.ratio == pytest.approx(found.ratio)
    assert "columns" not in failed(named) | failed(ignored)
    assert ignored.range.lower > found.range.lower


def test_noise_a_copy_of_the_lineage_and_a_ward_are_no_suspects():
    def with_more(rows):
        noise = np.random.default_rng(0).integers(0, 5, len(rows))
        clade = rows["lineage"].map({"NEW": "24A", "OLD": "23B"})
        ward = pd.Series(noise).astype(str).where(rows["admission_date"].notna())
        return rows.assign(noise=noise, tree=clade, ward=ward)

    assert answer(CLEAN, 1.7, with_more).range == pytest.approx(answer(CLEAN, 1.7).range)


def test_the_weeks_before_a_lineage_was_named_are_left_out():
    scenario = replace(CLEAN, named_late=True)
    found = answer(scenario)
    assert holds(found.ratio, 1)
    assert failed(found)["breaks"].measured["found"] == [breaks.WORDS[breaks.JUMP]]
    assert answer(scenario, **expecting("jump")).ratio.lower > 1


@pytest.mark.parametrize("growth", [0.03, 0.3, -0.2])
def test_no_steady_growth_is_a_jump(growth):
    assert "breaks" not in failed(answer(replace(CLEAN, growth=growth)))


def test_places_that_stop_reporting_do_not_lower_the_risks():
    scenario = replace(CLEAN, feed_stop=1 / 3)
    found, kept = answer(scenario), answer(scenario, **expecting("quiet_places"))
    still_reporting = answer(CLEAN, change=lambda rows: rows[rows["region"].cat.codes >= 3])
    assert failed(found)["breaks"].measured["found"] == [breaks.WORDS[breaks.STOPPED]]
    assert found.risks.variant.estimate == pytest.approx(
        still_reporting.risks.variant.estimate, rel=0.05
    )
    assert kept.risks.variant.upper < found.risks.variant.lower


def test_the_last_weeks_of_a_file_of_finished_stays_are_left_out():
    found = answer(replace(WARD, finished_only=True))
    assert holds(found.ratio, 1)
    assert failed(found)["breaks"].measured["found"] == [breaks.WORDS[breaks.UNFINISHED]]
    assert "file" not in failed(found)


def test_infection_on_the_ward_is_adjusted_for():
    found = answer(replace(WARD, on_the_ward=0.25))
    assert holds(found.ratio, 1)
    assert "caught_in_hospital" in found.about["terms"]


@pytest.mark.parametrize("design", ["current", "paper"])
def test_lineages_that_were_assigned_by_date_get_no_ratio(design):
    found = answer(Surveillance(by_date=True), design=design)
    assert (found.exists, found.word) == (False, "unsettled")


def test_nor_do_those_with_a_date_for_each_place():
    def by_place(rows):
        switch = rows["date"].min() + pd.to_timedelta(30 + 3 * rows["region"].cat.codes, "D")
        return rows.assign(lineage=np.where(rows["date"] > switch, "NEW", "OLD"))

    assert "never circulated together" in answer(Surveillance(), change=by_place).doubts[0]
