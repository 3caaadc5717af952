"""An analyst's copy of the chapters, and their own model, through a series of builds."""

import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from building import Site, contents
from conftest import REFERENCE

from helpers import data, models, report
from helpers.errors import InputError
from helpers.runner import chapters
from helpers.runner.cli import main
from helpers.study import provenance


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_init_adds_what_is_missing_and_overwrites_nothing(site, capsys):
    folder = site.folder
    assert main(["init", str(folder), "--chapters"]) == 0
    assert capsys.readouterr().out.count(f'--study "{folder / "study.yml"}"') == 2
    assert (folder / "study.yml").read_text("utf-8") == "data: {hospital: stays.csv}\n"
    copied = {chapter.name for chapter in chapters.in_folder(folder / "chapters")}
    assert copied == {each.name for each in chapters.all_chapters() if each.can_be_copied}
    (folder / "chapters/11_cox.py").write_text("mine")
    assert main(["init", str(folder), "--chapters"]) == 2
    assert "exists already" in capsys.readouterr().err
    for half in folder.glob("chapters/12_ipw.*"):
        half.unlink()
    assert main(["init", str(folder), "--chapters"]) == 0
    assert (folder / "chapters/12_ipw.ipynb").exists()
    assert (folder / "chapters/11_cox.py").read_text("utf-8") == "mine"


def test_edits_and_new_chapters_show_in_the_next_build(site):
    own = site.chapters
    assert main(["init", ".", "--chapters"]) == 0
    for half in own.glob("[0-9]*"):  # a chapter that is deleted is left out
        if half.stem != "00_verdict":
            half.unlink()
    site.write("study.yml", "data: {hospital: stays.csv}\nhospital_follow_up_days: 61")
    site.write("chapters/notes.py", "LABEL = 'My own count'")
    site.chapter("29_other")
    site.chapter(
        "30_mine",
        "exec(open('chapters/notes.py').read())",
        'kind = "hospital"',
        'page.record("rows", LABEL, len(data.load(study, kind).rows))',
        "page.say(LABEL)",
    )
    assert "mine: done" in site.build()

    site.edit(
        "chapters/30_mine.py",
        "say(LABEL)",
        "say(LABEL)  # A comment.\n\n# %% [markdown]\n# New prose.",
    )
    script = own / "00_verdict.py"
    script.write_bytes(script.read_bytes() + b"\n# %% [markdown]\n# Said in the script.\n")
    notebook = nbformat.read(own / "29_other.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("Said in the notebook."))
    nbformat.write(notebook, own / "29_other.ipynb")
    shutil.copy(own / "00_verdict.ipynb", own / "Untitled.ipynb")
    said = site.build(html=True)
    assert "Untitled.ipynb is not built" in said
    assert "mine: unchanged" in said
    for page, texts in {
        "index": [
            "Said in the script.",
            f"built by variant-severity {provenance.version()}",
            "<code>hospital_follow_up_days</code>: 61",
            "<code>data.hospital</code>: a file was given",
            "Every other setting has its default.",
            "folder does not have it",
        ],
        "chapters/29_other": ["Said in the notebook."],
        "chapters/30_mine": ["My own count", "New prose."],
    }.items():
        assert [text for text in texts if text not in site.page(page)] == []
    for name, content in contents(site.out).items():
        assert b"tude v1.2" not in content and b"stays.csv" not in content, name
    assert site.result("mine.rows") == ["My own count", 300]

    # It declares no input, and yet is run again when one that it loaded, or its module, changes.
    site.stays(200)
    site.build()
    assert site.result("mine.rows") == ["My own count", 200]
    site.write("chapters/notes.py", "LABEL = 'Another name for it'")
    shutil.copy(own / "30_mine.py", own / "31_copy.py")
    assert "both record `mine.rows`" in site.build(expect=2)
    for half in own.glob("31_copy.*"):
        half.unlink()
    site.build("--only", "mine")
    assert site.result("mine.rows") == ["Another name for it", 200]


def test_a_build_of_one_chapter_refreshes_only_the_summaries_that_were_shown(site):
    summary = "# ---\n# jupyter:\n#   severity: {summary: true}\n# ---\n\n# %%\n"
    site.write("chapters/00_verdict.py", summary + "1")
    site.write("chapters/31_overview.py", summary + "2")
    site.chapter("30_mine")
    site.build("--only", "mine", html=True)
    assert "running" not in site.build("--only", "mine", html=True)
    assert "overview: done" in site.build("--only", "overview", html=True)
    assert "overview: unchanged" in site.build("--only", "mine", html=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# ---\n# jupyter:\n#   severity: {input: [hospital]}\n# ---\n", "Did you mean `inputs`"),
        ("# ---\n# jupyter:\n#   severity: {inputs: [wards]}\n# ---\n", "bad `inputs`.*'hospital'"),
    ],
)
def test_a_bad_declaration_says_how_to_mend_it(tmp_path, text, message):
    (tmp_path / "20_mine.py").write_text(text)
    chapter = chapters.Chapter(tmp_path / "20_mine.py")
    with pytest.raises(InputError, match=message):
        assert chapter.needs and chapter.notebook()


