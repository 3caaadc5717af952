"""Outcomes and ages as people record them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from mending import mended

from helpers import data, recipes
from helpers.errors import InputError

END = {"follow_up_end": "2021-06-01"}


def followed(tests, outcome="death"):
    rows = data.follow_up(tests, cutoff="2021-06-01", outcome=outcome).rows
    return list(zip(rows["time"], rows["event"], strict=True))


def test_a_flag_gives_the_odds_ratio_that_statsmodels_does(study_of):
    rows = data.simulate.line_list(3, 1.7).rows
    rows = rows.filter(["date", "lineage", "age", "sex"]).assign(died=rows["death_date"].notna())
    keys = {"variant_marker": "lineage", "variant_lineages": ["NEW"], "covariates": ["age", "sex"]}
    study = study_of(rows, "community", **keys)
    found = recipes.answer(study, "death")
    onset = (rows["date"] - pd.Timedelta(days=2)).dt.isocalendar().astype(int)
    plain = rows.assign(died=rows["died"] * 1, new=(rows["lineage"] == "NEW") * 1, **onset)
    plain = plain[plain.groupby("week")["died"].transform("max") == 1]
    right = smf.logit("died ~ new + age + sex + day + C(week)", plain).fit(disp=False)
    assert found.ratio.estimate == pytest.approx(np.exp(right.params["new"]), rel=1e-5)
    assert found.ratio.log_error >= right.bse["new"] * (1 - 1e-5)


def test_a_blank_flag_is_not_a_no(study_of):
    study = study_of(
        "date,sgtf,admitted\n2021-01-05,1,Y\n2021-01-05,0,N\n2021-01-05,0,\n", "community"
    )
    cohort = data.follow_up(data.load(study, "community"), outcome="admission")
    assert cohort.rows["event"].tolist() == [True, False]
    assert cohort.excluded["Outcome not recorded"] == 1


def test_a_flag_that_is_only_ever_yes_is_asked_about(study_of):
    study = study_of("date,sgtf,died\n2021-01-05,1,Y\n2021-01-05,0,\n", "community")
    with pytest.raises(InputError, match="No row says no"):
        data.load(study, "community")
    assert data.load(mended(study, "community"), "community").rows["died"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("flag", "name"), [("admitted", "admission"), ("icu", "icu"), ("died", "death")]
)
def test_an_event_with_no_date_is_refused_and_its_flag_can_serve(study_of, flag, name):
    text = f"date,sgtf,{flag},{name}_date\n2021-01-05,1,1,2021-01-09\n2021-01-05,1,1,\n2021-01-05,0,0,\n"
    study = study_of(text, "community", **END)
    with pytest.raises(InputError, match=f"{name} with no date .row 3"):
        data.load(study, "community")
    assert data.load(mended(study, "community"), "community").rows[flag].tolist() == [
        1,
        1,
        0,
    ]


def test_one_outcome_and_its_date_give_deaths_and_losses(load):
    ends = ["Died,2021-01-09", "Recovered,2021-01-12", "Lost to follow-up,2021-01-15", ","]
    text = "date,sgtf,outcome,outcome_date\n" + "".join(f"2021-01-05,1,{end}\n" for end in ends)
    assert followed(load(text, "community", **END)) == [
        (4, True),
        (28, False),
        (10, False),
        (28, False),
    ]


def test_follow_up_stops_at_a_persons_own_end(load):
    ends = ["2021-01-09,2021-01-09", "2021-01-20,2021-01-10", ",", ",2021-01-01", ",9999-12-31"]
    text = "date,sgtf,death_date,end_date\n" + "".join(f"2021-01-05,1,{end}\n" for end in ends)
    assert followed(load(text, "community", **END)) == [
        (4, True),
        (5, False),
        (28, False),
        (28, False),
    ]


def test_an_inpatient_is_at_risk_of_death_but_not_of_another_admission(study_of):
    stays = ["Yes,", "Yes,2021-01-12", "Yes,2021-01-03", "No,2021-01-12"]
    text = "date,sgtf,death_date,inpatient,admission_date\n" + "".join(
        f"2021-01-05,1,,{s}\n" for s in stays
    )
    study = study_of(text, "community", **END)
    tests = data.load(study, "community")
    assert len(followed(tests)) == 4
    assert data.cohort(study, "admission")["time"].tolist() == [0.5, 7]


@pytest.mark.parametrize("kind", ["community", "hospital"])
@pytest.mark.parametrize(
    ("births", "ages"),
    [
        (["1950-01-05", "1950-01-06", "1970-01-01", "1960-01-01"], [71, 70, 51, 61]),
        (["25/12/1931", "06/01/2000"], [89, 20]),
        (["12/25/31", "01/04/19"], [89, 2]),
        (["18268", "5 Jan 1950"], [71, 71]),
    ],
)
def test_age_comes_from_the_date_of_birth(load, kind, births, ages):
    head, row = "date,death_date,sgtf", "2021-01-05,,1"
    if kind == "hospital":
        head, row = "admission_date,outcome,outcome_date", "2021-01-05,discharge,2021-01-09"
    text = f"{head},Date of birth\n" + "".join(f"{row},{born}\n" for born in births)
    assert load(text, kind).rows["age"].tolist() == ages


@pytest.mark.parametrize(
    ("born", "message"),
    [("2050-01-01", "no age"), ("1950", "unreadable"), ("03/04/1950", "day first")],
)
def test_a_date_of_birth_that_gives_no_sure_age_is_refused(load, born, message):
    with pytest.raises(InputError, match=message):
        load(f"date,death_date,sgtf,dob\n2021-01-05,,1,{born}\n", "community")


@pytest.mark.parametrize(
    ("head", "cells", "ages"),
    [
        ("age,Age units", ["18,M", "18,Y", "18,"], [1, 18, 18]),
        ("age,AGE_TYPE", ["18,Adult", "3,Child"], [18, 3]),
        ("Age (months),x", ["18,", "3 years,"], [1, 3]),
    ],
)
def test_an_age_has_the_unit_of_its_row_or_its_header(load, head, cells, ages):
    text = f"date,death_date,sgtf,{head}\n" + "".join(f"2021-01-05,,1,{each}\n" for each in cells)
    found = load(text, "community", columns={"community": {"age": head.split(",")[0]}})
    assert (found.rows["age"].tolist(), found.doubts) == (ages, ())


@pytest.mark.parametrize("header", ["Result", "PCR result", "SARS-CoV-2 test result"])
def test_only_positive_tests_are_cases(load, header):
    results = ["Detected", "POS", "Not detected", "NEG", "Inconclusive"]
    text = f"date,death_date,sgtf,{header}\n" + "".join(f"2021-01-05,,0,{r}\n" for r in results)
    found = load(text, "community")
    assert (len(found.rows), found.doubts) == (2, ())


def test_a_result_in_codes_is_refused_and_another_tests_result_is_not_read(load):
    text = "date,death_date,sgtf,{}\n2021-01-05,,0,{}\n2021-01-05,,0,{}\n"
    with pytest.raises(InputError, match=r"`result`.*unknown label"):
        load(text.format("result", 2, 3), "community")
    assert len(load(text.format("Flu result", "Positive", "Negative"), "community").rows) == 2


@pytest.mark.parametrize(
    "extra", [{"admitted": "2021-01-07"}, {"outcome": "Closed"}, {"icu": "Ward 9"}, {"dob": "?!"}]
)
def test_a_header_like_ours_over_other_values_is_still_passed_over(load, extra):
    rows = pd.DataFrame({"date": ["2021-01-05"], "death_date": "", "sgtf": 1, "age": 30})
    pd.testing.assert_frame_equal(
        load(rows.assign(**extra), "community").rows, load(rows, "community").rows
    )


def test_a_study_may_still_have_such_a_header_as_its_own_covariate(study_of):
    study = study_of(
        "date,death_date,sgtf,icu\n2021-01-05,,1,Y\n2021-01-05,,0,N\n",
        "community",
        covariates=["icu"],
    )
    rows = data.load(study, "community").rows
    assert (data.main_model(study, rows).formula(), data.recorded(rows)) == (
        "variant + icu_",
        ["death"],
    )


@pytest.mark.parametrize(
    ("header", "opposite"),
    [("S gene", True), ("S_positive", True), ("SGTP", True), ("non_sgtf", True), ("S-", False),
     ("S gene not detected", False), ("SGTF detected", False), ("S dropout", False)],
)  # fmt: skip
def test_a_marker_whose_header_says_detected_is_turned_round(study_of, header, opposite):
    text = f"date,death_date,{header}\n2021-01-05,,1\n2021-01-05,,0\n"
    study = study_of(text, "community", columns={"community": {"sgtf": header}})
    study = mended(study, "community") if opposite else study
    assert data.load(study, "community").rows["variant"].tolist() == (
        [0, 1] if opposite else [1, 0]
    )
