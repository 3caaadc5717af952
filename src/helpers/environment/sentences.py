"""Reusing a sentence inside another, for both the files' reports and the pages."""

import re
from collections.abc import Iterable


def lower_first(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def leads(cautions: Iterable[str]) -> list[str]:
    """The words in bold with which each of the `cautions` opens."""
    return re.findall(r"\*\*(.+?)[,:.]?\*\*", " ".join(cautions))
