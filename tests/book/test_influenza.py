"""The built-in study of real people."""

import re

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import build_here

from helpers import data, recipes
from helpers.runner.cli import main


@pytest.fixture(scope="module")
def study():
    if not data.public.within_reach(found := data.load_study("influenza")):
        pytest.skip("the public files are not here")
    return found


def without_illnesses(study, **keys):
    age, sex, *illnesses = study.covariates
    for key in ("columns", "labels"):
        stated = getattr(study, key)["community"]
        keys[key] = {"community": {k: v for k, v in stated.items() if k not in illnesses}}
    return study.model_copy(update={"covariates": [age, sex]} | keys)


def test_the_cox_fit_equals_rs(study):
    papers = {
        "covariates": ["spline(age, [20, 40, 60, 80, 100])", "sex"],
        "strata": ["region", "date"],
    }
    found = recipes.answer(without_illnesses(study, design="paper", minimum_age=1, **papers))
    assert sum(found.ratio.counts[::2]) == 985
    assert found.ratio == pytest.approx((1.738819, 1.410471, 2.143604), abs=1e-6)
    assert found.unadjusted.estimate == pytest.approx(2.190464, abs=1e-6)


def test_other_results_of_the_panel_are_not_missing_statuses(study):
    everything = without_illnesses(study, keep={})
    labels = everything.labels["community"]
    labels["age"] = {"121": "NA"}
    labels["lineage"] = {str(code): "Other" for code in range(1000)} | labels["lineage"]
    rows = data.follow_up(data.load(everything, "community")).rows
    assert len(rows) > 200_000
    assert 1_000 < (~rows["is_typed"]).sum() <= 1_118  # those with influenza A and no subtype


def test_its_pages_speak_of_subtypes_and_hide_small_counts(study, tmp_path):
    build_here(tmp_path, "--quick", "--study", "influenza", "--only", "shares", "cox")
    html, texts = tmp_path / "_build/html", {}
    for path in [html / "index.html", *html.glob("chapters/*.html")]:
        page = BeautifulSoup(path.read_bytes(), "html.parser")
        for code in page.select(".cell_input, details.hide, code, .settings, footer, script"):
            code.decompose()
        texts[path.stem] = " ".join(page.get_text(" ").replace("variant-severity", "").split())
        assert not re.search("(?i)S.gene|SGTF|sequenc|SARS|lineage|pillar", texts[path.stem]), path
    for words in ("Dirección General", "third party's copy", "no record of vaccination", "subtype"):
        assert words in texts["index"]
    assert "Real public data" in texts["11_cox"] and "Your data" not in texts["11_cox"]
    assert "685 deaths with A(H1N1)pdm09, and 305 with A(H3)" in texts["index"]
    said = pd.read_csv(tmp_path / "_build/results/verdict.csv", index_col="id")
    assert list(said.loc["verdict.death", ["verdict", "confidence"]]) == ["higher", "high"]
    assert "the difference depends on age" in texts["index"]


def test_without_its_file_nothing_stands_in_for_it(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("SEVERITY_DATA", raising=False)
    for command in (["build", "--out", str(tmp_path / "out")], ["check"]):
        assert main([*command, "--study", "influenza"]) == 2
        assert re.search("is absent.*severity fetch", "".join(capsys.readouterr()))


@pytest.mark.parametrize("plural", ["viruses", "isolates", "varieties"])
def test_the_reference_has_the_plural_of_the_studys_word(plural):
    word = {"viruses": "virus", "isolates": "isolate", "varieties": "variety"}[plural]
    assert data.Study(lineage_word=word).compared_with == f"other {plural}"
