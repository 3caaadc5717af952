"""Invented files as analysts have them, each beside a clean twin that holds the right values."""

import re

import pandas as pd
import pytest
from mending import CASES, INPUTS, mended, mended_study, plain, report

from helpers import data
from helpers.data.check import check_study
from helpers.errors import InputError
from helpers.runner.cli import main

# The printed lines leave out rows or stand in for lost values, so they cannot give the twin.
LOST = {
    "suppressed-as-code", "suppressed-less-than", "year-typo-death", "year-typo-test",
    "year-typo-outcome", "dead-without-date",
}  # fmt: skip
# No line would do.
UNMENDED = {"blank-sgtf-column", "recoveries-as-deaths", "death-at-month-end", "death-as-flag"}
# The only line loses deaths, as the guard then says.
GUARDED = {"error-cells", "formulas-without-values"}
REFUSED = LOST | UNMENDED | GUARDED | {
    "cumulative-counts", "blank-means-zero", "second-sheet", "stray-quotes", "dates-half-swapped",
    "blank-outcome-ongoing", "utc-previous-day", "ages-in-bands", "s-gene-detected", "sex-h-and-m",
    "clade-shown-as-lineage", "outpatient-visits", "row-number-as-id",
}  # fmt: skip


def studies(case, alias_key):
    found = (data.load_study(INPUTS / case["case"] / name) for name in ("study.yml", "right.yml"))
    return [study.model_copy(update={"alias_key": alias_key}) for study in found]


def cases(keep):
    return pytest.mark.parametrize("case", [*filter(keep, CASES)], ids=lambda case: case["case"])


def assert_same(study, twin, kind):
    rows, right = (data.load(each, kind).rows for each in (study, twin))
    right = right.drop(columns="caught_in_hospital", errors="ignore")  # which a twin cannot tell
    pd.testing.assert_frame_equal(plain(rows[list(right)]), plain(right))


@cases(lambda case: "same" in case["expect"] and case["case"] not in REFUSED)
def test_a_plain_meaning_is_read(case, alias_key):
    study, twin = studies(case, alias_key)
    assert_same(study, twin, case["kind"])
    assert "No problems found" in check_study(study)[0]


@cases(lambda case: case["case"] in REFUSED)
def test_an_open_meaning_is_refused_with_a_way_through(case, alias_key, capsys):
    (study, twin), kind = studies(case, alias_key), case["kind"]
    assert "refused" in case["expect"]
    with pytest.raises(
        InputError,
    ) as error:
        data.load(study, kind)
    assert ("In the study: `" in str(error.value)) == (case["case"] not in UNMENDED)
    assert main(["check", "--study", str(INPUTS / case["case"])]) == 2
    for said in (str(error.value), capsys.readouterr().out):
        assert re.search(case["names"], said.replace(study.data[kind], ""), re.I)
    if case["case"] in LOST:
        assert len(data.load(mended(study, kind), kind).rows) >= 45
    elif case["case"] in GUARDED:
        assert "of the deaths are excluded" in report(mended(study, kind), kind)
    elif case["case"] not in UNMENDED:
        assert_same(mended_study(study), twin, kind)


@cases(lambda case: case["expect"] == "noted")
def test_an_assumption_is_noted(case, alias_key):
    said = report(studies(case, alias_key)[0], case["kind"])
    assert "No problems found" in said
    noted = said.partition("Excluded")[2].partition("Study lines")[0]
    assert re.search(case["names"], re.sub("The tests have no .*", "", noted), re.I)


@cases(lambda case: re.search("hospital-onset|retested-in|birth-date-for", case["case"]))
def test_what_is_noted_gives_the_twin(case):
    assert_same(*studies(case, None), case["kind"])


def test_the_calendar_puts_a_sundays_counts_in_the_week_that_it_starts():
    study, twin = studies({"case": "weeks-from-sunday"}, None)
    each = [study, study.model_copy(update={"week_calendar": "mmwr"}), twin]
    iso, mmwr, right = (data.split_series(data.load(s, "surveillance"), "cfr").rows for s in each)
    assert mmwr.equals(right) and not iso.equals(right)


# Those twins do lack their small counts, or many ages.
@cases(lambda case: not re.search("suppressed|label-null", case["case"]))
def test_a_twin_raises_no_alarm(case, alias_key):
    assert data.load(studies(case, alias_key)[1], case["kind"]).doubts == ()


def test_a_label_corrects_a_mistyped_year():
    study, twin = studies({"case": "year-typo-death"}, None)
    labels = {"community": {"death_date": {"2031-01-13": "2021-01-13"}}}
    assert_same(study.model_copy(update={"labels": labels}), twin, "community")
