"""A page that stands alone, in one file, with no notebook behind it."""

from collections.abc import Mapping
from html import escape

from helpers.environment.files import BOOK_ROOT
from helpers.report import markup
from helpers.report.page import Page
from helpers.study import Study

# What the book's style sheet otherwise takes from its theme.
STYLE = """
:root { --pst-color-surface: #f3f4f5; --pst-color-border: #ccc; --pst-color-text-muted: #48566b; }
body { color: #222832; font: 1rem/1.6 system-ui, sans-serif; margin: auto; max-width: 50rem; }
main { padding: 0.5rem 1rem 3rem; }
h2 { margin-top: 2.5rem; }
img { max-width: 100%; }
"""


class StandalonePage(Page):
    """A `Page` that gathers what it is shown, as `html`."""

    def __init__(self, name: str, study: Study) -> None:
        self._parts: list[str] = []
        super().__init__(name, study)
        self._parts.clear()  # a build's notices do not apply

    def _show(self, html: str) -> None:
        self._parts.append(html)

    def card(self, title: str, word: str, estimate: str, notes: Mapping[str, list[str]]) -> None:
        self._emit(markup.card(title, word, estimate, notes))

    def section(self, title: str) -> None:
        self._emit(f"<h2>{escape(title)}</h2>")

    def settings(self, title: str, stated: Mapping[str, object]) -> None:
        self._emit(markup.settings(title, stated))

    def html(self, title: str) -> str:
        style = STYLE + (BOOK_ROOT / "book/_static/book.css").read_text("utf-8")
        return (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
            f'<main class="bd-article"><h1>{escape(title)}</h1>'
            f'<div class="cell_output">{"".join(self._parts)}</div></main></html>\n'
        )
