"""Books of several variants, of a mixed reference, and of an outcome other than death."""

import json
import re
import shutil

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from conftest import build_here
from several_lineages import ALIASES, USUAL, line_list_of

from helpers import report
from helpers.results.files import read_records
from helpers.runner.cli import main

XFG = "reference_name: XFG\nreference_lineages: [XFG*]\n"
SEVERAL = f"""{XFG}variants:
  BA.3.2: [BA.3.2*]
  NB.1.8.1: [NB.1.8.1*]
  "<b>*Rare*": [XEC*]
main_outcome: admission
age_bands: [0, 1, 5, 65]
"""
RESULT = [*report.INTERVAL, "verdict", "confidence"]


def build(folder, rows, keys, *options):
    folder.mkdir(exist_ok=True)
    rows.to_csv(folder / "rows.csv", index=False)
    (folder / "key.json").write_text(json.dumps(ALIASES))
    (folder / "study.yml").write_text(f"{keys}\nalias_key: key.json\ndata: {{community: rows.csv}}")
    assert "Warning" not in build_here(folder, "--quick", "--study", "study.yml", *options)
    return folder / "_build"


def verdicts(out):
    return pd.read_csv(out / "results/verdict.csv", index_col="id")


def soup(out, page):
    return BeautifulSoup((out / f"html/{page}.html").read_bytes(), "html.parser")


def said(out, page):
    parts = soup(out, page).select(".cell_output")
    return " ".join(" ".join(part.get_text() for part in parts).split())


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return build(tmp_path_factory.mktemp("several"), line_list_of(), SEVERAL)


def test_each_variant_gets_the_answer_that_it_would_alone(book, tmp_path):
    keys = f"{XFG}variant_marker: lineage\nvariant_lineages: [NB.1.8.1*]\nage_bands: [0, 1, 5, 65]"
    alone = build(tmp_path, line_list_of(), keys, "--only", "cox", "--no-html")
    together = verdicts(book)[RESULT]
    for id_, row in verdicts(alone)[RESULT].iterrows():
        assert together.loc[f"{id_}.nb_1_8_1"].equals(row)
        assert together.loc[f"{id_}.ba_3_2"].equals(together.loc[id_])
    ours, theirs = (read_records(out / "results") for out in (book, alone))
    assert {c.id: c.finding for c in ours.of_variant("nb_1_8_1").checks.values()} == {
        c.id: c.finding for c in theirs.checks.values()
    }
    for slug, truth, word in [("ba_3_2", 2, "higher"), ("nb_1_8_1", 0.5, "lower")]:
        _, lower, upper, found, _ = together.loc[f"verdict.admission.{slug}"]
        assert lower < truth < upper and found == word


def test_the_first_page_has_a_word_for_each_and_one_forest(book):
    front = soup(book, "index")
    rows = [[cell.get_text() for cell in row.select("th, .mark")] for row in front.select(".overview tr")]  # fmt: skip
    assert rows[2:] == [
        ["NB.1.8.1", "seems lower", "lower"],
        ["<b>*Rare*", "cannot say", "cannot say"],
    ]
    assert len(front.select("figure img")) == 1
    text = said(book, "index")
    assert "answers 4 questions" in text and "up to 4 in 100" in text
    assert "than with XFG" in text and "other lineages" not in text.lower()
    links = {a["href"] for a in front.select("details.further a.more")}
    anchored = [link.split("#") for link in links if "#" in link]
    assert {page for page, _ in anchored} == {"chapters/27_how_sure.html"}
    checks = soup(book, "chapters/27_how_sure")
    for at in {at for _, at in anchored} - {"checks"}:
        assert ("*Rare*" if "b_rare" in at else "NB.1.8.1") in checks.find(id=at).parent.text
    assert "<b>*Rare*" in said(book, "chapters/11_cox")


def test_a_first_variant_that_is_yet_to_come_stops_no_other(tmp_path):
    keys = f"{XFG}variants: {{XEC: [XEC*], BA.3.2: [BA.3.2*]}}"
    words = verdicts(build(tmp_path, line_list_of(size=10_000), keys, "--no-html"))["verdict"]
    assert words["verdict.admission"] == words["verdict.admission.xec"] == "unsettled"
    assert words["verdict.admission.ba_3_2"] == "higher"


