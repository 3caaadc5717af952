"""What reading a file turned up, and the study lines that would settle it."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import NamedTuple

from helpers.data.reading.dates import EXCEL_ZERO
from helpers.errors import InputError
from helpers.study import Kind, Study
from helpers.study.assumptions import Assumptions, Oddity


def some(names: Iterable[str]) -> str:
    """The first few distinct names, for a sentence."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:6]) + (", and more" if len(distinct) > 6 else "")


def printable(text: str) -> str:
    """With each control character as an escape, which a study file reads in double quotes."""
    return text if text.isprintable() else "".join(map(_escape, text))


def _escape(character: str) -> str:
    if character.isprintable() or unicodedata.category(character) == "Zs":
        return character
    return f"\\u{ord(character):04x}" if character < "\U00010000" else f"\\U{ord(character):08x}"


def quoted(value: str) -> str:
    """A value for a message, whole, and in a form that can be copied into a study file."""
    if value.isprintable() and "'" not in value:
        return f"'{value}'"
    return printable(json.dumps(value, ensure_ascii=False))


def _yaml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    plain = re.fullmatch(r"-?\w([\w./ -]*\w)?", text := str(value))
    return text if plain else printable(json.dumps(text, ensure_ascii=False))


class Mend(NamedTuple):
    """One setting of a study. `note` says when to choose it, or what else it could be."""

    keys: tuple[str, ...]
    value: object
    note: str = ""


def _inline(mends: Iterable[Mend], depth: int = 0) -> str:
    parts = []
    for key, group in groupby(mends, lambda mend: mend.keys[depth]):
        first, *_ = inner = list(group)
        leaf = len(first.keys) == depth + 1
        value = _yaml(first.value) if leaf else f"{{{_inline(inner, depth + 1)}}}"
        parts.append(f"{_yaml(key)}: {value}")
    return ", ".join(parts)


def study_lines(mends: Iterable[Mend]) -> list[str]:
    """The settings as lines of one study file, each key once."""
    merged: dict[tuple[str, ...], Mend] = {}
    for mend in mends:
        earlier = merged.setdefault(mend.keys, mend)
        if isinstance(earlier.value, list) and isinstance(mend.value, list):
            merged[mend.keys] = earlier._replace(value=[*dict.fromkeys(earlier.value + mend.value)])
    lines: list[str] = []
    above: tuple[str, ...] = ()
    for keys, value, note in sorted(merged.values(), key=lambda mend: mend.keys):
        for depth, key in enumerate(keys[:-1]):
            if keys[: depth + 1] != above[: depth + 1]:
                lines.append(f"{'  ' * depth}{_yaml(key)}:")
        comment = f"  # {printable(note)}" if note else ""
        lines.append(f"{'  ' * (len(keys) - 1)}{_yaml(keys[-1])}: {_yaml(value)}{comment}")
        above = keys
    return lines


class Problem(NamedTuple):
    text: str
    mends: tuple[Mend, ...] = ()

    def __str__(self) -> str:
        if not self.mends:
            return printable(self.text)
        note = f" ({self.mends[0].note})" if self.mends[0].note else ""
        return printable(f"{self.text} In the study: `{_inline(self.mends[:3])}`{note}.")


class Refusal(InputError):
    """A problem past which a file cannot be read."""

    def __init__(self, text: str, *mends: Mend) -> None:
        self.problem = Problem(text, mends)
        super().__init__(str(self.problem))


class Findings:
    """`problems` stop a build. `amended`, `excluded` and `warnings` go into the book.

    So a warning holds no count or row. Those are in `places`, which only `severity check` shows.
    """

    def __init__(self, kind: Kind, study: Study) -> None:
        self.kind, self.study = kind, study
        self.assume = study.assume.get(kind, Assumptions())
        self.day_zero = self.assume.day_zero or EXCEL_ZERO
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.suggestions: list[Mend] = []
        self.unmatched: list[str] = []  # entries of the study that nothing in the file answers to
        self.amended: dict[str, int] = {}
        self.excluded: dict[str, int] = {}
        self.lost: dict[str, Counter[str]] = {}  # the rows, and each outcome's events, by reason
        self.places: dict[str, str] = {}

    def setting(self, key: str, value: object, note: str = "") -> Mend:
        return Mend(("assume", self.kind, key), value, note)

    def unless(self, oddity: Oddity) -> str:
        """How to say that an `oddity` is no fault, for a text that proposes no line."""
        return f"If the file is right, list `{oddity}` under `assume.{self.kind}.expected`."

    def labels(self, name: str, labels: Mapping[str, object], note: str = "") -> list[Mend]:
        return [Mend(("labels", self.kind, name, k), v, note) for k, v in labels.items()]

    def refuse(self, text: str, *mends: Mend) -> None:
        self.problems.append(Problem(text, mends))

    def warn(self, text: str, *mends: Mend, where: str = "") -> None:
        self.warnings.append(Problem(text, mends))
        self.places[text] = where

    def suggest(self, mend: Mend) -> None:
        """A setting that `severity check` should offer, though nothing seems amiss."""
        self.suggestions.append(mend)

    def lacks(self, key: str, entries: list[str]) -> None:
        """List any `entries` under a `key` of the study that match nothing in the file."""
        if entries:
            self.unmatched.append(f"{key}: {', '.join(map(quoted, entries))}")

    def count(self, what: str, number: int, where: str = "") -> None:
        if number:
            self.amended[what] = self.amended.get(what, 0) + int(number)
            self.places.setdefault(what, where)
