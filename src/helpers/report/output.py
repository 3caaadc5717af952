"""Where all that a chapter shows goes: to the notebook, or first into a fold, tab or Word file."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeVar

from IPython.display import HTML, display

from helpers.environment.settings import FROM_A_PAGE
from helpers.report import inline, markup
from helpers.report.blocks import Block, Paragraph
from helpers.report.words import tab_title

Key = TypeVar("Key", bound=Hashable)
_held: list[list[str]] = []
_gathered: list[list[Block]] = []
_tab_sets = count(1)


def forget() -> None:
    """Number the next chapter's tabs from the start."""
    global _tab_sets
    _tab_sets = count(1)


def show(html: str) -> None:
    display(HTML(html, metadata=FROM_A_PAGE))


def emit(html: str, for_word: Callable[[], Block] | None = None) -> None:
    """Show some `html`. `for_word` makes the same as a block, if one is wanted."""
    if _gathered and for_word:
        _gathered[-1].append(for_word())
    if _held:
        _held[-1].append(html)
    elif html:
        show(html)


@contextmanager
def held() -> Iterator[list[str]]:
    """Keep back what is emitted within it."""
    _held.append([])
    try:
        yield _held[-1]
    finally:
        _held.pop()


@contextmanager
def gathered() -> Iterator[list[Block]]:
    """Also keep what is emitted within it, as blocks."""
    _gathered.append([])
    try:
        yield _gathered[-1]
    finally:
        _gathered.pop()


def note(message: str, kind: str = "caution") -> None:
    """A `message` set apart. Its `kind` is "caution", "simulated" or "small"."""
    emit(markup.notice(message, kind), lambda: Paragraph(message))


def warn(message: str) -> None:
    """A `message` on the page and in the build's terminal."""
    note(message)
    print(inline.plain(message), file=sys.stderr)


@contextmanager
def fold(title: str) -> Iterator[None]:
    """Put what is shown within it behind a `title` that the reader can open."""
    try:
        with held() as parts:
            yield
    finally:
        emit(markup.fold(title, "".join(parts)))


def tabs(keys: Iterable[Key]) -> Iterator[Key]:
    """Loop over `keys`, putting what is shown for each in a tab of its own."""
    panes: list[tuple[str, list[str]]] = []
    try:
        for key in keys:
            with held() as parts:
                panes.append((tab_title(key), parts))
                yield key
    finally:
        shown = [(title, "".join(parts)) for title, parts in panes]
        emit(shown[0][1] if len(shown) == 1 else markup.tabs(shown, f"tabs-{next(_tab_sets)}"))


def only_if(**conditions: object) -> None:
    """Publish the cells tagged `if-NAME` for each of these `conditions` that holds."""
    if names := [name for name, holds in conditions.items() if holds]:
        show(markup.conditions(names))
