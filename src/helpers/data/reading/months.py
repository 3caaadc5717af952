"""The names of months in other languages."""

import functools
import re
import unicodedata
from collections.abc import Iterable

LANGUAGES = (
    "af bg ca cs da de el en es et eu fi fr gl hr hu id is it lt lv ms nb nl pl pt ro ru sk sl sq "
    "sr_Latn sv sw tr uk"
)
WORD = re.compile(r"[^\W\d]{3,}")


def _plain(word: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word.casefold()))


@functools.cache
def _names(language: str) -> set[tuple[str, int]]:
    from babel import Locale

    forms = Locale.parse(language).months
    return {
        (_plain(word), number)
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in forms[context][width].items()
        for word in WORD.findall(name)
    }


def _months(word: str, language: str) -> set[int]:
    return {number for name, number in _names(language) if name.startswith(_plain(word))}


def numbers(words: Iterable[str]) -> dict[str, int]:
    """The month of each word, where the languages that know the most of them all agree.

    One word alone may not tell: listopad is November in Polish, and October in Croatian.
    """
    words = list(words)
    read = [{word: _months(word, language) for word in words} for language in LANGUAGES.split()]
    known = [sum(map(bool, each.values())) for each in read]
    best = [each for each, count in zip(read, known, strict=True) if count == max(known)]
    meanings = {word: set().union(*(each[word] for each in best)) for word in words}
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}
