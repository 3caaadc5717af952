"""Builds on machines that lack memory or a place to write."""

import errno
import os
import tempfile

import pytest
from building import Site

from helpers.data import check
from helpers.errors import OUT_OF_MEMORY
from helpers.runner import cache, kernels
from helpers.runner.cli import main


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_a_chapter_that_runs_out_of_memory_says_what_would_help(site):
    site.chapter("30_mine", "import numpy; numpy.empty(2**55)")
    said = site.build(expect=1)
    assert OUT_OF_MEMORY in said and "`mine`" in said and "Traceback" not in said


def test_so_does_any_other_command(site, monkeypatch, capsys):
    monkeypatch.setattr(check, "check_study", lambda _: bytearray(2**60))
    assert main(["check", "--study", "study.yml"]) == 1
    assert capsys.readouterr().err == f"severity: memory ran out. {OUT_OF_MEMORY}\n"


def refuse(*_, **__):
    raise OSError(errno.EROFS, os.strerror(errno.EROFS))


@pytest.mark.parametrize(("place", "remedy"), [("_build", "--out"), ("kept", "SEVERITY_CACHE")])
def test_a_read_only_folder_is_refused_before_any_chapter_runs(site, monkeypatch, place, remedy):
    (locked := site.folder / place).mkdir()
    monkeypatch.setenv("SEVERITY_CACHE", "kept")
    make = tempfile.TemporaryFile  # permissions would not stop root
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **how: refuse() if how["dir"] == locked else make(**how)
    )
    monkeypatch.setattr(kernels.Kernel, "run", lambda *_: pytest.fail("a chapter ran"))
    site.chapter("30_mine")
    said = site.build(expect=2)
    assert f"Nothing can be written in {locked}" in said and remedy in said


def test_a_cache_that_fills_up_does_not_cost_the_build(site, monkeypatch):
    monkeypatch.setattr(cache, "remember", refuse)
    site.chapter("30_mine", 'page.record("one", "One", 1.0)')
    assert "mine will run again next time" in site.build()
    assert site.result("mine.one")[1] == 1
