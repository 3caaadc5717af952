"""However a build is stopped, it leaves no patient's row and no process behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import psutil
import pytest
from building import PARENT, Site, command, contents

from helpers.environment import scratch
from helpers.runner import execution, forking
from helpers.runner.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

# It notes its own process, a worker and its parent, and then signals the build.
SIGNALLING = """# %%
import os, pathlib, signal, subprocess, time

worker = subprocess.Popen(["sleep", "60"])
pathlib.Path("../pids").write_text(f"{{os.getpid()}} {{worker.pid}} {{os.getppid()}}")
os.kill(int(os.environ["BUILD_PID"]), signal.{name})
time.sleep(60)
"""
HOLDING = """import sys
from helpers.environment.scratch import private_folder
with private_folder() as folder:
    (folder / "rows").write_text("a patient")
    print(folder.name, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BUILD_PID", str(os.getpid()))
    return Site(tmp_path, monkeypatch, capsys)


@pytest.fixture
def handle():
    """Set what a signal does, since pytest may have been started with some ignored."""
    before = {}
    yield lambda kind, handler: before.setdefault(kind, signal.signal(kind, handler))
    for kind, handler in before.items():
        signal.signal(kind, handler)


def survivors(site):
    def alive(pid):
        try:
            return pid != os.getpid() and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = [int(pid) for pid in (site.folder / "pids").read_bytes().split()]
    for _ in range(300):  # a killed process takes a moment to go
        if not (pids := list(filter(alive, pids))):
            break
        time.sleep(0.1)
    return pids


@pytest.mark.parametrize(
    ("name", "forks"), [("SIGHUP", True), ("SIGTERM", False), ("SIGINT", True)]
)
def test_a_signal_leaves_the_last_book_and_nothing_else(site, handle, monkeypatch, name, forks):
    monkeypatch.setattr(forking, "AVAILABLE", forks and forking.AVAILABLE)
    monkeypatch.setattr(forking, "Parent", PARENT)
    monkeypatch.setattr(forking, "PRELOADED", [])  # the chapter needs no library
    monkeypatch.setattr(execution, "WARM_UP", "pass")
    handle(getattr(signal, name), lambda *_: pytest.fail("the build did not answer the signal"))
    site.write("chapters/30_mine.py", SIGNALLING.format(name=name))
    (site.out / "results").mkdir(parents=True)
    site.write("_build/results/mine.csv", "the last")
    assert "interrupted" in site.build(expect=130)
    assert contents(site.out) == {"results/mine.csv": b"the last"}
    assert list(site.temp.iterdir()) == []
    assert survivors(site) == []


def test_under_nohup_a_closed_terminal_does_not_stop_the_build(site, handle):
    handle(signal.SIGHUP, signal.SIG_IGN)
    site.chapter("30_mine", "import os", f"os.kill({os.getpid()}, {signal.SIGHUP:d})")
    assert "mine: done" in site.build()


def test_workers_arrays_go_in_the_private_folder_if_joblib_can_name_it(site, monkeypatch, tmp_path):
    monkeypatch.delenv("JOBLIB_TEMP_FOLDER", raising=False)
    noting = 'page.record("folder", os.environ.get("JOBLIB_TEMP_FOLDER", "unset"), 1)'
    site.chapter("30_mine", "import os", noting)
    site.build()
    assert site.result("mine.folder")[0] == "unset"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    site.build("--quick")
    private = site.result("mine.folder")[0].startswith(str(tmp_path / scratch.PREFIX))
    assert private == str(tmp_path).isascii()


def test_a_kernel_that_starts_as_the_build_stops_runs_no_cell(site, monkeypatch):
    def late(kernels, *arguments):
        kernels.stop()
        return execute(kernels, *arguments)

    execute = execution.Kernels._execute
    monkeypatch.setattr(execution.Kernels, "_execute", late)
    site.chapter("30_mine", "open('../ran', 'w').close()")
    assert "The build was stopped" in site.build(expect=1)
    assert not (site.folder / "ran").exists()


@pytest.mark.skipif(not forking.AVAILABLE, reason="only forked kernels have a parent to do this")
def test_a_killed_builds_kernels_and_rows_go_at_once(site):
    site.write("chapters/30_mine.py", SIGNALLING.format(name="SIGKILL"))
    bare = command(
        "os.environ['BUILD_PID'] = str(os.getpid())",
        "execution.WARM_UP, forking.PRELOADED = 'pass', []",
    )
    assert subprocess.run(bare).returncode == -signal.SIGKILL
    assert survivors(site) == []
    assert list(site.temp.iterdir()) == []


def test_the_next_command_sweeps_only_what_a_killed_one_left(site):
    def holder():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", HOLDING], **pipes)

    def folder(name, file):
        (site.temp / name).mkdir()
        (site.temp / name / file).touch()
        return name

    with holder() as running, holder() as killed:
        in_use, left = (each.stdout.readline().strip() for each in (running, killed))
        killed.kill()
        killed.wait()
        kept = {
            in_use,
            folder("severity-analysis", "notes.txt"),
            folder("another-program", scratch.CLAIMED),
        }
        assert (site.temp / left / "rows").exists()
        assert main(["diff", "no", "matter"]) == 2
        assert {path.name for path in site.temp.iterdir()} == kept
        assert (site.temp / in_use / "rows").exists()