def test_every_community_chapter_follows_the_studys_model(site):
    rows = pd.read_csv(REFERENCE / "community.csv.gz", dtype=str, nrows=20_000)
    # Made from the marker and the outcome, so that a model which leaves it out is far off.
    odds = 0.15 + 0.35 * (rows["sgtf_under30CT"] == "1") + 0.35 * rows["dod"].notna()
    random = np.random.default_rng(0)
    rows["Has diabetes"] = np.where(random.random(len(rows)) < odds, "Yes", "No")
    rows.assign(weight=random.normal(80, 9, len(rows)).round()).to_csv("tests.csv", index=False)
    site.write(
        "study.yml",
        "data: {community: tests.csv}\ncommunity_start: 2020-11-01\n"
        "covariates: [age, has diabetes, weight]\nstrata: [region, week, sex]",
    )
    site.build(
        "--quick", "--only", "descriptives", "cox", "ipw", "misclassification", "sensitivity"
    )
    results = report.read_results(site.out / "results")["estimate"]

    study = data.load_study(site.folder)
    cohort = data.follow_up(data.load(study, "community"), **study.cohort_rules).rows
    strata = ["region", "onset_week", "sex"]
    right = models.cox("variant + age + has_diabetes + weight_ + onset_day", cohort, strata=strata)
    wrong = models.cox("variant + age", cohort, strata=strata).ratio("variant").estimate
    right = right.ratio("variant").estimate
    assert wrong > 1.4 * right
    assert (
        results["cox.sgtf"]
        == results["sensitivity.main.complete"]
        == pytest.approx(right, rel=1e-5)
    )
    assert results["ipw.sgtf.cauchit"] == results["sensitivity.main.ipw"]
    assert results["misclassification.pvoc.ipw"] == results["sensitivity.pvoc.main.ipw"]
    for id_ in ("ipw.sgtf.cauchit", "misclassification.pvoc.ipw"):
        assert results[id_] < (right * wrong) ** 0.5, id_
    assert {"cox.modification.has_diabetes", "sensitivity.by_time.weight_.ipw"} <= {*results.index}


def test_a_copy_that_no_longer_runs_says_how_to_take_a_new_one(site):
    site.chapter("30_mine", "page.card()")
    assert "severity init" not in site.build(expect=1)
    for half in site.chapters.glob("30_mine.*"):
        half.unlink()
    site.chapter("07_hospital", "page.card()")
    assert f'severity init "{site.folder}" --only hospital' in site.build(expect=1)
    for half in site.chapters.glob("07_hospital.*"):
        half.unlink()
    assert main(["init", str(site.folder), "--only", "hospital"]) == 0
    assert (site.chapters / "25_hospital.py").exists()
