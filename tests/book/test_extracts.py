"""Books built from separate extracts, and from outcomes that are only a yes or no."""

import shutil

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import build_here

from helpers import data, report
from helpers.runner.cli import main


def text(path):
    parts = BeautifulSoup(path.read_bytes(), "html.parser").select(".cell_output")
    return " ".join(" ".join(part.get_text(" ") for part in parts).split())


def built(folder, *only):
    said = build_here(folder, "--quick", "--study", "study.yml", "--only", *only)
    return said, report.read_results(folder / "_build/results")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extracts")
    assert main(["init", str(folder), "--extracts"]) == 0
    return folder, built(folder, "linkage", "cox", "hospital")[1]


def test_the_example_builds_from_its_study_alone_and_finds_its_truth(example):
    folder, results = example
    assert main(["check", "--study", str(folder)]) == 0
    for id_, truth in {
        "outcomes.admission.corrected": 1.5,
        "hospital.variant.corrected": 1,
    }.items():
        assert results.at[id_, "lower"] < truth < results.at[id_, "upper"]
    assert set(results["source"]) == {"simulated"}
    page = folder / "_build/html/chapters/10_descriptives.html"
    assert "The rows of each file" in text(page) and "Simulated data" in text(page)
    assert "P1000" not in page.read_text("utf-8")


def test_a_change_to_any_extract_runs_the_chapters_again(example, tmp_path):
    folder = shutil.copytree(example[0], tmp_path / "copy")
    assert "cox: unchanged" in built(folder, "cox")[0]
    deaths = pd.read_csv(folder / "example-deaths.csv")
    deaths[::2].to_csv(folder / "example-deaths.csv", index=False)
    id_ = "outcomes.death.corrected.risk.reference"
    assert built(folder, "cox")[1].at[id_, "estimate"] < 0.7 * example[1].at[id_, "estimate"]


def test_flags_alone_give_a_first_page_with_an_odds_ratio_and_the_guards_doubt(tmp_path):
    rows = data.simulate.line_list(2, 2.0).rows
    rows = rows.assign(
        admitted=rows["admission_date"].notna(), age=rows["age"] * (rows.index % 4 > 0)
    )
    rows.filter(["date", "onset_date", "lineage", "age", "doses", "admitted"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    (tmp_path / "study.yml").write_text(
        "data: {community: a.csv}\nvariant_marker: lineage\nvariant_lineages: NEW\nminimum_age: 1"
    )
    _, results = built(tmp_path, "outcomes")
    assert (
        results.at["verdict.admission", "estimate"]
        == results.at["outcomes.admission.corrected", "estimate"]
    )
    assert results.at["cox.sgtf", "lower"] > 1
    front = text(tmp_path / "_build/html/index.html")
    assert "The odds were about" in front and "within 14 days" not in front
    assert "Over a fifth of the rows are excluded (age missing or under 1)" in front
