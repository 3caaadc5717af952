"""The default book, built quickly and offline from an installed wheel, and read in a browser."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from urllib.parse import unquote, urlsplit

import pandas as pd
import psutil
import pytest
import requests
from browsing import browsing
from bs4 import BeautifulSoup
from conftest import ROOT, severity

from helpers import report
from helpers.runner import pairing, rendering
from helpers.runner.chapters import all_chapters
from helpers.runner.cli import main

RESULT_FILES = [
    "verdict", "descriptives", "cox", "ipw", "misclassification", "sensitivity", "population",
    "hospital", "calibration",
]  # fmt: skip
PAGES = {
    chapter.name: f"{rendering.address(chapter)}.html"
    for chapter in all_chapters()
    if chapter.needs.study != "own"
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


def prose(path):
    """A page's text, without its code."""
    article = BeautifulSoup(path.read_bytes(), "html.parser").article
    for each in article.select(".cell_input, details.hide, script"):
        each.decompose()
    return " ".join(article.get_text(" ").split())


def test_the_book_is_short_and_says_what_alpha_is(built):
    html = built[0] / "html"
    texts = [prose(path) for path in [html / "index.html", *html.glob("[bc]*/*.html")]]
    assert len(texts) <= 14
    assert len(re.findall(r"[A-Za-z][\w'’-]*", " ".join(texts))) <= 26_000
    assert "B.1.1.7" in texts[0] and "SARS-CoV-2" in texts[0]
    simulated = sum("Simulated data" in each for each in texts[1:])
    assert f"Simulated data are used in {simulated} of the chapters" in texts[0]
    assert not any("its word comes from here" in each for each in texts)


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


@pytest.fixture(scope="module")
def built_alone(built, installed):
    """A folder for each name. One process builds them all, to import only once."""
    script = f"""
from helpers.runner.cli import main
for name in {RESULT_FILES}:
    assert not main(["build", "--quick", "--no-html", "--only", name, "--out", "alone/" + name])
assert not main(["build", "--quick", "--only", "scorecard", "--out", "alone/scorecard"])
"""
    environment = os.environ | {"PYTHONPATH": str(installed / "site"), "SEVERITY_DATA": ""}
    subprocess.run([sys.executable, "-c", script], cwd=installed, env=environment, check=True)
    return installed / "alone"


@pytest.mark.parametrize("name", RESULT_FILES)
def test_a_result_files_name_gives_all_its_ids(built, built_alone, name):
    whole = report.read_results(built[0] / "results").filter(regex=rf"^{name}\.", axis=0)
    alone = report.read_results(built_alone / name / "results")
    assert list(whole.index.difference(alone.index)) == []
    assert len(whole)


def test_a_summarys_name_gives_its_page_and_no_other(built_alone):
    html = built_alone / "scorecard/html"
    assert "1.55 (1.39 to 1.72)" in words(html / PAGES["scorecard"], ".cell_output table")
    assert [path.stem for path in html.glob("chapters/*.html")] == ["46_scorecard"]


def test_only_takes_a_chapters_file_by_its_name(built, installed, tmp_path):
    options = ["--quick", "--no-html", "--only", "02_cox", "--out", tmp_path]
    severity("build", *options, cwd=installed, PYTHONPATH=str(installed / "site"), SEVERITY_DATA="")
    alone, whole = (pd.read_csv(out / "results/outcomes.csv") for out in (tmp_path, built[0]))
    assert list(alone["id"]) == list(whole["id"])
    assert not (tmp_path / "results/ipw.csv").exists()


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


@pytest.fixture(scope="module")
def browser(built):
    with browsing(built[0] / "html") as opened:
        yield opened


def test_every_page_works_offline_on_a_phone(built, browser):
    (page, address, faults), html, typeset = browser, built[0] / "html", 0
    pages = {*html.glob("*.html"), *html.glob("book/*.html"), *(html / p for p in PAGES.values())}
    assert len(pages) == 14 + 2  # with the search and the index
    links, tables, figures = set(), 0, 0
    for path in sorted(pages):
        page.goto(address + path.relative_to(html).as_posix())
        if formulas := page.locator(".math").count():
            page.wait_for_function(
                f"document.querySelectorAll('.math mjx-container').length == {formulas}"
            )
            typeset += formulas
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.locator("mjx-merror").count() == 0, path
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
        # Half of a forest plot would show only the estimates on one side of 1.
        edges = "[...document.images].map(image => image.getBoundingClientRect().right)"
        assert max(page.evaluate(edges), default=0) <= 375, path
        assert (
            page.evaluate("[...document.images].filter(i => !i.naturalWidth || !i.alt).length") == 0
        ), path
        assert (
            page.locator("article table").count() == page.locator("a.csv").count()
            or path.name == "genindex.html"
        )
        assert page.locator(".result img").count() == page.locator("a.values").count()
        tables += page.locator("a.csv").count()
        figures += page.locator("a.values").count()
        links |= set(page.evaluate("[...document.links].map(link => link.href)"))
    assert min(typeset, tables, figures) > 25
    assert {urlsplit(link).scheme for link in links} == {"http", "https"}
    assert faults == []
    for link in (urlsplit(link) for link in links if link.startswith(address)):
        target = html / unquote(link.path[1:])
        assert target.is_file(), link
        assert not link.fragment or f'id="{unquote(link.fragment)}"' in target.read_text("utf-8"), (
            link
        )


def test_the_first_page_prints_as_its_verdicts_under_its_title_and_date(browser):
    page, address, _ = browser
    page.goto(address + "index.html")
    page.emulate_media(media="print")
    assert page.locator(".verdict").first.is_visible()
    assert not page.locator(".result").first.is_visible()
    assert page.locator("article h1").first.is_visible()
    assert re.fullmatch(r"Data to \d+ \w+ 20\d\d", page.locator(".dated:visible").inner_text())
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 2
    page.emulate_media(media="null")


def test_search_finds_a_chapter(browser):
    page, address, faults = browser
    page.goto(address + "search.html?q=cauchit")
    page.wait_for_selector("#search-results a[href*='12_ipw']")
    assert faults == []


@pytest.mark.parametrize("term", ["E-value", "Fine-Gray", "S-gene"])
def test_search_gives_just_the_pages_that_use_a_term(built, browser, term):
    (page, address, _), html = browser, built[0] / "html"
    page.goto(address + f"search.html?q={term}")
    page.wait_for_selector("ul.search a")
    found = {link.get_attribute("href") for link in page.locator("ul.search a").all()}
    pattern = r"(?i)(?<![a-z\d])" + term.replace("-", r"[\W_]+")
    pages = [*PAGES.values(), "book/glossary.html", "book/bibliography.html"]
    using = {page for page in pages if re.search(pattern, prose(html / page))}
    assert {urlsplit(link).path for link in found} == using
    assert len(using) < len(pages) / 2


def test_a_table_downloads_as_csv_with_its_source(browser):
    page, address, _ = browser
    page.goto(address + "chapters/11_cox.html")
    with page.expect_download() as download:
        page.locator("a.csv").first.click()
    table = pd.read_csv(download.value.path())
    assert "Word" in table
    assert set(table["Data source"]) == {"simulated"}


def test_a_tab_shows_only_its_own_table(browser):
    page, address, _ = browser
    page.goto(address + "chapters/25_hospital.html")
    tabs = page.locator(".sd-tab-set").first
    tabs.locator("label", has_text="Sex").click()
    assert tabs.locator(".result").count() > 3
    assert tabs.locator(".result:visible").count() == 1
