"""Numbers and labels as people write them. Each parser sees a column's distinct values."""

import re
import unicodedata

import numpy as np
import pandas as pd

BLANKS = {
    "", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "nil", "missing",
    ".", "-", "--", "–", "—", "?", "\\n", "(blank)",
}  # fmt: skip


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, in one Unicode form."""
    visible = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(visible.split())


def fold(text: str) -> str:
    """The form in which two labels are compared."""
    plain = re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", tidy(text)).casefold())
    return plain.replace("≥", ">=").replace("’", "'").replace("–", "-")


def header_key(text: str) -> str:
    """The form in which two column names are compared."""
    return re.sub(r"[\W_]+", "", fold(text))


def parse_numbers(texts: pd.Series, whole: bool) -> np.ndarray:
    """Numbers with a decimal point or comma; blank where unreadable.

    In a column of `whole` numbers, 1,234 and 1 234 are thousands, and 1.000 is refused as unclear.
    """
    texts = texts.str.replace("−", "-").str.removesuffix("%").str.strip()
    if whole:
        grouped = texts.str.fullmatch(r"-?[1-9]\d{0,2}([, ']\d{3})+(\.0+)?")
        unclear = texts.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}")
        texts = texts.mask(grouped, texts.str.replace(r"[, ']", "", regex=True)).mask(unclear, "")
    texts = texts.str.replace(",", ".")
    readable = texts.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
    numbers = texts.where(readable, "nan").to_numpy(object).astype(float)
    return np.where(numbers == np.round(numbers), numbers, np.nan) if whole else numbers