def test_shares_count_third_lineages_and_no_background_is_fitted(book):
    results, rows = report.read_results(book / "results"), line_list_of().query("lineage != ''")
    last = rows[rows["date"] >= "2031-04-07"]
    assert results.at["shares.latest.ba_3_2", "estimate"] == pytest.approx(
        (last["lineage"] == "BA.3.2").mean(), rel=1e-5
    )
    assert results.at["shares.typed", "estimate"] == pytest.approx(0.7, abs=0.01)
    assert not (book / "html/chapters/13_misclassification.html").exists()
    assert "known by name, so there are no false markers" in said(book, "index")


def test_the_chapters_follow_the_main_outcome_and_the_age_bands(book):
    results = report.read_results(book / "results")
    admission = results.loc["outcomes.admission.corrected", report.INTERVAL]
    for id_ in ("cox.sgtf", "sensitivity.main.complete"):
        assert list(results.loc[id_, report.INTERVAL]) == pytest.approx(list(admission), rel=1e-5)
    assert results.at["ipw.sgtf.cauchit", "estimate"] == pytest.approx(
        admission["estimate"], rel=0.03
    )
    assert results.at["descriptives.deaths", "label"] == "Admissions in the cohort"
    for page in ("10_descriptives", "12_ipw"):
        assert not re.search("(?i)death|died|deprivation", said(book, f"chapters/{page}")), page
    assert {"outcomes.admission.corrected.age.5_64", "outcomes.admission.corrected.age.65_plus"} < set(results.index)  # fmt: skip
    assert "5-64" in said(book, "chapters/10_descriptives")
    assert json.loads((book / "results/study.json").read_bytes())["main_outcome"] == "admission"


@pytest.mark.parametrize("lost", ["study.json", "fields.jsonl"])
def test_a_ratio_of_admission_is_never_taken_for_one_of_death(book, tmp_path, capsys, lost):
    ours = shutil.copytree(book / "results", tmp_path / "ours")
    (ours / lost).unlink()
    assert read_records(ours).find("admission", "cox").id == "cox.sgtf"
    assert read_records(ours).find("death", "cox") is None
    (theirs := tmp_path / "theirs").mkdir()
    (theirs / "cox.csv").write_text(
        "id,label,estimate,lower,upper,source\ncox.sgtf,HR,2,1,4,user\n"
    )
    assert main(["pool", str(ours), str(theirs), "--out", str(tmp_path / "out")]) == 2
    assert "same `main_outcome`" in capsys.readouterr().err
    assert main(["diff", str(theirs), str(ours)]) == 1
    assert "| `cox.sgtf` | death | admission |" in capsys.readouterr().out


def test_each_variant_is_pooled_with_its_own(book, tmp_path, quickly):
    other = build(tmp_path / "b", line_list_of(seed=1), SEVERAL, "--only", "cox", "--no-html")
    assert main(["pool", str(book), str(other), "--out", str(tmp_path / "out")]) == 0
    pooled = verdicts(tmp_path / "out")
    for id_ in ("verdict.admission", "verdict.admission.ba_3_2", "verdict.admission.nb_1_8_1"):
        low, high = sorted(verdicts(out).at[id_, "estimate"] for out in (book, other))
        assert low < pooled.at[id_, "estimate"] < high


@pytest.mark.parametrize("third", [1, 3])
def test_an_open_reference_is_shown_and_doubted_if_its_parts_differ(tmp_path, third):
    lineages = USUAL | {"BA.3.2": (-0.5, 0.02, 1), "NB.1.8.1": (-0.5, 0, third)}
    keys = "variant_marker: lineage\nvariant_lineages: [BA.3.2*]"
    out = build(tmp_path, line_list_of(lineages), keys, "--only", "cox")
    assert re.search(r"a mixture: XFG \(\d+%\), NB.1.8.1 \(\d+%\) and LP.8.1", said(out, "index"))
    check = read_records(out / "results").checks["checks.people.admission.mixture"]
    assert check.failed == (third > 1) == ("XFG alone" in said(out, "index"))
    found = verdicts(out).loc["verdict.admission"]
    assert (found["upper"] < 1, found["verdict"]) == (third > 1, "unsettled")
