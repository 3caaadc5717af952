"""The study files and result folders of each release, as kept in released/, still open."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from conftest import RELEASED, ROOT

from helpers import data, report
from helpers.data.cohorts.outcomes import REGISTRATION_DAYS
from helpers.results.files import read_records
from helpers.runner.cli import main

STUDIES = {
    release: json.loads((RELEASED / release / "study-values.json").read_bytes())
    for release in ("342515b", "cb7d35d", "d55c93f")
}
RESULT_FOLDERS = sorted(path.parent for path in RELEASED.rglob("cox.csv"))


def short(path):
    return path.relative_to(RELEASED).as_posix()


def study_values(path):
    """A study's keys, with the files that it names cut from the folder that it is in."""
    study = data.load_study(path)
    return study.model_dump(mode="json") | {
        "data": {kind: Path(file).name for kind, file in study.data.items()},
        "alias_key": study.alias_key and Path(study.alias_key).name,
    }


@pytest.mark.parametrize(("release", "name"), [(r, n) for r in STUDIES for n in STUDIES[r]])
def test_a_study_file_opens_with_the_same_values(release, name):
    then, now = STUDIES[release][name], study_values(RELEASED / release / "studies" / name)
    for kind, assumed in then.get("assume", {}).items():  # which may have gained keys too
        now["assume"][kind] = {key: now["assume"][kind][key] for key in assumed}
    # These defaults are now those of `design: paper`.
    stated = yaml.safe_load((RELEASED / release / "studies" / name).read_bytes())
    paper = data.Study(design="paper")
    usual = {"pillar": paper.pillar, "minimum_age": paper.minimum_age}
    usual["registration_delay_days"] = REGISTRATION_DAYS
    usual["calibration_replicates"] = 40  # which was all that a build had time for
    if not stated.get("data"):
        usual["credit"] = None  # Alpha's now says what Alpha is
    now |= {key: value for key, value in usual.items() if key not in stated}
    assert {key: now[key] for key in then} == then


@pytest.mark.parametrize("release", STUDIES)
def test_one_study_file_has_every_key_of_its_release(release):
    given = yaml.safe_load((RELEASED / release / "studies/every-key.yml").read_bytes())
    then = STUDIES[release]["every-key.yml"]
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


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("**/fields.jsonl")), ids=short)
def test_the_fields_beside_a_folders_results_are_read(folder):
    records = read_records(folder.parent)
    for line in map(json.loads, folder.read_bytes().splitlines()):
        if check := records.checks.get(line["id"]):
            assert (check.failed, check.grave) == (line["failed"], line["grave"])
        else:
            result = records.results[line["id"]]
            assert (result.scale, result.about) == (line["scale"], line.get("about", {}))
            assert bool(result.shown) == ("shown" in line)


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
def test_pool_takes_result_folders(folder, tmp_path, quickly):
    other = with_twice_the_hazard(folder, tmp_path / "other")
    assert main(["pool", str(folder), str(other), "--out", str(tmp_path / "out")]) == 0
    # The two log ratios have the same error, so their mean is halfway between them.
    halfway = rows(folder / "cox.csv").at["cox.sgtf", "estimate"] * 2**0.5
    pooled = rows(tmp_path / "out/results/pooled.csv")
    assert pooled.at["pooled.cox.sgtf.fixed", "estimate"] == pytest.approx(halfway, rel=1e-4)
