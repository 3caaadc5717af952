"""What rendering adds to the chapters, in a tiny book of a study that has numbers of its own."""

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

from helpers import data
from helpers.report import markup
from helpers.runner import pairing, rendering
from helpers.runner.chapters import Chapter
from helpers.runner.execution import Run

LINKS = """<p class="links">
<a href="chapter:split">One</a> <a class="doubt" href="chapter:outcomes#the-model" title="t">Two</a>
<a href="chapter:verdict">Three</a> <a href="glossary:hazard ratio">Four</a>
<a href="glossary:p_VOC">Five</a> <a href="chapter:papers#death"><em>Six</em>
and more</a> <a href="https://example.org/chapter:split">Seven</a></p>"""
CELLS = pd.DataFrame({"Term": ["Zoë", "R-hat"], "Level": ["E-value", "two"]})
# Each chapter's prose. The study has kept the old numbers of `outcomes` and `cox`.
PROSE = {
    "00_verdict": "A value, a hat and a gene. R and S are letters. It is fine, and gray.",
    "02_cox": "E-values of B.1.1.7, and the Ct value {cite:p}`davies2021`.",
    "19_outcomes": "## The model\n\nA Fine–Gray model for S-gene failure, in group B.",
    "23_split": r"The chance $p_\mathrm{VOC}$ of misclassification.",
    "25_hospital": "The p of a VOC, Ct aside.",
}


def outputs(stem):
    if stem != "23_split":
        return [LINKS]
    drawing = Figure(figsize=(1, 1))
    drawing.values = CELLS
    return [
        LINKS,
        markup.table(CELLS, "Table 1", "Terms.", ["simulated"], "split-table-1", grouped=False),
        markup.figure(drawing, "Figure 1", "Nothing.", "Blank", ["simulated"], "split-figure-1"),
    ]


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    folder, runs = tmp_path_factory.mktemp("Étude 1"), {}
    for stem, prose in PROSE.items():
        (script := folder / f"{stem}.py").write_text("# %%\n1\n")
        shown = [nbformat.v4.new_output("display_data", {"text/html": o}) for o in outputs(stem)]
        cells = [
            nbformat.v4.new_markdown_cell(f"# On {stem[3:]}\n\n{prose}"),
            nbformat.v4.new_code_cell("1", outputs=shown),
        ]
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": pairing.KERNEL})
        runs[Chapter(script)] = Run(nbformat.writes(notebook))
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
