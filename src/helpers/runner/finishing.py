"""What a site gets after Sphinx: its downloads, a search that works from disk, and a tidying."""

import json
import shutil
from pathlib import Path

from bs4 import BeautifulSoup, SoupStrainer

from helpers.environment.files import write_atomically

NOT_PROSE = ".cell_input, details.hide, script, style, .headerlink, a[download], div.math"
# No page loads these. Of MathJax, the pages use one script, with its fonts and TeX's extensions.
UNUSED = [
    "**/*.map", "locales", "mathjax/*.js", "mathjax/a11y", "mathjax/adaptors", "mathjax/input/*.js",
    "mathjax/input/mml", "mathjax/output/chtml.js", "mathjax/output/svg*", "mathjax/sre",
    "mathjax/ui",
]  # fmt: skip
MATHJAX = "tex-chtml.js"


def _sections(page: str) -> list[tuple[str, str]]:
    """The text that a reader sees, by the id of the heading that it stands under."""
    article = BeautifulSoup(page, "lxml", parse_only=SoupStrainer("article"))
    for each in article.select(NOT_PROSE):
        each.decompose()
    found = []
    for section in reversed(article.select("section")):  # so that a part goes before its whole
        found.append((str(section.get("id", "")), " ".join(section.get_text(" ").split())))
        section.extract()
    return found[::-1]


def _write_scripts(html: Path, sources: list[Path], pages: dict[str, str]) -> None:
    """A page that was opened from disk can read no other file, but it can load a script."""
    for file in [*sources, *html.glob("figures/*.svg")]:
        offer = f"saveFile({json.dumps(file.name)}, {json.dumps(file.read_text('utf-8'))});"
        file.with_name(f"{file.name}.js").write_text(offer, "utf-8")
    texts = {name: _sections(page) for name, page in pages.items()}
    (html / "pagetexts.js").write_text(f"const PAGE_TEXTS = {json.dumps(texts)};", "utf-8")


def finish(html: Path, offered: dict[str, bytes]) -> None:
    """Add to Sphinx's pages the files that they have `offered`, by their paths."""
    for unused in [path for pattern in UNUSED for path in (html / "_static").glob(pattern)]:
        if unused.is_dir():
            shutil.rmtree(unused)
        elif unused.name != MATHJAX:
            unused.unlink(missing_ok=True)
    for name, content in offered.items():
        write_atomically(html / name, content)
    sources = [*(html / "_sources").rglob("*.*")]
    names = sorted(path.relative_to(html / "_sources").with_suffix("") for path in sources)
    pages = {name.as_posix(): (html / f"{name}.html").read_text("utf-8") for name in names}
    _write_scripts(html, sources, pages)
