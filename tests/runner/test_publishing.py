"""Putting a book in place loses nothing, whichever step fails and wherever a kill lands."""

import errno
import itertools
import shutil
from pathlib import Path

import pytest

from helpers.errors import InputError
from helpers.runner import swap
from helpers.runner.publish import check_folders, publish


def snapshot(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != swap.LOCK]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def build(out, **files):
    made = {name: out.parent / "made" / name for name in ("html", "results")}
    shutil.rmtree(out.parent / "made", ignore_errors=True)
    for folder in made.values():
        folder.mkdir(parents=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    return publish(made, out)


@pytest.fixture
def out(tmp_path):
    """A book, with one file of the user's and one that they edited."""
    build(tmp_path / "out", page="1", old="1", edited="1")
    (tmp_path / "out/html/notes").write_bytes(b"mine")
    (tmp_path / "out/html/edited").write_bytes(b"my edit")
    return tmp_path / "out"


def failing(function, when, error):
    calls = itertools.count()

    def call(*arguments, **options):
        if when(next(calls)):
            raise error
        return function(*arguments, **options)

    return call


def test_publishing_never_loses_a_file_that_it_did_not_write(out):
    aside = build(out, page="2", edited="2")
    assert snapshot(out / "html") == {"page": b"2", "edited": b"2"}
    assert snapshot(aside) == {"html/edited": b"my edit", "html/notes": b"mine"}
    assert not (out / swap.STAGING).exists()


@pytest.mark.parametrize("step", range(7))
def test_a_failed_rename_is_rolled_back(out, step, monkeypatch):
    before = snapshot(out)
    monkeypatch.setattr(Path, "rename", failing(Path.rename, step.__eq__, PermissionError("held")))
    with pytest.raises(InputError, match="what was there is untouched"):
        build(out, page="2", edited="2")
    assert snapshot(out) == before


@pytest.mark.parametrize("step", range(1, 7))
def test_if_the_roll_back_fails_too_the_next_build_does_it(out, step, monkeypatch):
    before = snapshot(out)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", failing(Path.rename, step.__le__, PermissionError("held")))
        with pytest.raises(InputError, match="Nothing is lost"):
            build(out, page="2", edited="2")
    check_folders(out)
    assert snapshot(out) == before


def after_each_rename(out, act, monkeypatch):
    """Copies of `out` as a kill would leave it, after each rename that `act` makes."""
    rename, copies = Path.rename, []

    def copying(path, target):
        rename(path, target)
        copies.append(shutil.copytree(out, out.with_name(f"{out.name}-{len(copies)}")))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying)
        act(out)
    return copies


def test_a_kill_while_publishing_or_recovering_is_undone(out, monkeypatch, capsys):
    before = snapshot(out)
    killed = after_each_rename(out, lambda out: build(out, page="2", edited="2"), monkeypatch)
    assert len(killed) == 7
    for folder in killed:
        assert snapshot(folder) != before
        for again in after_each_rename(folder, check_folders, monkeypatch):
            check_folders(again)
            assert snapshot(again) == before
        assert snapshot(folder) == before
    assert "What was there is restored" in capsys.readouterr().out


def test_a_file_added_after_the_kill_survives_the_recovery(out, monkeypatch):
    before = snapshot(out)
    *_, killed = after_each_rename(out, lambda out: build(out, page="2", edited="2"), monkeypatch)
    (killed / "html/later").write_bytes(b"mine too")
    check_folders(killed)
    assert snapshot(killed) == before | {"replaced-1/html/later": b"mine too"}


@pytest.mark.parametrize(("owner", "name"), [(shutil, "copyfile"), (Path, "write_bytes")])
def test_a_full_disk_leaves_the_last_book(out, owner, name, monkeypatch):
    before, made = snapshot(out), {"html": out.parent / "made/html"}
    full, write = OSError(errno.ENOSPC, "No space left on device"), getattr(owner, name)
    for step in itertools.count():
        monkeypatch.setattr(owner, name, failing(write, step.__le__, full))
        try:
            publish(made, out)
        except InputError as error:
            assert "No space left" in str(error)
            assert snapshot(out) == before
        else:
            break
    assert step >= 2
