"""Numbers and labels as people write them. Each parser sees a column's distinct values."""

import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas as pd

BLANKS = {
    "", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "nil", "missing",
    ".", "-", "--", "–", "—", "?", "\\n", "(blank)",
}  # fmt: skip
EMPTY = {"", "-", "--", "–", "—", "nil", "none"}  # among counts, these may mean zero
POINTED = r"-?[1-9]\d{0,2}\.\d{3}"  # a thousand and more, or three decimals
_NUMBER = r"(\d+(?:\.\d+)?)"
_YEARS = r"(?: ?(?:y|yo|yrs?|years?(?: old)?))?"
_OPEN = [
    (rf"{_NUMBER}{_YEARS} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)){_YEARS}", 0),
    (rf">= ?{_NUMBER}{_YEARS}", 0),
    (rf"(?:>|over|above) ?{_NUMBER}{_YEARS}", 1),
]


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, in one Unicode form."""
    visible = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(visible.split())


@lru_cache(2**15)
def fold(text: str) -> str:
    """The form in which two labels are compared."""
    plain = re.sub(r"^(-?\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", tidy(text)).casefold())
    return plain.replace("≥", ">=").replace("≤", "<=").replace("’", "'").replace("–", "-")


@lru_cache(4096)
def header_key(text: str) -> str:
    """The form in which two column names are compared."""
    return re.sub(r"[\W_]+", "", fold(text))


def parse_numbers(texts: pd.Series, whole: bool) -> np.ndarray:
    """Numbers with a decimal point or comma; blank where unreadable.

    In a column of `whole` numbers, 1,234 and 1 234 are thousands, and 1.000 is refused as unclear.
    """
    texts = texts.str.replace(r"[\uff0b-\uff19]", lambda c: chr(ord(c[0]) - 0xFEE0), regex=True)
    texts = texts.str.replace("−", "-").str.removesuffix("%").str.strip()
    # Thousands are plain where there are two groups of them, or decimals after another mark.
    pointed = texts.str.fullmatch(r"-?[1-9]\d{0,2}((\.\d{3}){2,}|(\.\d{3})+,\d+)")
    grouped = r"-?[1-9]\d{0,2}((,\d\d)*(,\d{3}){2,}|(,\d\d)+,\d{3}|,\d{3}(?=\.)|([ '’]\d{3})+)"
    grouped += r"(\.\d+)?" + (r"|-?[1-9]\d{0,2},\d{3}" if whole else "")
    unclear = texts.str.fullmatch(POINTED) & whole
    texts = texts.mask(texts.str.fullmatch(grouped), texts.str.replace(r"[, '’]", "", regex=True))
    texts = texts.mask(pointed, texts.str.replace(".", "")).mask(unclear, "").str.replace(",", ".")
    readable = texts.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
    numbers = texts.where(readable, "nan").to_numpy(object).astype(float)
    numbers[np.isinf(numbers)] = np.nan
    return np.where(numbers == np.round(numbers), numbers, np.nan) if whole else numbers


def parse_band(text: str) -> tuple[float, float] | None:
    """The first and last whole values of a band like 20-29, <5 or 90+; None if it is no band."""
    text = re.sub(r"^(?:aged? |a(?=\d))", "", fold(text))
    if found := re.fullmatch(rf"{_NUMBER} ?(?:-|_|to|bis) ?a?{_NUMBER}{_YEARS}", text):
        return (float(found[1]), float(found[2])) if float(found[1]) < float(found[2]) else None
    if found := re.fullmatch(rf"([\[(]){_NUMBER}, ?{_NUMBER}([\])])", text):  # as R's cut writes it
        return float(found[2]) + (found[1] == "("), float(found[3]) - (found[4] == ")")
    if found := re.fullmatch(rf"(<=|<|under|below|less than) ?{_NUMBER}{_YEARS}", text):
        return 0, max(float(found[2]) - (found[1] != "<="), 0)
    for form, beyond in _OPEN:
        if found := re.fullmatch(form, text.replace("_", " ")):
            return float(found[1]) + beyond, np.inf
    return None
