"""What a build keeps, recomputes and refuses."""

import errno
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import invalidate_caches

import nbformat
import pandas as pd
import pytest
from building import NO_PIXELS, Site, command, contents
from conftest import REFERENCE, ROOT
from helpers.runner.snapshot import Snapshot

from helpers import data
from helpers.environment.keeping import kept
from helpers.environment.settings import Settings
from helpers.errors import InputError
from helpers.runner import cache, execution, runs, schedule
from helpers.runner.chapters import Chapter, all_chapters
from helpers.runner.rendering import render

COUNT = 'page.record("rows", "Rows", len(data.load(study, "hospital").rows))'


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_a_minimal_file_gives_the_same_bytes_with_forks_and_without(site, monkeypatch):
    rows = pd.read_csv(REFERENCE / "hospital.csv.gz")[["admission_date", "outcome", "outcome_date"]]
    rows = rows[rows["admission_date"] < "2020-07"]
    rows.to_csv("stays.csv", index=False)
    monkeypatch.setattr(execution, "WARM_UP", NO_PIXELS)
    afresh = command(
        "os.environ['SEVERITY_NO_FORK'] = '1'",
        "del forking.Parent",
        f"execution.WARM_UP = {NO_PIXELS!r}",
    )
    afresh += ["--only", "hospital", "--out", "twin"]
    with subprocess.Popen(afresh, stdout=subprocess.PIPE) as twin:
        monkeypatch.setenv("SEVERITY_CACHE", "cache")
        assert "hospital: done" in site.build("--only", "hospital")
        assert b"hospital: done" in twin.communicate()[0]
    first = contents(site.out)
    assert first == contents(site.folder / "twin")
    assert site.result("hospital.hfr.2020-03")[1] == pytest.approx(0.261008)
    assert b"\nhospital.stay_death.2020-03," in first["results/hospital.csv"]
    assert b"vaccination" not in first["results/hospital.csv"]
    assert "hospital: unchanged" in site.build("--only", "hospital")

    rows[:100].assign(outcome="moved").to_csv("stays.csv", index=False)
    assert "stays.csv: Column `outcome`" in site.build("--only", "hospital", expect=2)
    assert contents(site.out) == first


def meanwhile(monkeypatch, owner, name, act):
    """Act once, as a build first comes to that step."""
    step = getattr(owner, name)

    def after_acting(*arguments):
        monkeypatch.setattr(owner, name, step)
        act()
        return step(*arguments)

    monkeypatch.setattr(owner, name, after_acting)


def test_edits_during_a_build_belong_to_the_next(site, monkeypatch):
    def found():
        return [site.result(f"mine.{name}")[1] for name in ("rows", "seed", "own", "module")]

    def edit():
        site.stays(200)
        site.edit("study.yml", "seed: 1", "seed: 2")
        site.edit("chapters/30_mine.py", '"Own", 1', '"Own", 2')

    site.write("study.yml", "data: {hospital: stays.csv}\nseed: 1")
    site.write("chapters/notes.py", "VALUE = 1")
    site.chapter(
        "30_mine",
        "import notes",
        COUNT,
        'page.record("seed", "Seed", study.seed)',
        'page.record("own", "Own", 1)',
        'page.record("module", "Module", notes.VALUE)',
    )
    before = contents(site.folder)
    meanwhile(monkeypatch, schedule.Schedule, "start", edit)
    site.build()
    assert found() == [300, 1, 1, 1]

    meanwhile(
        monkeypatch, schedule.Schedule, "start", lambda: site.edit("chapters/notes.py", "1", "2")
    )
    assert "notes.py changed during the build" in site.build()
    assert found() == [200, 2, 2, 1]
    site.build()
    assert found() == [200, 2, 2, 2]

    # What was cached under the first key is what the first files give.
    for name, content in before.items():
        (site.folder / name).write_bytes(content)
    assert "mine: unchanged" in site.build()
    assert found() == [300, 1, 1, 1]


def test_an_input_that_changes_before_it_is_read_is_refused(site, monkeypatch):
    site.chapter("30_mine", COUNT)
    meanwhile(monkeypatch, runs.Runs, "run", lambda: site.stays(200))
    assert "stays.csv changed before the build had read it" in site.build(expect=2)
    assert not site.out.exists()


def test_a_chapters_changes_to_the_rows_are_its_own(site):
    site.write("study.yml", "data: {hospital: stays.csv}\nworkers: 1")
    for stem in ("30_first", "31_second"):
        site.chapter(
            stem,
            'ages = data.load(study, "hospital").rows["age"].to_numpy()',
            'page.record("oldest", "Oldest", float(ages.max()))',
            "ages[:] = 0",
        )
    site.build()
    assert site.result("first.oldest") == site.result("second.oldest")
    assert site.result("second.oldest")[1] > 80


