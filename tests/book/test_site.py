"""What rendering adds to the chapters, in a tiny book of a study that has numbers of its own."""

import re

import nbformat
import pandas as pd
import pytest
from browsing import browsing
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from playwright.sync_api import expect

from helpers import data
from helpers.report import markup
from helpers.runner import rendering
from helpers.runner.chapters import Chapter, Run

LINKS = """<p class="links">
<a href="chapter:split">One</a> <a class="doubt" href="chapter:outcomes#the-model" title="t">Two</a>
<a href="chapter:verdict">Three</a> <a href="glossary:hazard ratio">Four</a>
<a href="glossary:p_VOC">Five</a> <a href="chapter:papers#death"><em>Six</em>
and more</a> <a href="https://example.org/chapter:split">Seven</a></p>"""
CELLS = pd.DataFrame({"Term": ["Zoë", "R-hat"], "Level": ["E-value", "two"]})
# Each chapter's prose. The study has kept the old numbers of `outcomes` and `cox`.
PROSE = {
    "00_verdict": "A value, a hat and a gene. R and S are letters. It is fine, and gray.",
    "02_cox": "{term}`E-values <E-value>` of B.1.1.7, and the Ct value {cite:p}`davies2021`.",
    "19_outcomes": "## The model\n\nA Fine–Gray model for S-gene failure, in group B.",
    "23_split": r"The chance $p_\mathrm{VOC}$ of misclassification.",
    "25_hospital": "The p of a VOC, Ct aside." + "\n\nMore." * 60 + "\n\n## Far down",
}


def outputs(stem):
    if stem == "25_hospital":
        second = markup.fold("Detail", markup.check("A quokka was seen.", "failed", ["a-check"]))
        table = markup.table(CELLS[:0], "Table 1", "Blank.", ["simulated"], "t", False, folded=True)
        return [LINKS, markup.tabs([("One", table), ("Two", second)], "tabs-1")]
    if stem != "23_split":
        return [LINKS]
    drawing = Figure(figsize=(1, 1))
    return [
        LINKS,
        markup.table(CELLS, "Table 1", "Terms.", ["simulated"], "split-table-1", grouped=False),
        markup.figure(
            drawing, CELLS, "Figure 1", "Nothing.", "Blank", ["simulated"], "split-figure-1"
        ),
    ]


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    folder, runs = tmp_path_factory.mktemp("Étude 1"), {}
    for stem, prose in PROSE.items():
        lines = "".join(f"# {line}\n" for line in [f"# On {stem[3:]}", "", *prose.splitlines()])
        (script := folder / f"{stem}.py").write_text(
            f"# %% [markdown]\n{lines}\n# %%\nwombat = 1\n", "utf-8"
        )
        shown = [nbformat.v4.new_output("display_data", {"text/html": o}) for o in outputs(stem)]
        runs[Chapter(script)] = Run([shown])
    return rendering.render(runs, data.Study(), folder / "book")


