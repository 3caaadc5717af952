"""What a site gets after Sphinx: its downloads, a search that works from disk, and a tidying."""

import json
import re
import shutil
from html import unescape
from pathlib import Path
from urllib.parse import quote

_NOT_TEXT = re.compile(r"(?s)\A.*?<article.*?>|</article>.*|<(script|style).*?</\1>|<.*?>")


def _write_scripts(html: Path, pages: dict[str, str]) -> None:
    """The text of the `pages`, and any Markdown source, as scripts that work from disk."""
    for source in (html / "_sources").rglob("*.md"):
        offer = f"saveSource({json.dumps(source.name)}, {json.dumps(source.read_text('utf-8'))});"
        source.with_name(f"{source.name}.js").write_text(offer, "utf-8")
    texts = {name: " ".join(unescape(_NOT_TEXT.sub(" ", p)).split()) for name, p in pages.items()}
    (html / "pagetexts.js").write_text(f"const PAGE_TEXTS = {json.dumps(texts)};", "utf-8")


def _forget_what_has_gone(html: Path, pages: dict[str, str]) -> None:
    """Sphinx would keep an old image, and the words that an edit took out. They may be private."""
    for file in [*html.glob("_images/*"), *html.glob("_downloads/*")]:
        if not any(quote(file.name) in page or file.name in page for page in pages.values()):
            shutil.rmtree(file) if file.is_dir() else file.unlink()
    opening, _, rest = (html / "searchindex.js").read_text("utf-8").partition("(")
    index = json.loads(rest.removesuffix(")"))
    for part in ("terms", "titleterms"):
        index[part] = {word: places for word, places in index[part].items() if places != []}
    (html / "searchindex.js").write_text(f"{opening}({json.dumps(index)})", "utf-8")


def finish(html: Path, beside: Path) -> None:
    """Add to Sphinx's pages the files that wait `beside` them, a folder for each page."""
    for old in [html / "figures", html / "tables", *html.glob("*.docx")]:
        old.unlink() if old.is_file() else shutil.rmtree(old, ignore_errors=True)
    for folder in beside.iterdir():
        shutil.copytree(folder, html, dirs_exist_ok=True)
    sources = [path for path in (html / "_sources").rglob("*.*") if path.suffix != ".js"]
    names = sorted(path.relative_to(html / "_sources").with_suffix("") for path in sources)
    pages = {name.as_posix(): (html / f"{name}.html").read_text("utf-8") for name in names}
    _write_scripts(html, pages)
    _forget_what_has_gone(html, pages)
