"""The markup within a sentence, `code` and **bold**, and users' words that only look like it."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_SIGNS, _STAND_INS = "*`", "\ue000\ue001"
_MARKUP = re.compile(r"`(?P<code>[^`]+)`|\*\*(?P<bold>.+?)\*\*(?!\*)")
# A sentence is put together from our words and theirs, so theirs are told by what they are.
_theirs: set[str] = set()


class Run(NamedTuple):
    text: str
    bold: bool = False
    code: bool = False


def keep_as_text(texts: Iterable[object]) -> None:
    """Note labels and settings that could be taken for markup, or for the terms of a formula."""
    _theirs.update(
        text
        for text in map(str, texts)
        if re.search(r"[*`:\[(]", text) and text.strip(f"{_SIGNS} ")
    )


def forget() -> None:
    _theirs.clear()


def is_theirs(text: str) -> bool:
    return text in _theirs


def _disarmed(text: str) -> str:
    marked = sorted((each for each in _theirs if set(each) & set(_SIGNS)), key=len, reverse=True)
    pattern, swapped = "|".join(map(re.escape, marked)), str.maketrans(_SIGNS, _STAND_INS)
    return re.sub(pattern, lambda found: found[0].translate(swapped), text, flags=re.IGNORECASE)


def _split(text: str, bold: bool = False) -> Iterator[Run]:
    start = 0
    for found in _MARKUP.finditer(text):
        yield Run(text[start : found.start()], bold)
        yield from (
            [Run(found["code"], bold, True)] if found["code"] else _split(found["bold"], True)
        )
        start = found.end()
    yield Run(text[start:], bold)


def runs(sentence: object) -> list[Run]:
    """The stretches of a `sentence`, each with its style."""
    restored = str.maketrans(_STAND_INS, _SIGNS)
    found = _split(_disarmed(str(sentence)))
    return [run._replace(text=run.text.translate(restored)) for run in found if run.text]


def plain(sentence: object) -> str:
    return "".join(run.text for run in runs(sentence))


def as_html(sentence: object) -> str:
    """Text that can never become markup, but for our own `code` and **bold**."""
    parts = []
    for text, bold, code in runs(sentence):
        part = f"<code>{html.escape(text)}</code>" if code else html.escape(text)
        parts += [f"<strong>{part}</strong>" if bold else part]
    return "".join(parts).replace("</strong><strong>", "")
