"""However a build is stopped, it leaves no patient's row and no process behind."""

import os
import signal
import subprocess
import sys

import pytest
from building import Site

from helpers.environment import scratch
from helpers.runner.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

HOLDING = """import sys
from helpers.environment.scratch import private_folder
with private_folder() as folder:
    (folder / "rows").write_text("a patient")
    print(folder.name, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


@pytest.fixture
def handle():
    """Set what a signal does, since pytest may have been started with some ignored."""
    before = {}
    yield lambda kind, handler: before.setdefault(kind, signal.signal(kind, handler))
    for kind, handler in before.items():
        signal.signal(kind, handler)


@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT"])
def test_a_signal_stops_the_build_and_leaves_no_rows(site, handle, name):
    handle(getattr(signal, name), lambda *_: pytest.fail("the build did not answer the signal"))
    site.chapter("30_mine", "import signal", f"signal.raise_signal(signal.{name})")
    assert "interrupted" in site.build(expect=130)
    assert list(site.temp.iterdir()) == []


def test_under_nohup_a_closed_terminal_does_not_stop_the_build(site, handle):
    handle(signal.SIGHUP, signal.SIG_IGN)
    site.chapter("30_mine", "import os", f"os.kill({os.getpid()}, {signal.SIGHUP:d})")
    assert "mine: done" in site.build()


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
