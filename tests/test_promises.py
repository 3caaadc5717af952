"""Everything in each release, as recorded in released/, still works."""

import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import small_study
import surface
import yaml
from bs4 import BeautifulSoup
from conftest import ROOT, build_here
from docx import Document
from surface import RELEASED

from helpers import report
from helpers.runner.cli import main
from helpers.runner.pages import LEFT_OUT

THEN = {
    release: json.loads((RELEASED / release / "surface.json").read_bytes())
    for release in ("342515b", "cb7d35d")
}
COPIED = RELEASED / "cb7d35d/chapters"
SMALL_STUDY = RELEASED / "cb7d35d/small-study"
RESULT_FOLDERS = [*(RELEASED / release / "results" for release in THEN), SMALL_STUDY]


def each_of(part):
    return [(release, name) for release, then in THEN.items() for name in then[part]]


def short(path):
    return path.relative_to(RELEASED).as_posix()


def accepts_the_same_calls(then, now):
    positional = [[a for a in each if a[1] == "POSITIONAL_OR_KEYWORD"] for each in (then, now)]
    defaults = {name: default for name, _, default in now}
    added = [a for a in now if a[0] not in [name for name, *_ in then]]
    return (
        [a[0] for a in positional[1][: len(positional[0])]] == [a[0] for a in positional[0]]
        and all(name in defaults and old in ("required", defaults[name]) for name, _, old in then)
        and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_comparison_of_arguments_can_fail():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts_the_same_calls([a], [a, b])
    for now in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", "required"]]):
        assert not accepts_the_same_calls([a, b], now)


@pytest.mark.parametrize("release", THEN)
def test_every_public_name_takes_the_same_arguments(release):
    now, names = surface.names(), THEN[release]["names"]
    assert [name for name in names if name not in now] == []
    callables = {name: then for name, then in names.items() if then is not None}
    assert [n for n, then in callables.items() if not accepts_the_same_calls(then, now[n])] == []


IMPORT_EACH = """
import importlib, sys
from helpers.report.evidence import evidence
from helpers import data, models, report

public = {(part, name): getattr(part, name) for part in (data, models, report) for name in part.__all__}
for path in sys.argv[1:]:
    try:
        importlib.import_module(path)
    except ImportError:
        print(path, "cannot be imported")
for (part, name), thing in public.items():
    if getattr(part, name) is not thing:
        print(f"{part.__name__}.{name} was replaced by the module of that name")
"""


@pytest.mark.parametrize("release", THEN)
def test_every_module_still_imports_and_hides_no_public_name(release):
    paths = (RELEASED / release / "modules.txt").read_text("utf-8").split()
    done = subprocess.run(
        [sys.executable, "-c", IMPORT_EACH, *paths], stdout=subprocess.PIPE, text=True, check=True
    )
    assert not done.stdout, f"See src/helpers/moved.py.\n{done.stdout}"


@pytest.mark.parametrize(("release", "command"), each_of("flags"))
def test_every_flag_remains_and_no_new_one_is_required(release, command):
    then, now = THEN[release]["flags"][command], surface.flags()[command]
    optional = {
        flag: [nargs or (None if flag[0] == "-" else "?"), False]
        for flag, (nargs, _) in then.items()
    }
    assert [flag for flag in then if now.get(flag) not in (then[flag], optional[flag])] == []
    assert [flag for flag in now if flag not in then and now[flag][1]] == []


@pytest.mark.parametrize(("release", "name"), each_of("studies"))
def test_a_study_file_opens_with_the_same_values(release, name):
    then = THEN[release]["studies"][name]
    now = surface.study_values(RELEASED / release / "studies" / name)
    for kind, assumed in then.get("assume", {}).items():  # which may have gained keys too
        now["assume"][kind] = {key: now["assume"][kind][key] for key in assumed}
    assert {key: now[key] for key in then} == then


@pytest.mark.parametrize("release", THEN)
def test_one_study_file_has_every_key_of_its_release(release):
    given = yaml.safe_load((RELEASED / release / "studies/every-key.yml").read_bytes())
    then = THEN[release]["studies"]["every-key.yml"]
    assert set(given) == set(then)
    for kind, assumed in then.get("assume", {}).items():
        assert set(given["assume"][kind]) == set(assumed)


def rows(path):
    return pd.read_csv(path, index_col="id")


@pytest.mark.parametrize("folder", RESULT_FOLDERS, ids=short)
def test_a_result_folder_opens_whole(folder):
    then = pd.concat(rows(path) for path in folder.glob("*.csv"))
    then = then[["label", *report.INTERVAL, "source"]]  # only verdict.csv has others
    pd.testing.assert_frame_equal(report.read_results(folder).loc[then.index], then)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/results/*.csv")), ids=short)
def test_a_result_file_keeps_its_ids_and_its_first_columns(path):
    # CI holds book/results equal to a full build.
    then, now = rows(path), rows(ROOT / "book/results" / path.name)
    assert list(then.index.difference(now.index)) == []
    assert list(now.columns[: then.columns.size]) == list(then.columns)


def with_twice_the_hazard(folder, copy):
    shutil.copytree(folder, copy)
    cox = rows(copy / "cox.csv")
    cox.loc["cox.sgtf", report.INTERVAL] *= 2
    cox.to_csv(copy / "cox.csv")
    return copy


@pytest.mark.parametrize("folder", RESULT_FOLDERS, ids=short)
def test_diff_takes_a_result_folder(folder, tmp_path, capsys):
    assert main(["diff", str(folder), str(folder)]) == 0
    assert "`cox.sgtf`" not in capsys.readouterr().out
    assert main(["diff", str(folder), str(with_twice_the_hazard(folder, tmp_path / "new"))]) == 1
    assert "`cox.sgtf`" in capsys.readouterr().out


def test_diff_reads_a_released_verdict_beside_todays(tmp_path, capsys):
    old = shutil.copytree(RELEASED / "cb7d35d/results", tmp_path / "old")
    said = rows(old / "verdict.csv")
    said.loc["verdict.death", "verdict"] = "lower"
    said.to_csv(old / "verdict.csv")
    assert main(["diff", str(old), str(ROOT / "book/results")]) == 1
    assert re.search(r"`verdict.death`.*lower.*higher", capsys.readouterr().out)


@pytest.mark.parametrize("folder", RESULT_FOLDERS, ids=short)
def test_pool_takes_result_folders(folder, tmp_path):
    other = with_twice_the_hazard(folder, tmp_path / "other")
    assert main(["pool", str(folder), str(other), "--out", str(tmp_path / "out")]) == 0
    # The two log ratios have the same error, so their mean is halfway between them.
    halfway = rows(folder / "cox.csv").at["cox.sgtf", "estimate"] * 2**0.5
    pooled = rows(tmp_path / "out/results/pooled.csv")
    assert pooled.at["pooled.cox.sgtf.fixed", "estimate"] == pytest.approx(halfway, rel=1e-4)


@pytest.fixture(scope="module")
def built_from_copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copied")
    small_study.write(folder)
    shutil.copytree(COPIED, folder / "chapters")
    build_here(folder, "--quick", "--study", "study.yml")
    return folder / "_build"


def outputs(path):
    """What a page's cells put out, without the code that could have."""
    parts = BeautifulSoup(path.read_bytes(), "html.parser").select(".cell_output")
    return " ".join(" ".join(part.get_text(" ") for part in parts).split())


def test_every_copied_chapter_runs(built_from_copies):
    stems = [script.stem for script in sorted(COPIED.glob("*.py"))]
    assert (stems[0], len(stems)) == ("00_verdict", 13)
    for page in ["index", *(f"chapters/{stem}" for stem in stems[1:])]:
        path = built_from_copies / f"html/{page}.html"
        assert LEFT_OUT.partition("{")[0] not in path.read_text("utf-8"), page
        assert re.search(r"(Table|Figure) 1\.", outputs(path)), page


def test_the_copied_chapters_give_the_same_ids_in_the_same_files(built_from_copies):
    def ids(folder):
        return {(path.name, id_) for path in folder.glob("*.csv") for id_ in rows(path).index}

    # Its admissions have blanks in `charlson`, of which the release said nothing.
    caution = ("checks.csv", "checks.people.hospital_death.file")
    assert ids(built_from_copies / "results") == ids(SMALL_STUDY) | {caution}


def test_the_copied_first_page_gives_the_same_verdicts(built_from_copies):
    front, then = outputs(built_from_copies / "html/index.html"), rows(SMALL_STUDY / "verdict.csv")
    assert len(then) == 5
    for said in then.itertuples():
        ratio = report.interval((said.estimate, said.lower, said.upper))
        assert f"{said.verdict} {said.label}. {ratio}" in front


def test_a_book_with_the_copied_first_page_has_its_briefing_and_estimates(built_from_copies):
    front = BeautifulSoup((built_from_copies / "html/index.html").read_bytes(), "html.parser")
    assert front.select_one(".word-file a")["href"] == "briefing.docx"
    briefing = Document(built_from_copies / "html/briefing.docx")
    assert "What we found" in [each.text for each in briefing.paragraphs]
    assert main(["diff", *(str(built_from_copies / n) for n in ("results", "html"))]) == 0


def test_copied_chapters_can_be_joined_by_those_that_correct(tmp_path):
    small_study.write(tmp_path)
    shutil.copytree(COPIED, tmp_path / "chapters")
    assert main(["init", str(tmp_path), "--chapters"]) == 0
    build_here(tmp_path, "--quick", "--study", "study.yml", "--only", "outcomes", "hospital")
    said = rows(tmp_path / "_build/results/verdict.csv")
    assert said.at["verdict.admission", "basis"] == "outcomes.admission.corrected"
    assert said.at["verdict.hospital_death", "basis"] == "hospital.variant.corrected"
    assert rows(tmp_path / "_build/results/checks.csv").index.is_unique
