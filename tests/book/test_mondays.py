"""Two Mondays of one study: what changed, the paper, and the estimates that leave."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from bs4 import BeautifulSoup
from conftest import RELEASED, build_here
from docx import Document
from lifelines import CoxPHFitter
from several_lineages import START, line_list_of

from helpers import report
from helpers.runner.cli import main

CUTOFFS = {"first": START + pd.Timedelta(days=70), "second": START + pd.Timedelta(days=90)}
KEYS = {"variants": {"BA.3.2": ["BA.3.2"]}, "reference_lineages": ["XFG"], "minimum_age": 0}
KEYS |= {"covariates": ["age", "sex"], "strata": ["region", "week"], "main_outcome": "admission"}
ADMISSION = "outcomes.admission.corrected"


def write(folder, rows, cutoff, **keys):
    folder.mkdir()
    rows.to_csv(folder / "tests.csv", index=False)
    study = KEYS | {"data": {"community": "tests.csv"}, "follow_up_end": cutoff.date()} | keys
    (folder / "study.yml").write_text(yaml.safe_dump(study))


@pytest.fixture(scope="module")
def mondays(tmp_path_factory):
    """By the first, no admission with BA.3.2 in its last two weeks had been reported."""
    root, rows = (
        tmp_path_factory.mktemp("mondays"),
        line_list_of(size=20_000).drop(columns="death_date"),
    )
    is_late = (rows["lineage"] == "BA.3.2") & (rows["date"] > START + pd.Timedelta(days=56))
    early = rows.assign(admission_date=rows["admission_date"].mask(is_late))
    write(root / "first", early, CUTOFFS["first"])
    write(root / "complete", rows, CUTOFFS["first"])
    write(root / "second", rows, CUTOFFS["second"])
    for name in ("first", "complete"):
        build_here(root / name, "--study", "study.yml", "--only", "cox", "--no-html")
    shutil.copytree(root / "first/_build", root / "second/_build")
    only = ["--only", "shares", "cox", "paper"]
    build_here(root / "second", "--study", "study.yml", "--previous", "_build", *only)
    return root, rows


def results(root, name):
    return report.read_results(root / name / "_build/results")


def test_the_refit_is_what_the_first_monday_would_have_given_with_every_record(mondays):
    root, _ = mondays
    refit = results(root, "second").loc["previous.admission.refit", report.INTERVAL]
    assert list(refit) == list(results(root, "complete").loc[ADMISSION, report.INTERVAL])
    assert refit["estimate"] > 1.2 * results(root, "first").at[ADMISSION, "estimate"]


def test_the_unadjusted_ratio_is_that_of_lifelines(mondays):
    root, rows = mondays
    rows = rows[rows["lineage"].isin(["XFG", "BA.3.2"]) & (rows["date"] <= CUTOFFS["second"])]
    to_event = (rows["admission_date"] - rows["date"]).dt.days
    watched = (CUTOFFS["second"] - rows["date"]).dt.days.clip(upper=14)
    cohort = {"time": np.fmin(to_event, watched).clip(lower=0.5), "event": to_event <= watched}
    cohort = pd.DataFrame(cohort | {"variant": rows["lineage"] == "BA.3.2"})
    theirs = CoxPHFitter().fit(cohort, "time", "event").hazard_ratios_["variant"]
    ours = results(root, "second").at["outcomes.admission.unadjusted", "estimate"]
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_the_first_page_the_briefing_and_the_diff_all_blame_the_late_records(mondays, capsys):
    root, _ = mondays
    html = root / "second/_build/html"
    front = BeautifulSoup((html / "index.html").read_bytes(), "html.parser")
    briefing = Document(html / front.select_one(".word-file a")["href"])
    assert main(["diff", *(str(root / name / "_build") for name in ("first", "second"))]) == 1
    lead, _, rest = capsys.readouterr().out.partition("# Changes to the estimates")
    then, now = (results(root, name).at[ADMISSION, "estimate"] for name in ("first", "second"))
    said = f"the ratio rose from {then:.2f} to {now:.2f}, mostly through records that came late."
    paragraphs = " ".join(each.text for each in briefing.paragraphs)
    for text in (front.select_one(".changes").get_text(), paragraphs, lead):
        assert said in text
        assert "From late records, for the dates already covered: admissions up" in text
    assert "previous." not in rest


def test_the_papers_table_is_of_the_people_in_the_model_and_its_methods_are_the_fits(mondays):
    root, rows = mondays
    paper = Document(root / "second/_build/html/paper.docx")
    people, main_results, *_ = ([[c.text for c in r.cells] for r in t.rows] for t in paper.tables)
    cohort, hide = rows[rows["date"] <= CUTOFFS["second"]], report.Disclosure(5)
    groups = [cohort[cohort["lineage"] == name] for name in ("XFG", "BA.3.2", "")]
    assert people[:2] == [
        ["Characteristic", "XFG", "BA.3.2", "Not typed"],
        ["All", *(hide.count(len(each)) for each in groups)],
    ]
    assert people[3][2].startswith(f"{groups[1]['age'].median():g} (")
    corrected = report.interval(results(root, "second").loc[ADMISSION, report.INTERVAL])
    assert main_results[2][1].endswith(f"of {people[1][2]}")
    assert main_results[2][4].replace("\n", " ") == corrected
    text = " ".join(each.text for each in paper.paragraphs)
    assert (
        "Cox regression, stratified by region and week of onset, and adjusted for age, sex," in text
    )
    assert "linked" not in text
    assert f"Compared, {hide.count(len(groups[0]) + len(groups[1]))}" in (
        paper.inline_shapes[0]._inline.docPr.get("descr")
    )


def test_every_item_of_both_checklists_is_placed_and_only_in_chapters_that_ran(mondays):
    *_, strobe, record = Document(mondays[0] / "second/_build/html/paper.docx").tables
    strobe, record = (
        {r.cells[0].text: r.cells[2].text for r in t.rows[1:]} for t in (strobe, record)
    )
    assert {int(item.rstrip("abcde-")) for item in strobe} == set(range(1, 23))
    assert len(record) == 13
    assert (strobe["12e"], record["6.3"]) == ("Nowhere.", "Nowhere.")
    assert strobe["9"] == "Nowhere." and "Cox regression" in strobe["17"]


def test_every_figure_is_offered_as_svg(mondays):
    figures = mondays[0] / "second/_build/html/figures"
    assert {each.stem for each in figures.glob("*.png")} == {p.stem for p in figures.glob("*.svg")}
    assert len(list(figures.glob("*.svg"))) > 5


def test_the_estimates_hold_no_exact_count_and_keep_every_models_ratio(mondays):
    root, _ = mondays
    folder, exact = root / "second/_build/html/estimates", results(root, "second")
    safe = report.read_results(folder)
    counts = exact.filter(regex=r"\.(tests|typed|events)$", axis=0).query("lower.isna()")
    counts = counts.filter(regex="^(outcomes|previous)", axis=0)["estimate"]
    assert (counts % 5).any()
    assert list(safe.loc[counts.index, "estimate"]) == list(report.Disclosure(5).rounded(counts))
    kept = [ADMISSION, f"{ADMISSION}.allowance", f"{ADMISSION}.made", "verdict.admission"]
    pd.testing.assert_frame_equal(safe.loc[kept], exact.loc[kept], rtol=0.005)
    assert safe.at[ADMISSION, "estimate"] == round(exact.at[ADMISSION, "estimate"], 2)
    fields = [json.loads(line) for line in (folder / "fields.jsonl").read_text().splitlines()]
    assert [n for each in fields for n in each.get("counts", []) if n and n % 5] == []
    assert [each for each in fields if each.get("measured") or "shown" in each] == []


def test_estimates_pool_as_the_exact_results_do_and_not_with_their_own(
    mondays, tmp_path, capsys, quickly
):
    root, _ = mondays
    write(tmp_path / "other", line_list_of(size=15_000, seed=1), CUTOFFS["second"])
    build_here(tmp_path / "other", "--only", "cox", "--no-html")
    other, own = tmp_path / "other/_build", root / "second/_build"
    for name in ("results", "html/estimates"):
        assert main(["pool", str(other), str(own / name), "--out", str(tmp_path / name[0])]) == 0
    exact, safe = (pd.read_csv(tmp_path / name / "results/verdict.csv") for name in "rh")
    pd.testing.assert_frame_equal(safe, exact, rtol=0.005)
    assert "verdict.admission" in list(safe["id"])
    weeks = [str(root / "first/_build"), str(own / "html/estimates")]
    assert main(["pool", *weeks, "--out", str(tmp_path / "mondays")]) == 2
    assert "largely the same people" in capsys.readouterr().err
    twice = [str(own / "results"), str(own / "html/estimates")]
    assert main(["pool", *twice, "--out", str(tmp_path / "twice")]) == 2
    assert "the same site's folder twice" in capsys.readouterr().err


def test_a_build_of_another_variant_is_refused_before_any_work(mondays, tmp_path, capsys):
    root, rows = mondays
    write(tmp_path / "other", rows[:10], CUTOFFS["first"], variants={"NB": ["NB.1.8.1"]})
    asked = ["--study", str(tmp_path / "other"), "--out", str(tmp_path / "out")]
    assert main(["build", *asked, "--previous", str(root / "first/_build")]) == 2
    assert "`variant_name` is BA.3.2 in one and NB in the other" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("release", ["342515b/results", "cb7d35d/small-study"])
def test_a_folder_from_either_release_serves_as_the_previous_one(mondays, tmp_path, release):
    asked = ["--study", "study.yml", "--only", "cox", "--out", tmp_path]
    build_here(mondays[0] / "second", *asked, "--previous", RELEASED / release)
    text = " ".join(each.text for each in Document(tmp_path / "html/briefing.docx").paragraphs)
    assert "It does not name its variant" in text
    assert ("which gave no words" in text) == release.startswith("3")
    assert ("it is today's analysis, where it was" in text) == release.startswith("c")
