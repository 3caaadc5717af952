"""Small steps with words, for the study, the files' reports and the pages alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence


def lower_first(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def leads(cautions: Iterable[str]) -> list[str]:
    """The words in bold with which each of the `cautions` opens."""
    return re.findall(r"\*\*(.+?)[,:.]?\*\*", " ".join(cautions))


def listed(items: Sequence[object], last: str = "and") -> str:
    """The `items` as a sentence lists them, with the word `last` before the final one."""
    *others, final = [*map(str, items)] or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def slug(label: str) -> str:
    """A `label` as part of an id: North West becomes north_west."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", plain.casefold().replace("+", " plus")).strip("_")
