"""`severity check` as the analyst's first look."""

import pytest
from conftest import severity
from mending import mended, report

from helpers import data

HEAD, GOOD, BAD = "date,death_date,sgtf,notes\n", "2021-01-05,,1,\n", "2021-01-05,,maybe,\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (HEAD + GOOD + BAD, 3),
        ("A title\n\n" + HEAD + GOOD + "\n,,,\n" + BAD, 7),
        ((HEAD + "\n" + GOOD + BAD).replace("\n", "\r\n"), 4),
        ((HEAD + "\n" + GOOD + BAD).replace("\n", "\r"), 4),
        (HEAD + '2021-01-05,,1,"a, b"\n\n' + BAD, 4),
        (HEAD + '2021-01-05,,1,"two\nlines, or\nthree"\n' + BAD, 5),
        (("\n" + HEAD + "\n" + BAD).encode("utf-16"), 4),
    ],
)
def test_rows_are_numbered_as_an_editor_shows_them(study_of, text, row):
    said = report(study_of(text, "community"), "community")
    assert f"(row {row}: 'maybe')" in said
    assert said.count("\n  - ") == 1


def test_one_run_finds_every_problem_and_its_lines_mend_them_all(study_of):
    rows = [
        f"A,2021-01-{n + 4:02},{50 * n + n % 3},{'<5' if n % 2 else 6},{n % 3 or ''},{9 + n % 4}"
        for n in range(14)
    ]
    rows += ["A,2031-01-18,800,6,1,9", "A,2021-01-18,700", "A,2021-01-19,760,5,1,#REF!"]
    study = study_of("\n".join(["area,date,cases,deaths,sgtf,non_sgtf", *rows]), "surveillance")
    said = report(study, "surveillance")
    for cause in (
        "too few",
        "spreadsheet error",
        "withheld",
        "far from",
        "running totals",
        "holds a zero",
    ):
        assert cause in said.partition("Problems")[2]
    assert "No problems found" in report(mended(study, "surveillance"), "surveillance")


def test_a_header_that_is_not_known_gets_a_suggestion(study_of):
    text = "Sample date,Date of death,Date of birth,S gene dropout,Ethnic group,Colour\n2021-01-05,,1950-01-01,1,White,red"
    study = study_of(text, "community")
    said = report(study, "community")
    assert "Column `date` is missing. Is it `sample date`?" in said
    assert "`ethnic group` may be `ethnicity`" in said
    assert "birth` may" not in said and "colour` may" not in said
    assert len(data.load(mended(study, "community"), "community").rows) == 1


def test_a_missing_column_does_not_hide_the_other_problems(study_of):
    said = report(study_of("date,sgtf,age\n2021-01-05,1,200\n", "community"), "community")
    assert "`death_date` is missing" in said and "row 2: '200'" in said


def test_accents_do_not_stop_it_in_an_ascii_terminal(study_of):
    path = study_of("date,death_date,sgtf,area\n2021-01-05,,1,Île\n", "community").data["community"]
    assert (
        r"\xeele 1"
        in severity("check", path, "--kind", "community", PYTHONIOENCODING="ascii").stdout
    )
