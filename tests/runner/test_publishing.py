"""Putting a book in place loses nothing, whichever step fails and wherever a kill lands."""

import errno
import itertools
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from helpers.errors import InputError
from helpers.runner.publish import STAGING, check_folders, publish


def snapshot(folder):
    files = [path for path in folder.rglob("[!.]*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def build(out, **files):
    made = {name: Path(tempfile.mkdtemp(dir=out.parent)) for name in ("results", "html")}
    for folder, (name, text) in itertools.product(made.values(), files.items()):
        (folder / name).write_text(text)
    publish(made, out, {})


@pytest.fixture
def out(tmp_path):
    """A book, with two files of the user's and one that they edited."""
    build(tmp_path / "out", page="1", old="1", edited="1")
    (tmp_path / "out/html/notes").write_text("mine")
    (tmp_path / "out/results/sums").write_text("my sums")
    (tmp_path / "out/html/edited").write_text("my edit")
    return tmp_path / "out"


def assert_nothing_is_lost(out):
    found = snapshot(out)
    assert {"mine", "my sums", "my edit"} <= set(found.values())
    assert {"html/page", "results/page"} <= set(found)
    build(out, page="3")
    built = {name: text for name, text in snapshot(out).items() if "replaced" not in name}
    assert built == {"html/page": "3", "results/page": "3", "results/sums": "my sums"}
    assert not {"1", "2"} & set(snapshot(out).values())  # no build's file is taken for the user's


def failing(function, when, error):
    calls = itertools.count()

    def call(*arguments, **options):
        if next(calls) == when:
            raise error
        return function(*arguments, **options)

    return call


def test_publishing_never_loses_a_file_that_it_did_not_write(out):
    build(out, page="2", edited="2")
    assert snapshot(out / "html") == {"page": "2", "edited": "2"}
    assert snapshot(out / "replaced-1") == {"html/edited": "my edit", "html/notes": "mine"}
    assert not (out / STAGING).exists()
    assert_nothing_is_lost(out)


@pytest.mark.parametrize("step", range(4))
def test_a_failed_rename_loses_nothing(out, step, monkeypatch):
    monkeypatch.setattr(Path, "rename", failing(Path.rename, step, PermissionError("held")))
    with pytest.raises(InputError, match="Nothing there is lost"):
        build(out, page="2", edited="2")
    if step < 3:  # as when a program holds an old folder open
        assert snapshot(out)["html/page"] == snapshot(out)["results/page"] == "1"
    assert_nothing_is_lost(out)


def test_nor_does_a_kill_after_any_of_them(out, monkeypatch):
    rename, killed = Path.rename, []

    def copying(path, target):
        rename(path, target)
        killed.append(shutil.copytree(out, out.with_name(f"killed-{len(killed)}")))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying)
        build(out, page="2", edited="2")
    assert len(killed) == 4
    for folder in killed:
        check_folders(folder)
        assert_nothing_is_lost(folder)


@pytest.mark.parametrize("step", range(7))
def test_a_full_disk_leaves_the_last_book(out, step, monkeypatch):
    before, full = snapshot(out), OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(shutil, "copy2", failing(shutil.copy2, step, full))
    with pytest.raises(InputError, match="No space left"):
        build(out, page="2", edited="2")
    assert snapshot(out).items() >= before.items()


def test_of_builds_at_once_one_is_left_whole(out):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: build(out, page=name, other=name), "abcd"))
    assert (
        len({text for name, text in snapshot(out).items() if name.endswith(("page", "other"))}) == 1
    )
    assert_nothing_is_lost(out)
