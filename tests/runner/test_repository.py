"""A study's own repository, and a copy of one chapter alone."""

import shutil
import subprocess

import pytest

from helpers.environment.files import write_atomically
from helpers.runner import chapters, publish, repository
from helpers.runner.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def git(folder, *arguments):
    who = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    done = subprocess.run(["git", *who, *arguments], cwd=folder, capture_output=True, check=True)
    return done.stdout.decode().splitlines()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.yml").write_text("data: {community: tests.csv}\n")
    return tmp_path


def tracked(folder):
    git(folder, "add", "--all")
    return set(git(folder, "ls-files"))


def test_only_the_study_its_scripts_and_the_safe_estimates_are_tracked(folder):
    safe = ["_build/html/estimates/cox.csv", "_build/html/estimates/fields.jsonl"]
    unsafe = [
        "tests.csv",
        "raw/lab.xlsx",
        "raw/notes.yml",
        "opted-out.yml",
        "_build/results/cox.csv",
        "cache/a.json",
    ]
    unsafe += [
        "_build/html/index.html",
        "chapters/rows.csv",
        "_build/replaced-1/html/estimates/a.csv",
    ]
    for name in safe + unsafe:
        write_atomically(folder / name, b"x")
    assert main(["init", str(folder), "--repo", "--only", "outcomes"]) == 0
    ours = {".gitignore", "README.md", "study.yml", "chapters/11_cox.py"}
    assert tracked(folder) == {*ours, *safe, f"chapters/{chapters.PARTIAL}"}


def test_nothing_of_theirs_is_lost_and_data_that_git_already_has_is_named(folder, capsys):
    for name in ("README.md", ".gitignore", "tests.csv"):
        (folder / name).write_text("theirs")
    git(folder, "init")
    git(folder, "add", "tests.csv")
    for _ in range(2):
        assert main(["init", str(folder), "--repo"]) == 0
    assert (folder / ".gitignore").read_bytes() == b"theirs\n" + repository.IGNORED
    assert (folder / "README.md").read_text() == "theirs"
    assert "severity diff" in (folder / "REVIEWING.md").read_text()
    assert "should not: tests.csv" in capsys.readouterr().out


def test_one_copied_chapter_leaves_the_rest_to_the_package(folder):
    assert main(["init", str(folder), "--only", "02_cox"]) == 0
    found = {each.name: each for each in chapters.all_chapters(folder / "chapters")}
    assert [name for name in found if found[name].path.parent != chapters.BUILT_IN] == ["cox"]
    assert not any(each.removed for each in found.values())
    (folder / "chapters" / chapters.PARTIAL).unlink()  # as in a copy of them all
    assert main(["init", str(folder), "--only", "hospital"]) == 0
    assert next(c for c in chapters.all_chapters(folder / "chapters") if c.name == "ipw").removed


def test_a_wrong_name_writes_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path), "--repo", "--only", "outcome"]) == 2
    assert "Did you mean `outcomes`?" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("edited", [False, True])
def test_a_branchs_chapter_does_not_follow_to_another_unless_it_has_unsaved_work(folder, edited):
    main(["init", str(folder), "--repo"])
    tracked(folder)
    git(folder, "commit", "-m", "Start")
    git(folder, "switch", "-c", "change")
    main(["init", str(folder), "--only", "outcomes"])
    tracked(folder)
    git(folder, "commit", "-m", "Copy")
    assert repository.clear_left_behind(folder) == []
    git(folder, "switch", "-")
    notebook = folder / "chapters/11_cox.ipynb"
    notebook.write_text(
        notebook.read_text("utf-8").replace("lacking=1.15", f"lacking={2 if edited else 1.15}"),
        "utf-8",
    )
    moved = repository.clear_left_behind(folder)
    assert [each.exists() for each in (notebook, *moved)] == ([True] if edited else [False, True])
    assert (chapters.folder_for(folder / "study.yml") == chapters.BUILT_IN) != edited


def test_a_build_replaces_the_estimates_that_git_checked_out_and_keeps_anything_else(tmp_path):
    old, new = tmp_path / "out/html/estimates", tmp_path / "new"
    write_atomically(old / "study.json", b'{"files": ["cox.csv", "gone.csv"]}')
    for name in ("cox.csv", "gone.csv", "mine.csv"):
        write_atomically(old / name, b"old")
    write_atomically(new / "estimates/cox.csv", b"new")
    publish.publish({"html": new}, tmp_path / "out", {})
    assert {p.name: p.read_bytes() for p in old.iterdir()} == {"cox.csv": b"new"}
    assert [path.name for path in (tmp_path / "out/replaced-1").rglob("*.csv")] == ["mine.csv"]


def test_the_command_that_init_prints_builds_inside_the_repository(folder, capsys):
    assert main(["init", str(folder), "--repo"]) == 0
    assert f'--out "{folder / "_build"}"' in capsys.readouterr().out
