"""The Alpha book that `make book` left in _build, read in a browser. `make pages` runs this."""

import re
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
from browsing import browsing
from bs4 import BeautifulSoup
from conftest import ROOT

from helpers.runner import pages
from helpers.runner.chapters import all_chapters

HTML = ROOT / "_build/html"
PAGES = {
    chapter.name: f"{pages.address(chapter)}.html"
    for chapter in all_chapters()
    if chapter.needs.study not in ("own", "table")
}


def prose(path):
    """A page's text, without its code."""
    article = BeautifulSoup(path.read_bytes(), "html.parser").article
    for each in article.select(".cell_input, details.hide, script"):
        each.decompose()
    return " ".join(article.get_text(" ").split())


def test_the_book_is_short_and_says_what_alpha_is():
    texts = [prose(path) for path in [HTML / "index.html", *HTML.glob("[bc]*/*.html")]]
    assert len(texts) <= 14
    assert len(re.findall(r"[A-Za-z][\w'’-]*", " ".join(texts))) <= 26_000
    assert "B.1.1.7" in texts[0] and "SARS-CoV-2" in texts[0]
    simulated = sum("Simulated data" in each for each in texts[1:])
    assert f"Simulated data are used in {simulated} of the chapters" in texts[0]
    assert not any("its word comes from here" in each for each in texts)


@pytest.fixture(scope="module")
def browser():
    with browsing(HTML) as opened:
        yield opened


def test_every_page_works_offline_on_a_phone(browser):
    (page, address, faults), typeset = browser, 0
    every = {*HTML.glob("*.html"), *HTML.glob("book/*.html"), *(HTML / p for p in PAGES.values())}
    assert len(every) == 14 + 2  # with the search and the index
    links, tables, figures = set(), 0, 0
    for path in sorted(every):
        page.goto(address + path.relative_to(HTML).as_posix())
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
        target = HTML / unquote(link.path[1:])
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
def test_search_gives_just_the_pages_that_use_a_term(browser, term):
    page, address, _ = browser
    page.goto(address + f"search.html?q={term}")
    page.wait_for_selector("ul.search a")
    found = {link.get_attribute("href") for link in page.locator("ul.search a").all()}
    pattern = r"(?i)(?<![a-z\d])" + term.replace("-", r"[\W_]+")
    every = [*PAGES.values(), "book/glossary.html", "book/bibliography.html"]
    using = {page for page in every if re.search(pattern, prose(HTML / page))}
    assert {urlsplit(link).path for link in found} == using
    assert len(using) < len(every) / 2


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