def read(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


@pytest.mark.parametrize(("page", "up"), [("index", ""), ("chapters/02_cox", "../")])
def test_a_link_by_name_gets_the_address_that_this_book_has(html, page, up):
    links = read(html / f"{page}.html").select_one(".links")
    assert {link.text: link["href"] for link in links.select("a")} == {
        "One": f"{up}chapters/23_split.html",
        "Two": f"{up}chapters/19_outcomes.html#the-model",
        "Three": f"{up}index.html",
        "Four": f"{up}book/glossary.html#term-hazard-ratio",
        "Five": f"{up}book/glossary.html#term-p_VOC",
        "Seven": "https://example.org/chapter:split",
    }
    assert "<em>Six</em>\nand more" in str(links)  # the book has no such chapter
    glossary = read(html / "book/glossary.html")
    assert glossary.find(id="term-hazard-ratio") and glossary.find(id="term-p_VOC")


@pytest.fixture(scope="module", params=["disk", "server"])
def browser(html, request):
    with browsing(html, from_disk=request.param == "disk") as opened:
        yield opened


@pytest.fixture
def visit(browser):
    """Open an address in the book. The test fails if anything then goes wrong in the browser."""
    page, address, faults = browser
    faults.clear()

    def visit(path):
        page.goto(address + path)
        return page

    yield visit
    assert faults == []


def download(page, link):
    with page.expect_download() as saved:
        link.click()
    return saved.value.suggested_filename, saved.value.path()


def download_source(page):
    page.get_by_label("Download this page").click()
    return download(page, page.locator(".btn-download-source-button"))


def test_the_notebook_downloads_and_needs_no_other_file(visit):
    name, path = download_source(visit("chapters/23_split.html"))
    assert name == "23_split.ipynb"
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    shown = "".join(output.data["text/html"] for output in notebook.cells[1].outputs)
    assert [address[:14] for address in re.findall(r'(?:href|src)="(.*?)"', shown)] == [
        "https://exampl",
        "data:text/csv;",
        "data:image/png",
        "data:text/csv;",
    ]
    assert "One Two" in shown


def test_a_page_that_is_not_a_notebook_downloads_too(visit):
    name, path = download_source(visit("book/glossary.html"))
    text = path.read_text("utf-8")
    assert (name, "hazard ratio" in text, "SGTF\n" in text) == ("glossary.md", True, False)


@pytest.mark.parametrize(("link", "kind"), [("a.csv", "table"), ("a.values", "figure")])
def test_the_values_of_a_table_or_figure_download(visit, link, kind):
    page = visit("chapters/23_split.html")
    name, path = download(page, page.locator(link))
    assert name == f"split-{kind}-1.csv"
    pd.testing.assert_frame_equal(pd.read_csv(path)[list(CELLS)], CELLS)


def test_a_figure_downloads_as_svg_and_the_page_stays(visit):
    page = visit("chapters/23_split.html")
    name, path = download(page, page.locator("a.vector"))
    assert (name, "<svg" in path.read_text("utf-8")) == ("split-1.svg", True)
    assert page.url.endswith("23_split.html")


def search(visit, query):
    page = visit(f"search.html?q={query}")
    page.wait_for_selector(".search-summary:not(:empty)")
    return page.locator("ul.search li")


@pytest.mark.parametrize(
    ("query", "chapters"),
    [
        ("E-value", ["02_cox", "23_split"]),  # a plural in one, a table's cell in the other
        ("R-hat", ["23_split"]),
        ("s-gene", ["19_outcomes"]),
        ("Fine-Gray", ["19_outcomes"]),
        ("p_VOC", ["23_split"]),
        ("B.1.1.7", ["02_cox"]),
        ("Ct value", ["02_cox"]),
        ("misclass", ["23_split"]),
        ("the outcomes", ["19_outcomes"]),  # which every page's menu has
        ("Z-value", []),
        ("wombat", []),  # which only the code has
        ("(", []),
    ],
)
def test_search_gives_the_chapters_that_use_the_term(visit, query, chapters):
    found = [link.get_attribute("href") for link in search(visit, query).locator("a").all()]
    found = [link.partition("?")[0] for link in found]
    assert sorted(link for link in found if not link.startswith("book/")) == [
        f"chapters/{stem}.html" for stem in chapters
    ]


def test_search_shows_the_term_in_its_place_and_leads_to_its_definition(visit):
    results = search(visit, "E-value")
    assert "E-values of B.1.1.7" in results.filter(has_text="On cox").inner_text()
    glossary = results.get_by_role("link", name="Glossary")
    assert glossary.get_attribute("href") == "book/glossary.html?highlight=e-value#term-E-value"


def wait_until_in_view(page, selector):
    expect(page.locator(selector)).to_be_in_viewport()


def test_a_search_opens_at_its_match_even_in_a_fold_in_a_tab(visit):
    link = search(visit, "quokkas").locator("a")
    link.click()
    wait_until_in_view(link.page, "article .highlighted")
    assert link.page.locator("article .highlighted").inner_text() == "quokka"


def test_a_link_to_a_check_opens_what_holds_it(visit):
    wait_until_in_view(visit("chapters/25_hospital.html#a-check"), "p.check")


def test_print_has_every_tab_and_fold_and_a_mark_that_needs_no_background(visit):
    page = visit("chapters/25_hospital.html")
    hidden = [page.locator("article table"), page.locator("p.check")]
    assert not any(each.is_visible() for each in hidden)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert all(each.is_visible() for each in hidden)
    expect(page.locator(".source-simulated")).to_have_css("color", "rgb(0, 0, 0)")
    page.emulate_media(media="null")


def test_every_button_shows_the_keyboards_focus(visit):
    page, buttons = visit("chapters/23_split.html"), 0
    for _ in range(40):
        page.keyboard.press("Tab")
        if (focused := page.locator("button:focus, .btn:focus")).count():
            expect(focused).to_have_css("outline-style", "solid")
            buttons += 1
    assert buttons > 3


def test_a_citation_gives_author_and_year_and_leads_to_an_entry_with_no_label(visit, html):
    page = visit("chapters/02_cox.html")
    link = page.get_by_role("link", name="Davies et al., 2021")
    assert link.get_attribute("title").startswith("Nicholas")
    link.click()
    assert page.locator(".citation:target").inner_text().startswith("Nicholas")
    assert "DJC" not in (html / "book/bibliography.html").read_text("utf-8")
