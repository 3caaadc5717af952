"""The guard over a finished cohort: what it catches, and that sound files pass."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE

from helpers import data, report
from helpers.errors import InputError

KEYS = {"variant_marker": "lineage", "variant_lineages": ["NEW"]}
PAPER = KEYS | {"design": "paper"}


@pytest.fixture(scope="module")
def rows():
    found = data.simulate.line_list(1, scenario=data.simulate.Surveillance(rows=6000)).rows
    return found.assign(id=found.index + 1)


def every(rows, step):
    return rows.index % step == 0


def said(dataset):
    return [(each.split("**")[1], each.grave, each.outcome) for each in dataset.doubts]


def test_infants_are_lost_only_by_choice_and_that_is_said(load, rows):
    infants = rows.assign(age=rows["age"].where(rows.index % 20 > 10, 0))
    lead = "Over half of the rows are excluded (age missing or under 1)."
    assert said(load(infants, "community", **KEYS)) == []
    assert said(load(infants, "community", **PAPER)) == [(lead, False, "")]
    assert said(load(infants, "community", minimum_age=0, **PAPER)) == []
    expected = {"community": {"expected": "exclusions"}}
    assert said(load(infants, "community", assume=expected, **PAPER)) == []


def test_an_exclusion_of_few_rows_and_many_events_is_caught(load, rows):
    by_chance = rows.assign(sex=rows["sex"].mask(every(rows, 8)))
    assert said(load(by_chance, "community", **PAPER)) == []
    of_the_dead = rows.assign(sex=rows["sex"].mask(rows["death_date"].notna() & ~every(rows, 3)))
    [(lead, grave, _)] = said(load(of_the_dead, "community", **PAPER))
    assert "of the deaths are excluded (sex unknown)" in lead and grave


def test_events_that_stop_long_before_the_tests_are_caught(load, rows):
    half_way = rows["date"].median()
    stopped = rows.assign(admission_date=rows["admission_date"].mask(rows["date"] > half_way))
    [(lead, _, outcome)] = said(load(stopped, "community", **KEYS))
    assert (lead, outcome) == ("The admissions stop well before the tests do.", "admission")
    assert said(load(stopped, "community", follow_up_end=half_way.date(), **KEYS)) == []


def test_the_papers_rule_for_repeats_is_caught_losing_the_admitted(load, rows):
    again = rows[rows["admission_date"].notna() & ~every(rows, 3)]
    both = pd.concat([rows, again.assign(date=again["date"] + pd.Timedelta(days=1))])
    assert said(load(both, "community", **KEYS)) == []
    [doubt] = load(both, "community", repeat_tests="exclude", **KEYS).doubts
    assert "over half of the admissions" in doubt.lower() and "repeat_tests: first" in doubt


def test_small_exclusions_are_weighed_together(load, rows):
    part = rows.index % 7
    blanks = {name: rows[name].mask(part == n) for n, name in enumerate(["age", "sex", "region"])}
    assert "several reasons" in load(rows.assign(**blanks), "community", **PAPER).doubts[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"labels": {"community": {"died": {"1": "LEAVE_OUT"}}}},
        {"leave_out": {"community": {"died": "1"}}},
    ],
)
def test_a_line_that_leaves_out_every_death_is_refused(load, rows, keys):
    flagged = rows.assign(died=rows["death_date"].notna() * 1).drop(columns="death_date")
    with pytest.raises(InputError, match="ll of the deaths"):
        load(flagged, "community", **KEYS, **keys)


def test_a_doubt_about_one_outcome_is_kept_to_it(load, rows):
    unknown = rows.assign(icu=np.where(every(rows, 2), "", np.where(every(rows, 51), "Y", "N")))
    [(lead, _, outcome)] = said(load(unknown.drop(columns="icu_date"), "community", **KEYS))
    assert "outcome not recorded" in lead and outcome == "icu"


def test_an_end_date_that_is_something_else_is_caught(load, rows):
    isolated = rows.assign(end_date=rows["date"] + pd.Timedelta(days=7))
    doubts = load(isolated, "community", **KEYS).doubts
    assert any(each.outcome == "death" and "`end_date`" in each for each in doubts)


def test_nearly_everyone_with_the_event(load, rows):
    soon = rows["date"] + pd.Timedelta(days=3)
    with pytest.raises(InputError, match="Nearly everyone is among the deaths"):
        load(rows.assign(death_date=soon), "community", **KEYS)
    found = said(load(rows.assign(admission_date=soon), "community", **KEYS))
    assert found == [("Nearly everyone is among the admissions.", True, "admission")]
    stays = pd.DataFrame({"admission_date": rows["date"], "outcome": "Died", "outcome_date": soon})
    with pytest.raises(InputError, match="Nearly everyone"):
        load(stays, "hospital")


def test_a_cohort_of_one_sex(load, rows):
    found = said(load(rows.assign(sex="M"), "community", **KEYS))
    assert found == [("Everyone, or almost everyone, is male.", False, "")]


def test_a_marker_that_only_falls(load, rows):
    marked = rows.assign(sgtf=(rows["lineage"] == "NEW") * 1).drop(columns="lineage")
    assert said(load(marked, "community")) == []
    [(lead, grave, _)] = said(load(marked, "community", variant_marker="non_sgtf"))
    assert "wrong way round" in lead and grave
    counts = marked.groupby("date")["sgtf"].agg(non_sgtf="sum", sgtf=lambda s: (1 - s).sum())
    assert "wrong way round" in load(counts.reset_index(), "sgtf_counts").doubts[0]
    replaced_in_turn = marked.assign(sgtf=marked["sgtf"] * (marked["date"] < "2030-03-20"))
    assert said(load(replaced_in_turn, "community")) == []


def test_blanks_in_a_covariate(load, rows):
    keys = KEYS | {"covariates": ["age", "bmi"]}
    assert (
        said(load(rows.assign(bmi=rows["age"].mask(every(rows, 200))), "community", **keys)) == []
    )
    found = said(load(rows.assign(bmi=rows["age"].mask(every(rows, 8))), "community", **keys))
    lead = "`bmi` is blank for over a tenth of the rows."
    assert found == [(lead, False, "")]


def test_a_doubt_reaches_the_first_page_with_its_weight_and_for_its_outcome(load, rows, page):
    odd = rows.assign(sex="M", admission_date=rows["date"])
    tests = load(odd, "community", **KEYS)
    page.checks("people.file", partial(report.of_the_file, tests.doubts), ["death", "admission"])
    death, admission = page.ledger.checks.values()
    assert ("male" in death.finding, "admissions" in death.finding, death.grave) == (
        True,
        False,
        False,
    )
    assert ("admissions" in admission.finding, admission.grave) == (True, True)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("community", "community"),
        ("outcomes", "community"),
        ("hospital", "hospital"),
        ("wards", "hospital"),
    ],
)
def test_the_reference_files_raise_no_alarm(name, kind):
    study = data.Study(data={kind: str(REFERENCE / f"{name}.csv.gz")})
    assert data.load(study, kind).doubts == ()
