"""What a build keeps, recomputes and refuses."""

import errno
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import invalidate_caches

import pandas as pd
import pytest
from building import Site, contents
from conftest import REFERENCE, ROOT

from helpers import data
from helpers.environment.keeping import kept
from helpers.environment.settings import Settings
from helpers.errors import BuildError, InputError
from helpers.runner import cache, runs
from helpers.runner.chapters import Chapter, Run
from helpers.runner.rendering import render

COUNT = 'page.record("rows", "Rows", len(data.load(study, "hospital").rows))'


@pytest.fixture
def site(tmp_path, monkeypatch, capsys):
    return Site(tmp_path, monkeypatch, capsys)


def test_a_minimal_file_gives_the_same_bytes_each_time(site, monkeypatch):
    rows = pd.read_csv(REFERENCE / "hospital.csv.gz")[["admission_date", "outcome", "outcome_date"]]
    rows = rows[rows["admission_date"] < "2020-07"]
    rows.to_csv("stays.csv", index=False)
    for cache_, out in {"one": "twin", "other": "_build"}.items():
        monkeypatch.setenv("SEVERITY_CACHE", cache_)
        assert "hospital: done" in site.build("--only", "hospital", "--out", out)
    first = contents(site.out)
    assert first == contents(site.folder / "twin")
    assert site.result("hospital.hfr.2020-03")[1] == pytest.approx(0.261008)
    assert b"\nhospital.stay_death.2020-03," in first["results/hospital.csv"]
    assert b"vaccination" not in first["results/hospital.csv"]
    assert "hospital: unchanged" in site.build("--only", "hospital")

    rows[:100].assign(outcome="moved").to_csv("stays.csv", index=False)
    assert "stays.csv: Column `outcome`" in site.build("--only", "hospital", expect=2)
    assert contents(site.out) == first


def test_only_the_chapters_that_a_change_touches_run_again(site):
    def ran(**options):
        said = site.build(**options)
        return [name for name in ("rows", "other") if f"{name}: running" in said], "Render" in said

    site.chapter("30_rows", 'kind = "hospital"', COUNT.replace('"hospital"', "kind"))
    site.chapter("31_other", "page.say('One.')")
    assert ran(html=True) == (["rows", "other"], True)
    assert ran(html=True) == ([], False)
    site.edit("chapters/31_other.py", "'One.')", "'One.')\n# %% [markdown]\n# New prose.")
    assert ran(html=True) == ([], True) and "New prose." in site.page("chapters/31_other")
    site.edit("chapters/31_other.py", "One.", "Two.")
    assert ran() == (["other"], False)
    assert ran(html=True) == ([], True) and "Two." in site.page("chapters/31_other")
    (site.out / "html/index.html").unlink()
    assert ran(html=True) == ([], True)
    site.stays(200)
    assert ran() == (["rows"], False) and site.result("rows.rows")[1] == 200
    site.write("study.yml", "data: {hospital: stays.csv}\nseed: 2")
    assert ran() == (["rows", "other"], False)


@pytest.mark.parametrize("name", ["stays.csv", "study.yml"])
def test_a_build_whose_input_or_study_changes_under_it_is_refused(site, name):
    site.chapter("30_mine", COUNT, f"open({str(site.folder / name)!r}, 'a').write('\\n')")
    assert f"{name} changed while the build ran" in site.build(expect=2)
    assert not site.out.exists()


def test_a_run_is_not_kept_if_a_module_changed_under_it(site):
    site.write("chapters/notes.py", "VALUE = 1")
    site.chapter("30_mine", f"open({str(site.chapters / 'notes.py')!r}, 'a').write('0')")
    assert "notes.py changed during the build" in site.build()
    site.write("chapters/notes.py", "VALUE = 1")
    assert "mine: running" in site.build()


def test_a_chapter_waits_for_those_that_it_names_and_a_circle_is_refused(site):
    def waiting(stem, other):
        site.chapter(stem, 'page.record("seen", "Seen", len(report.book_records(study).results))')
        header = f"# ---\n# jupyter:\n#   severity: {{after: [{other}]}}\n# ---\n\n"
        site.edit(f"chapters/{stem}.py", "# %%\n", f"{header}# %%\n")

    site.write("study.yml", "data: {hospital: stays.csv}\nsmall_count_threshold: 0")
    waiting("30_first", "second")
    site.chapter("31_second", COUNT)
    site.build()
    assert site.result("first.seen")[1] == 1
    waiting("31_second", "first")
    assert "wait for each other: first and second" in site.build(expect=2)


@pytest.fixture
def key(tmp_path):
    """The key under which a chapter's run is cached."""
    (own := tmp_path / "chapters").mkdir()
    settings = Settings.from_environment().replace(study=__file__)

    def key(script, **study):
        (own / "30_mine.py").write_text(script, "utf-8")
        chapter = Chapter(own / "30_mine.py")
        return runs.Runs(data.Study(**study), [chapter], settings, [])._key(chapter)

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
    before = cache.Watched(cache.code_files()).digest
    (tmp_path / "helpers/data/simulate/margins.py").write_text("")
    assert cache.Watched(cache.code_files()).digest != before


def test_the_stored_results_matter_only_to_a_summary_with_no_others(key, tmp_path, monkeypatch):
    summary = "# ---\n# jupyter:\n#   severity: {summary: true}\n# ---\n\n# %%\n1\n"
    (stored := tmp_path / "book/results").mkdir(parents=True)
    monkeypatch.setattr(runs, "BOOK_ROOT", tmp_path)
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


def test_a_new_version_of_a_package_is_noticed(tmp_path, monkeypatch):
    def install(version):
        (folder := tmp_path / "model.dist-info").mkdir(exist_ok=True)
        (folder / "METADATA").write_text(f"Name: model\nVersion: {version}\n", "utf-8")
        invalidate_caches()
        return cache.installed()

    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    assert install(1) == install(1) != install(2)


def test_a_failing_cell_fails_the_build(site):
    site.chapter("30_mine", "1 / 0")
    assert "ZeroDivisionError" in site.build(expect=1)
    assert not site.out.exists()
    assert list(site.temp.iterdir()) == []


def render_alone(folder, prose):
    (script := folder / "00_verdict.py").write_text(f"# %% [markdown]\n# # A\n# {prose}")
    return render({Chapter(script): Run([])}, data.Study(), folder / "book")


def test_a_disk_that_fills_under_sphinx_gets_a_remedy_not_a_traceback(tmp_path, monkeypatch):
    failed = subprocess.CompletedProcess([], 1, "", f"Traceback\nOSError: [Errno {errno.ENOSPC}]")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failed)
    with pytest.raises(InputError, match=r"no space left.*Free some space"):
        render_alone(tmp_path, "")


def test_a_sphinx_warning_fails_the_build(tmp_path):
    with pytest.raises(BuildError, match=r"WARNING.*nowhere"):
        render_alone(tmp_path, "{ref}`nowhere`")
