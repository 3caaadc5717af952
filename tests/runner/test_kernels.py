"""What only a real kernel can show: its modules and outputs, and how it fails and is stopped."""

import os
import subprocess
import sys
import tempfile
import time

import pandas as pd
import psutil
import pytest
from building import Site, contents

from helpers.errors import OUT_OF_MEMORY
from helpers.runner import kernels

posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
LOAD = 'rows = data.load(study, "hospital").rows'
# It notes its own process and a worker's, and then signals the build.
SIGNALLING = """import os, pathlib, signal, subprocess, time
worker = subprocess.Popen(["sleep", "60"])
pathlib.Path("../pids").write_text(f"{{os.getpid()}} {{worker.pid}}")
os.kill(os.getppid(), signal.{name})
time.sleep(60)
"""


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys, with_kernels=True)


def test_own_chapters_get_their_modules_and_a_private_kernel_each(site, monkeypatch, tmp_path):
    (long := tmp_path / ("too long for a socket " * 4)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    site.write("study.yml", "data: {hospital: stays.csv}\nworkers: 1")
    (site.chapters / "tools").mkdir()
    site.write("chapters/tools/__init__.py", "BASE = 10")
    site.write("chapters/fits.py", "import tools\ndef fit(key): return tools.BASE + key")
    site.chapter(
        "30_first",
        "import fits, os, tools",
        "from helpers.models import fit_each",
        "from ipykernel.kernelapp import IPKernelApp",
        "found, _ = fit_each(fits.fit, [1, 2], workers=2)",
        'page.record("sum", os.environ["JOBLIB_TEMP_FOLDER"], float(sum(found.values())))',
        "app = IPKernelApp.instance()",
        'page.record("how", f"{app.transport} {bool(app.curve_secretkey)}", 1)',
        "tools.BASE = 0",
        'data.load(study, "hospital").rows["age"].to_numpy()[:] = 0',
    )
    oldest = 'page.record("age", "Oldest", float(rows["age"].max()))'
    site.chapter("31_second", "import tools", LOAD, oldest, 'page.record("base", "", tools.BASE)')
    site.build()
    folder, total = site.result("first.sum")
    assert total == 23 and folder.startswith(str(long))
    assert site.result("first.how")[0] == "tcp True"
    assert site.result("second.base")[1] == 10 and site.result("second.age")[1] > 80


def test_a_cells_own_output_is_not_published(site):
    stays = pd.read_csv(site.folder / "stays.csv")
    stays.assign(route="zq7secret").to_csv(site.folder / "stays.csv", index=False)
    cells = ["print(rows['route'])", "rows[['route']].head()", "study", "display(rows['route'])"]
    cells += ["import matplotlib.pyplot as plt; plt.plot([1, 2]);"]
    site.chapter("30_mine", LOAD, "page.say('Shown.')", *(f"# %%\n{cell}" for cell in cells))
    site.write("chapters/00_verdict.py", "# %% [markdown]\n# # First")
    site.build(html=True)
    for name, content in contents(site.out).items():
        assert b"zq7secret" not in content and b"stays.csv" not in content, name
    assert site.page("chapters/30_mine").count("Something was withheld here") == len(cells)
    assert "Shown." in site.page("chapters/30_mine")


@posix_only
def test_a_kernel_that_the_system_kills_is_explained_and_leaves_no_rows(site):
    site.chapter("30_mine", LOAD, "import psutil; psutil.Process().kill()")
    said = site.build(expect=1)
    assert OUT_OF_MEMORY in said and "`mine`" in said and "Traceback" not in said
    assert not site.out.exists()
    assert list(site.temp.iterdir()) == []


def test_a_kernel_that_cannot_start_fails_the_build(site, monkeypatch):
    monkeypatch.setattr(kernels, "START", "import os; os._exit(1)")
    site.chapter("30_mine")
    assert "The kernel of `mine` could not start" in site.build(expect=1)


def remains(site):
    """The processes and the temporary files that are still there, once they have had time."""

    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    pids = [int(pid) for pid in (site.folder / "pids").read_bytes().split()]
    for _ in range(300):
        if not (found := [*filter(alive, pids), *site.temp.iterdir()]):
            break
        time.sleep(0.1)
    return found


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 130), ("SIGKILL", -9)])
def test_a_signal_leaves_the_last_book_and_no_row_or_process(site, name, status):
    site.chapter("30_mine", LOAD, SIGNALLING.format(name=name))
    (site.out / "results").mkdir(parents=True)
    site.write("_build/results/mine.csv", "the last")
    command = [sys.executable, "-m", "helpers", "build", "--no-html"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr
    assert contents(site.out) == {"results/mine.csv": b"the last"}
    assert remains(site) == []
