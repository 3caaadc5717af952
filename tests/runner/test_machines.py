"""Builds on machines that fork or do not, or that lack memory or a place to write."""

import errno
import os
import signal
import subprocess
import sys
import tempfile

import pytest
from building import Site

from helpers.data import check
from helpers.errors import OUT_OF_MEMORY
from helpers.runner import cache, execution
from helpers.runner.cli import main

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it rests on Linux's processes")


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_a_package_beside_the_chapters_serves_the_kernel_and_its_workers(site):
    (site.chapters / "tools").mkdir()
    site.write("chapters/tools/__init__.py", "BASE = 10")
    site.write("chapters/fits.py", "import tools\ndef fit(key): return tools.BASE + key")
    site.chapter(
        "30_mine",
        "import fits, tools",
        "from helpers.models import fit_each",
        "found, _ = fit_each(fits.fit, [1, 2], workers=2)",
        'page.record("sum", "Sum", float(sum(found.values()) + tools.BASE))',
    )
    site.build()
    assert site.result("mine.sum")[1] == 33


def test_a_kernel_over_tcp_is_encrypted_and_gives_no_warning(site, monkeypatch, tmp_path):
    (long := tmp_path / ("too long for a socket " * 4)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    site.chapter(
        "30_mine",
        "from ipykernel.kernelapp import IPKernelApp",
        "app = IPKernelApp.instance()",
        'page.record("how", f"{app.transport} {bool(app.curve_secretkey)}", 1)',
    )
    site.build()
    assert site.result("mine.how")[0] == "tcp True"


@pytest.mark.parametrize(
    "cell",
    [
        "import numpy; numpy.empty(2**55)",
        pytest.param("import psutil; psutil.Process().kill()", marks=linux_only),
    ],
)
def test_a_chapter_that_runs_out_of_memory_says_what_would_help(site, cell):
    site.chapter("30_mine", cell)
    said = site.build(expect=1)
    assert OUT_OF_MEMORY in said and "`mine`" in said and "Traceback" not in said


def test_so_does_any_other_command(site, monkeypatch, capsys):
    monkeypatch.setattr(check, "check_study", lambda _: bytearray(2**60))
    assert main(["check", "--study", "study.yml"]) == 1
    assert capsys.readouterr().err == f"severity: memory ran out. {OUT_OF_MEMORY}\n"


@linux_only
@pytest.mark.parametrize(
    ("act", "status", "is_memory"),
    [("os.abort()", 134, True), ("os.kill(os.getpid(), 9)", 137, True), ("2", 2, False)],
)
def test_a_command_that_is_killed_or_aborts_is_still_explained(tmp_path, act, status, is_memory):
    script = f"import os; from helpers.runner.watching import watched; exit(watched(lambda: {act}))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert (done.returncode, OUT_OF_MEMORY.encode() in done.stderr) == (status, is_memory)


@linux_only
@pytest.mark.parametrize("kind", ["SIGTERM", "SIGKILL"])
def test_a_watched_command_stops_with_its_watcher(kind):
    script = "from helpers.runner.watching import watched; watched(lambda: input('ready\\n'))"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], **pipes) as watcher:
        watcher.stdout.readline()
        watcher.send_signal(getattr(signal, kind))
        assert watcher.stdout.read() == b""  # the pipe closes only when both have gone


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
    monkeypatch.setattr(execution.Kernels, "run", lambda *_: pytest.fail("a chapter ran"))
    site.chapter("30_mine")
    said = site.build(expect=2)
    assert f"Nothing can be written in {locked}" in said and remedy in said


def test_a_cache_that_fills_up_does_not_cost_the_build(site, monkeypatch):
    monkeypatch.setattr(cache, "remember", refuse)
    site.chapter("30_mine", 'page.record("one", "One", 1.0)')
    assert "mine will run again next time" in site.build()
    assert site.result("mine.one")[1] == 1
