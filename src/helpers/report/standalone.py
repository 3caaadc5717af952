"""A page that stands alone, in one file, with no notebook behind it."""

from html import escape

from helpers.environment.files import BOOK_ROOT

# What the book's style sheet otherwise takes from its theme.
STYLE = """
:root { --pst-color-surface: #f3f4f5; --pst-color-border: #ccc; --pst-color-text-muted: #48566b; }
body { color: #222832; font: 1rem/1.6 system-ui, sans-serif; margin: auto; max-width: 50rem; }
main { padding: 0.5rem 1rem 3rem; }
h2 { margin-top: 2.5rem; }
img { max-width: 100%; }
"""


def standalone(title: str, parts: list[str]) -> str:
    style = STYLE + (BOOK_ROOT / "book/_static/book.css").read_text("utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
        f'<main class="bd-article"><h1>{escape(title)}</h1>'
        f'<div class="cell_output">{"".join(parts)}</div></main></html>\n'
    )