@pytest.fixture
def key(tmp_path):
    """The key under which a chapter's run is cached."""
    (own := tmp_path / "chapters").mkdir()

    def key(script, **study):
        (own / "30_mine.py").write_text(script, "utf-8")
        shutil.rmtree(scratch := tmp_path / "scratch", ignore_errors=True)
        scratch.mkdir()
        chapter = Chapter(own / "30_mine.py")
        start = Snapshot(data.Study(**study), [chapter], scratch)
        return runs.Runs(start, Settings.from_environment(), [])._key(chapter)

    return key


def test_only_what_can_change_the_outputs_changes_the_key(key, tmp_path):
    plain = key("# %%\nf('a')\n")
    assert plain == key('# %% [markdown]\n# Prose.\n\n# %% tags=["hide-input"]\nf( "a" )  # why;\n')
    assert plain != key("# %%\nf('b')\n")
    assert plain != key("# %%\nf('a');  # its value is no longer shown\n")
    assert plain != key("# %% tags=[\"skip-execution\"]\nf('a')\n")
    assert key("", data={"surveillance": "public:delta"}) != key(
        "", data={"surveillance": "public:omicron"}
    )
    (tmp_path / "chapters/package").mkdir()
    (tmp_path / "chapters/package/module.py").write_bytes(b"x = 1")
    assert plain != key("# %%\nf('a')\n")


def test_a_change_to_the_helpers_code_changes_the_fingerprint(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "src/helpers", tmp_path / "helpers")
    monkeypatch.setattr(cache, "PACKAGE", tmp_path / "helpers")
    before = cache.code_fingerprint()
    (tmp_path / "helpers/data/simulate/margins.py").write_text("")
    assert cache.code_fingerprint() != before


def test_the_stored_results_matter_only_to_a_summary_with_no_others(key, tmp_path, monkeypatch):
    summary = "# ---\n# jupyter:\n#   severity: {summary: true}\n# ---\n\n# %%\n1\n"
    (stored := tmp_path / "book/results").mkdir(parents=True)
    monkeypatch.setattr(cache, "BOOK_ROOT", tmp_path)
    before = key("# %%\n1\n"), key(summary)
    (stored / "cox.csv").write_bytes(b"new")
    assert (key("# %%\n1\n") == before[0], key(summary) == before[1]) == (True, False)


def test_what_is_kept_is_made_once_however_many_ask_at_once(tmp_path, monkeypatch):
    def parse():
        made.append(time.sleep(0.1))
        return "rows"

    made = []
    monkeypatch.setenv("SEVERITY_CACHE", str(tmp_path))
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: kept("parsed", "file", parse), range(3))) == {"rows"}
    assert len(made) == 1
    next(tmp_path.glob("parsed/*.pickle")).write_bytes(b"cut short")
    assert (kept("parsed", "file", parse), len(made)) == ("rows", 2)


def test_a_further_package_keeps_the_cache_and_a_new_version_voids_it(tmp_path, monkeypatch):
    def install(name, version):
        (folder := tmp_path / f"{name}.dist-info").mkdir(exist_ok=True)
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n", "utf-8")
        invalidate_caches()
        return cache.installed()

    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    run, before = execution.Run(left_out="of this test"), cache.code_fingerprint()
    cache.remember(tmp_path, "key", run, install("model", 1))
    assert cache.recall(tmp_path, "key", install("linter", 1)).left_out == run.left_out
    assert cache.code_fingerprint() == before
    assert cache.recall(tmp_path, "key", install("model", 2)) is None


def test_a_failing_cell_and_a_dead_kernel_fail_the_build(site):
    site.chapter("30_mine", "1 / 0")
    assert "ZeroDivisionError" in site.build(expect=1)
    site.chapter("30_mine", "import os", "os._exit(3)")
    assert "The kernel of `mine` died: it exited with status 3." in site.build(expect=1)
    assert not site.out.exists()
    assert list(site.temp.iterdir()) == []


def test_a_kernel_that_cannot_start_fails_the_build(site, monkeypatch):
    monkeypatch.setattr(execution, "WARM_UP", "import os; os._exit(1)")
    site.chapter("30_mine")
    assert "The kernel of `mine` could not start" in site.build(expect=1)


def test_a_disk_that_fills_under_sphinx_gets_a_remedy_not_a_traceback(tmp_path, monkeypatch):
    failed = subprocess.CompletedProcess([], 1, "", f"Traceback\nOSError: [Errno {errno.ENOSPC}]")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failed)
    front = all_chapters()[0]
    with pytest.raises(InputError, match=r"no space left.*Free some space"):
        render({front: execution.Run(nbformat.writes(front.notebook()))}, data.Study(), tmp_path)


def test_a_sphinx_warning_fails_the_build(tmp_path):
    cell = nbformat.v4.new_markdown_cell("# A\n{ref}`nowhere`")
    run = execution.Run(nbformat.writes(nbformat.v4.new_notebook(cells=[cell])))
    with pytest.raises(execution.BuildError, match=r"WARNING.*nowhere"):
        render({all_chapters()[0]: run}, data.Study(), tmp_path)
