"""A study of admission, immunity and the variant in hospital; and a small one with no deaths."""

import json

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import REFERENCE, build_here
from numpy.testing import assert_allclose

from helpers import report


def build(folder, files, *chapters):
    text = "design: paper\nvariant_name: Omicron\nfollow_up_end: 2022-01-24\n"
    text += f"data: {json.dumps(files)}"
    (folder / "study.yml").write_text(text)
    said = build_here(folder, "--quick", "--study", "study.yml", "--only", *chapters)
    assert "Warning" not in said
    return folder / "_build"


def words(out, page):
    """What a page's cells put out, without the code that could have."""
    path = out / "html" / page
    outputs = BeautifulSoup(path.read_bytes(), "html.parser").select(".cell_output")
    return " ".join(output.get_text() for output in outputs)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    files = {"community": "outcomes.csv.gz", "hospital": "wards.csv.gz"}
    files = {kind: str(REFERENCE / name) for kind, name in files.items()}
    return build(tmp_path_factory.mktemp("next"), files, "outcomes", "hospital")


@pytest.mark.parametrize("name", ["outcomes", "wards"])
def test_every_reference_value_equals_rs(out, name):
    expected = pd.read_csv(REFERENCE / f"{name}-expected.csv", index_col="id")
    assert_allclose(
        report.read_results(out / "results").loc[expected.index, report.INTERVAL],
        expected,
        rtol=1e-4,
    )


def test_the_first_page_and_the_result_folder_know_the_variant(out):
    front = words(out, "index.html")
    assert "needed intensive care less often than those with other lineages" in front
    assert "Known reinfections are commoner with the variant" in front
    assert "We do not know just when anyone fell ill" in front
    found = pd.read_csv(out / "results/verdict.csv", index_col="id")
    assert found.at["verdict.admission", "basis"] == "outcomes.admission.corrected"
    assert found.at["verdict.hospital_death", "basis"] == "hospital.variant.corrected"
    truths = {"attendance": 0.6, "admission": 0.45, "icu": 0.25, "hospital_death": 0.6}
    for outcome, truth in truths.items():
        row = found.loc[f"verdict.{outcome}"]
        assert row["lower"] < truth < row["upper"]
        quoted = (
            "the result is {estimate:.2f}, with a range of {range_lower:.2f} to {range_upper:.2f}"
        )
        assert quoted.format(**row) in front
    assert json.loads((out / "results/study.json").read_bytes())["variant_name"] == "Omicron"


def test_a_small_file_with_no_deaths(tmp_path):
    rows = pd.read_csv(REFERENCE / "outcomes.csv.gz", dtype=str, nrows=1500)
    rows.drop(columns=["death_date", "reinfection"]).to_csv(tmp_path / "tests.csv", index=False)
    small = build(tmp_path, {"community": "tests.csv"}, "outcomes")
    text = words(small, "chapters/11_cox.html")
    assert "Intensive care. There is no estimate: one of the two groups has fewer" in text
    assert "The tests have no reinfection column. If the variant escapes immunity" in text
    results = report.read_results(small / "results")["estimate"]
    lacking = results.filter(regex="icu|death")
    assert list(lacking.index) == [
        "checks.people.icu.events",
        "outcomes.icu.corrected.made",
        "verdict.icu",
    ]
    assert pd.isna(lacking["verdict.icu"])
    front = words(small, "index.html")
    assert results["cox.sgtf"] == results["outcomes.admission.corrected"]
    assert "It does not allow for reinfection" in front
    assert "Intensive care after a positive test cannot say" in front
    assert "There is no estimate to rely on." in front
