"""Pango lineages: which names a study's patterns take in, across aliases."""

import json
import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from helpers.data import sources
from helpers.data.reading.values import fold
from helpers.errors import InputError
from helpers.study import Study

KEY_FILE = "alias_key.json"
NAME = r"(?:[AB]|X[A-Z]{1,3})(?:\.\d+)*|[A-Z]{1,4}(?:\.\d+)+"
PATTERN = re.compile(rf"({NAME}|[A-WYZ][A-Z]?)(\.?\*)?")
WHO_NAMES = {
    "alpha": "B.1.1.7", "beta": "B.1.351", "gamma": "P.1", "delta": "B.1.617.2",
    "omicron": "B.1.1.529",
}  # fmt: skip
OTHERS = r"others?( .*)?|wild.?type|wt|ancestral|original|non[- ].+"
# Like AY.*, which means something even with no key: the names that start with AY.
WHOLE_ALIAS = r"(?![AB]\W|X)[A-Z]+\.?\*"
DEEPEST = 4  # a name has an alias and up to three numbers; past that it gets a new alias

# An alias stands for a full name, for "" if it is a root, or for the parents of a recombinant.
Key = dict[str, str | list[str]]
Side = Literal["variant", "reference", "neither", "needs key", "unclear"]


def key_path(study: Study) -> Path | None:
    """The study's own key, or else the pinned one if it is here. It is never downloaded."""
    if study.variant_marker != "lineage":
        return None
    return Path(study.alias_key) if study.alias_key else sources.find_local(KEY_FILE)


def load_key(study: Study) -> Key:
    if not (path := key_path(study)):
        return {}
    try:
        key = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"The `alias_key` {path} cannot be read ({error}).") from None
    meanings = key.values() if isinstance(key, dict) else []
    if not meanings or not all(isinstance(each, str | list) for each in meanings):
        raise InputError(f"The `alias_key` {path} is not in the form of Pango's {KEY_FILE}.")
    return key


def _is_root(alias: str) -> bool:
    return alias in ("A", "B") or alias.startswith("X")


def in_full(name: str, key: Key) -> list[str]:
    """A name's parts, with its alias written out if the key has it."""
    parts = name.split(".")
    for _ in range(100):  # a key may give one alias in terms of another
        if not (isinstance(full := key.get(parts[0]), str) and full):
            break
        parts[:1] = full.split(".")
    return parts


def descends(name: str, ancestor: str, key: Key) -> bool | None:
    """Whether a lineage is another, or comes from it; None if that takes an alias the key lacks."""
    ours, theirs = in_full(name, key), in_full(ancestor, key)
    if ours[0] == theirs[0]:
        return ours[: len(theirs)] == theirs
    if _is_root(ours[0]):
        written_out = len(name.split(".")) > DEEPEST
        return None if written_out and not _is_root(theirs[0]) else False
    # Aliases are given out in order, so none can come from a later one.
    earlier = (len(ours[0]), ours[0]) < (len(theirs[0]), theirs[0])
    return False if earlier and not _is_root(theirs[0]) else None


def matches(name: str, pattern: str, key: Key) -> bool | None:
    """BA.1 is that lineage, BA.1* adds its descendants, and BA.1.* is its descendants alone."""
    if not (found := PATTERN.fullmatch(pattern.upper())):
        return fnmatchcase(name.casefold(), pattern.casefold())
    stem, star = found.groups()
    same = in_full(name, key) == in_full(stem, key)
    if not star:
        ours, theirs = name.split("."), stem.split(".")
        short, long = sorted([ours, theirs], key=len)
        unseen = not _is_root(in_full(short[0], key)[0]) and len(long) > DEEPEST
        may_be_same = 1 < len(short) < len(long) and long[1 - len(short) :] == short[1:]
        return None if unseen and may_be_same else same
    if same:
        return star == "*" and bool(re.fullmatch(NAME, stem))
    return descends(name, stem, key)


def pango_name(label: str) -> str | None:
    """The lineage that a label gives, as in BA.1, Omicron (BA.1-like) or Delta."""
    if re.fullmatch(NAME, text := fold(label).upper()):
        return text
    found = {each for each in re.findall(r"[A-Z]+(?:\.\d+)+", text) if re.fullmatch(NAME, each)}
    if len(found) != 1 or re.fullmatch(OTHERS, fold(label)):
        return WHO_NAMES.get(fold(label))
    return found.pop()


def _among(label: str, patterns: list[str], key: Key) -> bool | None:
    name, answers = pango_name(label), []
    for pattern in map(fold, patterns):
        if name and PATTERN.fullmatch(pattern.upper()):
            answer = matches(name, pattern, key)
            by_name_alone = not key and re.fullmatch(WHOLE_ALIAS, pattern.upper())
            answers.append(bool(answer) if by_name_alone else answer)
        else:
            answers.append(fnmatchcase(fold(label), pattern))
    return True if any(answers) else None if None in answers else False


def side(label: str, study: Study, key: Key) -> Side:
    """Which group a label's rows are in, or why that cannot be told."""
    wanted, others = study.variant_lineages, study.reference_lineages
    if fold(label) in map(fold, wanted):
        return "variant"
    if fold(label) in map(fold, others):
        return "reference"
    variant, reference = _among(label, wanted, key), _among(label, others or ["*"], key)
    stems = [found[1] for each in wanted if (found := PATTERN.fullmatch(fold(each).upper()))]
    if (whole := WHO_NAMES.get(fold(label))) and stems:  # it may be wider than the study's variant
        if variant and any(each.endswith("*") for each in wanted):
            return "variant"
        inside = [descends(stem, whole, key) for stem in stems]
        if variant or any(inside) or None in inside:
            return "unclear"
    if variant:
        return "variant"
    if variant is None and not (others and reference):
        return "needs key"
    plain = pango_name(label) or re.fullmatch(OTHERS, fold(label))
    if not (plain or others) and len(stems) == len(wanted):
        return "unclear"
    return "reference" if reference else "neither"
