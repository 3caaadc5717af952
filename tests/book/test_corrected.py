"""From a file with today's faults to the verdict, and from a tiny one to a page with no wild number."""

import re
from dataclasses import replace

import jupytext
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import ROOT, build_here

from helpers import data, report
from helpers.data.simulate import Surveillance, line_list

STUDY = "variant_marker: lineage\nvariant_lineages: [NEW]\n"
CLEAN = Surveillance(60_000)
LATE = replace(CLEAN, first_tested_in_hospital=0.8)
WARD = Surveillance(20_000, hospital=True)


def build(folder, made, *options, more=""):
    kind = "hospital" if "outcome" in made.rows else "community"
    made.rows.drop(columns=["attendance_date", "icu_date"], errors="ignore").to_csv(
        folder / "rows.csv", index=False
    )
    (folder / "study.yml").write_text(f"{STUDY}{more}data: {{{kind}: rows.csv}}")
    assert "Warning" not in build_here(folder, "--quick", "--study", "study.yml", *options)
    results = folder / "_build/results"
    return pd.read_csv(results / "verdict.csv", index_col="id"), report.read_results(results)


@pytest.fixture(scope="module")
def scored():
    """The verdict as the chapter of scores gives it, which must be the book's own."""
    cells = [cell.source for cell in jupytext.read(ROOT / "chapters/34_record_scores.py").cells]
    names = {}
    exec(cells[1].partition("page =")[0] + next(c for c in cells if "def verdict_on" in c), names)
    return lambda made: names["verdict_on"](
        names["corrected"](data.tidy_records(made, names["by_lineage"]))
    )


@pytest.mark.parametrize(
    ("scenario", "ratio", "said", "doubts"),
    [
        (CLEAN, 1.7, ("higher", "high"), []),
        (LATE, 0.5, ("lower", "moderate"), ["phase"]),
        (replace(LATE, without=("onset_date",)), 1, ("unsettled", "low"), ["in_care", "phase"]),
        (
            replace(CLEAN, without=("doses", "last_dose_date")),
            1.7,
            ("higher", "low"),
            ["confounders", "waning"],
        ),
        (WARD, 1.7, ("higher", "high"), []),
        (replace(WARD, gap=-2, growth=0.25), 1, ("unsettled", "low"), ["phase"]),
    ],
)
def test_each_doubt_names_the_files_own_fault(tmp_path, scored, scenario, ratio, said, doubts):
    made = line_list(0, ratio, scenario)
    if scenario.hospital:
        made.rows["charlson"] = made.rows.index % 2
    chapter, outcome = (
        ("hospital", "hospital_death") if scenario.hospital else ("outcomes", "admission")
    )
    found, results = build(tmp_path, made, "--no-html", "--only", chapter)
    row = found.loc[f"verdict.{outcome}"]
    assert (row["verdict"], row["confidence"]) == said == scored(made)
    assert row["basis"].endswith(".corrected")
    checks = results["estimate"].filter(like=f"checks.people.{outcome}.")
    assert [id_.rpartition(".")[2] for id_ in checks.index[checks == 1]] == doubts


def test_the_first_page_names_the_measure_and_what_would_help(tmp_path):
    faults = {"typed": 0.05, "typed_if_admitted": 0.5, "incidental": 0.005}
    made = line_list(
        0, 2.5, replace(LATE, **faults, without=("sequencing_reason", "last_dose_date"))
    )
    found, results = build(tmp_path, made, "--only", "corrected")
    page = BeautifulSoup((tmp_path / "_build/html/index.html").read_bytes(), "html.parser")
    text = page.select_one(".briefing").get_text()
    ratio = report.interval(found.loc["verdict.admission", report.INTERVAL])
    every = report.interval(
        results.loc["outcomes.admission.corrected.all_admissions", report.INTERVAL]
    )
    assert (
        f"As an odds ratio, with its 95% interval, the result is {ratio}, or {every} with" in text
    )
    for words in (
        "days later in their illness",
        "not sequenced at random",
        "Adding last_dose_date",
    ):
        assert words in text
    assert {"outcomes.admission.odds.adjusted", "outcomes.admission.odds.unadjusted"} <= {
        *results.index
    }


def test_a_tiny_file_builds_every_chapter_and_holds_no_wild_number(tmp_path):
    made = line_list(0, 3, Surveillance(500))
    found, results = build(tmp_path, made, more="small_count_threshold: 0\n")
    assert set(found["confidence"]) == {"low"}
    assert results["upper"].max() < 1e4
    pages = [path.read_text("utf-8") for path in (tmp_path / "_build/html").rglob("*.html")]
    assert not re.search(r"\d\d,\d{3}\.\d\d\b", " ".join(pages))
    assert "so a simpler one was used" in " ".join(pages)
