"""`severity check` as the analyst's first look."""

import numpy as np
import pandas as pd
import pytest
from conftest import severity
from mending import mended, report

from helpers import data
from helpers.errors import InputError
from helpers.runner.cli import main

HEAD, GOOD, BAD = "date,death_date,sgtf,notes\n", "2021-01-05,,1,\n", "2021-01-05,,maybe,\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (HEAD + GOOD + BAD, 3),
        ("A title\n\n" + HEAD + GOOD + "\n,,,\n" + BAD, 7),
        ((HEAD + "\n" + GOOD + BAD).replace("\n", "\r\n"), 4),
        ((HEAD + "\n" + GOOD + BAD).replace("\n", "\r"), 4),
        (HEAD + '2021-01-05,,1,"a, b"\n\n' + BAD, 4),
        (HEAD + '2021-01-05,,1,"two\nlines, or\nthree"\n' + BAD, 3),
        (("\n" + HEAD + "\n" + BAD).encode("utf-16"), 4),
    ],
)
def test_rows_are_numbered_as_a_spreadsheet_shows_them(study_of, text, row):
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
    assert "Column `date` is missing. Is it `Sample date`?" in said
    assert "ethnicity: Ethnic group  # a guess" in said
    assert ": Colour  #" not in said
    assert len(data.load(mended(study, "community"), "community").rows) == 1


def test_a_missing_column_does_not_hide_the_other_problems(study_of):
    said = report(study_of("date,sgtf,age\n2021-01-05,1,200\n", "community"), "community")
    assert "`death_date` is missing" in said and "row 2: '200'" in said


def test_accents_do_not_stop_it_in_an_ascii_terminal(study_of):
    path = study_of(
        "date,death_date,sgtf,area\n2021-01-05,,1,Île\n2021-02-05,,1,a", "community"
    ).data["community"]
    assert (
        r"\xeele 1"
        in severity("check", path, "--kind", "community", PYTHONIOENCODING="ascii").stdout
    )


def people(size=60):
    """A death in every fifth row, as a date and as a code."""
    n, days = np.arange(size), pd.date_range("2021-01-04", periods=size)
    rows = pd.DataFrame({"date": days.strftime("%F"), "sgtf": n % 2, "age": 30 + n % 50})
    return rows.assign(
        death_date=(days + pd.Timedelta(weeks=1)).strftime("%F").where(n % 5 == 0, "")
    )


def leaving_out(study_of, name, value, step):
    rows = people().astype(str)
    rows.loc[::step, name] = value
    return mended(study_of(rows, "community"), "community")


def test_a_line_that_loses_every_death_is_refused_by_the_guard(study_of):
    with pytest.raises(InputError, match="All of the deaths are excluded"):
        data.load(leaving_out(study_of, "death_date", "Died", 5), "community")


@pytest.mark.parametrize(
    ("name", "value", "step"), [("death_date", "unknown", 10), ("date", "later", 2)]
)
def test_a_line_that_loses_much_is_a_grave_doubt(study_of, name, value, step):
    doubts = data.load(leaving_out(study_of, name, value, step), "community").doubts
    assert any(each.grave and "are excluded" in each for each in doubts)


@pytest.mark.parametrize("answers", [("Yes", "No"), (1, 0)])
def test_pasting_the_lines_for_s_gene_detected_does_not_reverse_the_groups(study_of, answers):
    rows = people()
    rows["S gene detected"] = rows["sgtf"].map(dict(enumerate(answers)))
    study = mended(study_of(rows.drop(columns="sgtf"), "community"), "community")
    with pytest.raises(InputError, match="plain yes or no"):
        data.load(study, "community")
    study = mended(study, "community")
    assert data.load(study, "community").rows["variant"].tolist() == rows["sgtf"].tolist()


def test_a_wrong_guess_is_doubted_once_it_is_pasted(study_of):
    rows = people().assign(**{"ICU or ward date": lambda rows: rows["date"]})
    study = mended(study_of(rows, "community"), "community")
    assert "Nearly everyone is among the stays in intensive care" in report(study, "community")


def test_a_flag_under_another_header_is_offered_as_a_flag(study_of):
    rows = people()
    rows["Death within 28"] = (rows.pop("death_date") != "") * 1
    study = mended(study_of(rows, "community"), "community")
    assert data.load(study, "community").rows["died"].sum() == 12


def test_with_no_file_every_input_is_checked(tmp_path, capsys):
    people().to_csv(tmp_path / "tests.csv", index=False)
    (tmp_path / "stays.csv").write_text(
        "admission_date,outcome,outcome_date\n2021-01-05,gone,2021-01-09\n"
    )
    inputs = "{surveillance: absent.csv, hospital: stays.csv, community: tests.csv}"
    (tmp_path / "study.yml").write_text(f"data: {inputs}")
    assert main(["check", "--study", str(tmp_path)]) == 2
    said = capsys.readouterr().out
    assert all(part in said for part in ("no such file", "'gone'", "rows can be analysed"))
    assert "No problems found" not in said
    assert main(["check", str(tmp_path / "tests.csv"), "--study", str(tmp_path)]) == 0
    assert (main(["check"]), main(["check", str(tmp_path / "tests.csv")])) == (2, 2)
