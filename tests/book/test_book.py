"""The default book, built quickly and offline from an installed wheel."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest
import requests
from bs4 import BeautifulSoup
from conftest import ROOT, build_here, severity

from helpers import report
from helpers.runner import pages, pairing
from helpers.runner.chapters import all_chapters
from helpers.runner.cli import main

RESULT_FILES = [
    "verdict", "descriptives", "cox", "ipw", "misclassification", "sensitivity", "population",
    "hospital", "calibration",
]  # fmt: skip
PAGES = {
    chapter.name: f"{pages.address(chapter)}.html"
    for chapter in all_chapters()
    if chapter.needs.study not in ("own", "table")
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", folder, ROOT], check=True)
    subprocess.run(
        [*pip, "install", *offline, "--target", folder / "site", *folder.glob("*.whl")], check=True
    )
    assert (folder / "site/helpers/_book/_toc.yml").is_file()
    return folder


@pytest.fixture(scope="module")
def built(installed):
    done = severity(
        "build", "--quick", cwd=installed, PYTHONPATH=str(installed / "site"), SEVERITY_DATA=""
    )
    assert "Warning" not in done.stderr
    return installed / "_build", done.stdout


def words(path, part):
    """The text of each such part of a page."""
    found = BeautifulSoup(path.read_bytes(), "html.parser").select(part)
    return " ".join(word for each in found for word in each.get_text(" ").split())


def test_with_no_data_the_book_simulates_and_says_so(built):
    out, terminal = built
    assert "Simulated data stand in" in terminal
    assert "Warning" not in terminal
    assert terminal.splitlines()[-1] == f"Open {out / 'html' / 'index.html'}"
    results = report.read_results(out / "results")
    fitted_now = results[~results.index.str.startswith("track_record.")]
    assert set(fitted_now["source"]) == {"simulated", "published"}
    assert (
        len(results.filter(regex=r"^population\.\w+\.(region|utla)\.\w+\.(cfr|chr|hfr)$", axis=0))
        == 72
    )
    analyses = [page for page in PAGES.values() if re.match(r"chapters/[12]", page)]
    assert len(analyses) == 8
    for page in analyses:
        assert "Simulated data." in (out / "html" / page).read_text("utf-8"), page
        assert "Quick build." in (out / "html" / page).read_text("utf-8"), page
    assert {"outcomes.icu.corrected", "hospital.variant.corrected", "ipw.sgtf.by_stratum"} < {
        *results.index
    }
    [said] = pd.read_csv(out / "results/verdict.csv").to_dict("records")  # none is simulated
    assert (said["id"], said["verdict"], said["source"]) == ("verdict.death", "higher", "published")
    assert (said["estimate"], said["lower"], said["upper"]) == (1.55, 1.39, 1.72)
    quoted = f"1.55, with a range of {said['range_lower']:.2f} to {said['range_upper']:.2f}"
    assert quoted in words(out / "html/index.html", "article")


def built_alone(folder, name, *options):
    """From the whole book's cache, which the installed code and this code share."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("SEVERITY_DATA", raising=False)
        build_here(folder, "--quick", "--only", name, *options)
    return folder / "_build"


@pytest.mark.parametrize("name", RESULT_FILES)
def test_a_result_files_name_gives_all_its_ids(built, tmp_path, name):
    whole = report.read_results(built[0] / "results").filter(regex=rf"^{name}\.", axis=0)
    alone = report.read_results(built_alone(tmp_path, name, "--no-html") / "results")
    assert list(whole.index.difference(alone.index)) == []
    assert len(whole)


def test_a_summarys_name_gives_its_page_and_no_other(tmp_path):
    html = built_alone(tmp_path, "scorecard") / "html"
    assert "1.55 (1.39 to 1.72)" in words(html / PAGES["scorecard"], ".cell_output table")
    assert [path.stem for path in html.glob("chapters/*.html")] == ["46_scorecard"]


def test_only_takes_a_chapters_file_by_its_name(built, tmp_path):
    out = built_alone(tmp_path, "02_cox", "--no-html")
    alone, whole = (pd.read_csv(each / "results/outcomes.csv") for each in (out, built[0]))
    assert list(alone["id"]) == list(whole["id"])
    assert not (out / "results/ipw.csv").exists()


def once_started(lab, runtime):
    """What a Jupyter server writes about itself."""
    for _ in range(1200):
        assert lab.poll() is None
        with suppress(StopIteration, ValueError):  # absent, or half written
            return json.loads(next(runtime.glob("jpserver-*.json")).read_bytes())
        time.sleep(0.1)
    pytest.fail("JupyterLab did not start")


def test_lab_from_an_installed_package_edits_a_copy_with_the_studys_data(installed, tmp_path):
    (tmp_path / "study.yml").write_text("variant_name: Kappa\ndata: {hospital: stays.csv}")
    runtime = tmp_path / "runtime"
    environment = {"PYTHONPATH": str(installed / "site"), "JUPYTER_RUNTIME_DIR": str(runtime)}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    command = [sys.executable, "-m", "helpers", "lab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment) as lab:
        try:
            server = once_started(lab, runtime)
            assert psutil.Process(server["pid"]).environ()["SEVERITY_STUDY"] == str(
                tmp_path / "study.yml"
            )
            web = requests.Session()
            web.trust_env, web.headers["Authorization"] = False, f"token {server['token']}"
            retry = requests.adapters.Retry(connect=8, backoff_factor=0.1)  # until it listens
            web.mount("http://", requests.adapters.HTTPAdapter(max_retries=retry))
            address = f"{server['url']}api/contents/11_cox.ipynb"
            notebook = web.get(address, timeout=30).json()["content"]
            notebook["cells"][0]["source"] += "\n\nSaved in the browser."
            saved = {"type": "notebook", "content": notebook}
            web.put(address, json=saved, timeout=30).raise_for_status()
        finally:
            lab.terminate()
    script = tmp_path / "chapters/11_cox.py"
    script.write_bytes(
        script.read_bytes().replace(b"the browser.", b"the browser, then an editor.")
    )
    pairing.pair(script.parent)  # one edit after the other is no clash
    assert "then an editor" in script.with_suffix(".ipynb").read_text("utf-8")
    assert "browser" not in (installed / "site/helpers/_book/chapters/11_cox.py").read_text("utf-8")


def test_require_real_refuses_to_simulate(tmp_path):
    done = severity("build", "--require-real", cwd=tmp_path, expect=2, SEVERITY_DATA="")
    assert "severity fetch" in done.stderr
    assert not list(tmp_path.iterdir())


def test_diff_refuses_to_compare_simulated_with_real(built, capsys):
    assert main(["diff", str(ROOT / "book/results"), str(built[0])]) == 1
    assert "| `population.lag.utla.adjusted.cfr` | real | simulated |" in capsys.readouterr().out
