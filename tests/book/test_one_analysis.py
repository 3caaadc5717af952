"""From a file with today's faults to the verdict, and from a tiny one to a page with no wild number."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import build_here

from helpers import data, recipes, report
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


@pytest.mark.parametrize(
    ("scenario", "ratio", "said", "doubts"),
    [
        (CLEAN, 1.7, ("higher", "high"), []),
        (replace(LATE, without=("onset_date",)), 1, ("unsettled", "low"), ["phase"]),
        (
            replace(CLEAN, without=("doses", "last_dose_date")),
            1.7,
            ("higher", "high"),
            ["confounders", "waning"],
        ),
        (WARD, 2.5, ("higher", "high"), []),
    ],
)
def test_the_book_gives_what_the_one_call_does(tmp_path, scenario, ratio, said, doubts):
    made = line_list(0, ratio, scenario)
    if scenario.hospital:
        made.rows["charlson"] = made.rows.index % 2
    chapter, outcome = (
        ("hospital", "hospital_death") if scenario.hospital else ("outcomes", "admission")
    )
    found, results = build(tmp_path, made, "--no-html", "--only", chapter)
    row, answer = (
        found.loc[f"verdict.{outcome}"],
        recipes.answer(data.load_study(tmp_path), outcome),
    )
    assert (row["verdict"], row["confidence"]) == said == (answer.word, answer.confidence)
    assert list(row[["range_lower", "range_upper"]]) == pytest.approx(answer.range, rel=1e-4)
    checks = results["estimate"].filter(like=f"checks.people.{outcome}.")
    assert [id_.rpartition(".")[2] for id_ in checks.index[checks == 1]] == doubts


def test_the_first_page_names_the_measure_and_what_would_help(tmp_path):
    faults = {"typed": 0.05, "typed_if_admitted": 0.5, "incidental": 0.005}
    made = line_list(
        0, 2.5, replace(LATE, **faults, without=("sequencing_reason", "last_dose_date"))
    )
    found, _ = build(tmp_path, made, "--only", "outcomes")
    page = BeautifulSoup((tmp_path / "_build/html/index.html").read_bytes(), "html.parser")
    text = page.select_one(".briefing").get_text()
    assert (
        f"As an odds ratio, the result is {found.at['verdict.admission', 'estimate']:.2f}" in text
    )
    for words in ("typed at a different rate", "Adding last_dose_date"):
        assert words in text


def test_a_tiny_file_builds_every_chapter_and_holds_no_wild_number(tmp_path):
    made = line_list(0, 3, Surveillance(500))
    found, results = build(tmp_path, made, more="small_count_threshold: 0\n")
    assert set(found["confidence"]) == {"low"}
    assert results["upper"].max() < 1e4
    pages = [path.read_text("utf-8") for path in (tmp_path / "_build/html").rglob("*.html")]
    assert not re.search(r"\d\d,\d{3}\.\d\d\b", " ".join(pages))
    assert "so a simpler one was used" in " ".join(pages)
