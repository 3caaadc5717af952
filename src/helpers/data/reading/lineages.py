"""Which of a study's groups each label of a lineage is in."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Literal

import pandas as pd

from helpers.data import sources
from helpers.data.reading.lineage_labels import NEGATIVE, Label
from helpers.data.reading.values import fold
from helpers.errors import InputError
from helpers.study import Study, clades, viruses
from helpers.study.pango import (
    NO_ALIASES,
    PATTERN,
    WHO_NAMES,
    Key,
    descends,
    in_who_variant,
    matches,
    spells,
)

KEY_FILE = "alias_key.json"
# Like AY.*, which means something even with no key: the names that start with AY.
WHOLE_ALIAS = r"(?![AB]\W|X)[A-Z]+\.?\*"
NOUN = r"^(sub.?)?(clade|lineage) "
DOTTED = re.compile(r"[a-z]|i{1,2}[ab]?|\w+(\.\w+)+")  # a name alone, in another virus's system
# One that is `neither` is some third lineage. One that is `unknown` might be any, so has no status.
Side = Literal["variant", "reference", "neither", "unknown", "needs key", "unclear"]
Patterns = tuple[str, ...]


def key_path(study: Study) -> Path | None:
    """The study's own key, or else the pinned one if it is here. It is never downloaded."""
    if study.variant_marker != "lineage":
        return None
    return Path(study.alias_key) if study.alias_key else sources.find_local(KEY_FILE)


class _LoadedKey(dict):
    """One that is never changed, so that what it gave can be remembered."""

    def __hash__(self) -> int:  # type: ignore[override]
        return len(self)


_NO_ALIASES = _LoadedKey(NO_ALIASES)


@lru_cache(4)
def _parsed(content: bytes) -> object:
    key = json.loads(content)
    return _LoadedKey(key) if isinstance(key, dict) else key


def load_key(study: Study) -> Key:
    """Pango's aliases, if the study is of the one virus that they are for."""
    return pango_key(study) if viruses.virus_of(study) == viruses.SARS_COV_2 else _NO_ALIASES


def pango_key(study: Study) -> Key:
    if not (path := key_path(study)):
        return _LoadedKey()
    try:
        key = _parsed(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"The `alias_key` {path} cannot be read ({error}).") from None
    if not (isinstance(key, dict) and key and all(isinstance(v, str | list) for v in key.values())):
        raise InputError(f"The `alias_key` {path} is not in the form of Pango's {KEY_FILE}.")
    return key


def _who_names(pattern: str) -> list[str]:
    is_pango = pattern == "*" or (pattern not in WHO_NAMES and PATTERN.fullmatch(pattern.upper()))
    return [] if is_pango else [each for each in WHO_NAMES if fnmatchcase(each, pattern)]


def _among(label: Label, patterns: Sequence[str], key: Key) -> bool | None:
    """Whether a label with at most one lineage matches a pattern; None if that needs the key."""
    name, answers = label.names[0] if label.names else None, list[bool | None]()
    for pattern in map(fold, patterns):
        who = _who_names(pattern)
        if name and not who and PATTERN.fullmatch(pattern.upper()):
            answer = matches(name, pattern, key)
            by_name_alone = not key and re.fullmatch(WHOLE_ALIAS, pattern.upper())
            answers.append(bool(answer) if by_name_alone else answer)
        elif who and label.who:
            answers.append(label.who in who)
        elif who and name:
            answers += [in_who_variant(name, root, key) for each in who for root in WHO_NAMES[each]]
        else:
            answers.append(any(spells(each, pattern) for each in [label.text, *label.clades]))
    return True if any(answers) else None if None in answers else False


def _may_hold(label: Label, patterns: Sequence[str], key: Key) -> bool:
    """Whether a label for a whole group, like Omicron or BA.2-like, takes in a pattern's."""
    stems = [found[1] for each in patterns if (found := PATTERN.fullmatch(fold(each).upper()))]
    stems = [stem for stem in stems if stem.lower() not in WHO_NAMES]
    if not label.is_group:
        return False
    if label.is_who_alone:
        return any(in_who_variant(stem, label.names[0], key) is not False for stem in stems)
    if label.clades:
        stems = [stem for stem in stems if not clades.is_carved_out(stem, label.names[0], key)]
    return any(descends(stem, label.names[0], key) for stem in stems)


def _rules_out(label: Label, pattern: str, key: Key) -> bool:
    """Whether not to match a pattern shows that a label is of something else.

    It does not if the two are in different systems of names, or if the label has the pattern in it.
    """
    if re.fullmatch(NEGATIVE, label.text):
        return not (viruses.named_in(pattern) or viruses.is_sars_cov_2(pattern) or "." in pattern)
    if label.is_other:
        return True
    stem = pattern.rstrip(".*")
    if key == NO_ALIASES and not label.virus and all(map(DOTTED.fullmatch, (stem, label.text))):
        # 2a.2a may be under 2a.2, and 3C.2a.3a be the long form of 2a.3a.
        return not re.search(rf"^{re.escape(stem)}(?!i)[a-z]|\.{re.escape(stem)}\.?\b", label.text)
    if PATTERN.fullmatch(pattern.upper()) or _who_names(pattern):
        return bool(label.names)
    if re.fullmatch(clades.CLADE, pattern):
        return bool(label.clades) and all(clades.is_placed(each, pattern) for each in label.clades)
    ours, theirs = (re.sub(r"[\W_]+", " ", each).strip() for each in (pattern, label.text))
    return not (label.virus or re.search(rf"\b{re.escape(ours)}(?!\d)", theirs))


def _side(label: Label, wanted: Sequence[str], others: Sequence[str], key: Key) -> Side:
    variant, reference = _among(label, wanted, key), _among(label, others or ["*"], key)
    if _may_hold(label, wanted, key):
        if variant and (not label.is_who_alone or any(each.endswith("*") for each in wanted)):
            return "variant"
        return "unclear"
    if variant:
        return "variant"
    if others and reference:
        return "reference"
    if variant is None:
        return "needs key"
    if not all(_rules_out(label, each, key) for each in _telling(wanted)):
        return "unknown" if others else "unclear"
    if others:
        return "unknown" if _may_hold(label, others, key) else "neither"
    return "reference"


def _telling(patterns: Sequence[str]) -> list[str]:
    """Beside a Pango name, another spelling of the same variant needs no answer of its own."""
    folded = [fold(each) for each in patterns]
    return [each for each in folded if PATTERN.fullmatch(each.upper())] or folded


@lru_cache(2**17)
def _agreed_side(text: str, wanted: Patterns, others: Patterns, listed: Patterns, key: Key) -> Side:
    """A label like BA.4/5 has a side only if all its lineages do.

    A clade goes with the nearest one above it of all those that the study has `listed`.
    """
    if fold(text) in map(fold, wanted):
        return "variant"
    if fold(text) in map(fold, others):
        return "reference"
    wanted, others, listed = (
        tuple(clades.as_clade(fold(each)) for each in group) for group in (wanted, others, listed)
    )
    if key == NO_ALIASES:
        text = re.sub(NOUN, "", fold(text))
        wanted, others = (tuple(re.sub(NOUN, "", k) for k in each) for each in (wanted, others))
    label = Label.of(text)
    label = replace(label, clades=tuple(clades.nearest(each, listed) for each in label.clades))
    sides = {_side(each, wanted, others, key) for each in label.alternatives}
    if len(sides) == 1:
        return sides.pop()
    if "needs key" in sides:
        return "needs key"
    return "unclear" if sides & {"variant", "unclear"} else "unknown"


def side_alone(label: str, patterns: list[str], study: Study, key: Key) -> Side:
    """The side of a label, if the study's only variant had these `patterns`."""
    hashable = key if isinstance(key, _LoadedKey) else _LoadedKey(key)
    others, listed = tuple(study.reference_lineages), viruses.names_in(study)
    return _agreed_side(label, tuple(patterns), others, listed, hashable)


def side(label: str, study: Study, key: Key) -> Side:
    """Which group a label's rows are in, or why that cannot be told.

    Another of the study's `variants` is never in the reference, even if that is left open.
    """
    if (own := side_alone(label, study.variant_lineages, study, key)) == "variant":
        return own
    others = [side_alone(label, patterns, study, key) for patterns in study.variants.values()]
    if "variant" in others:
        return "neither"
    return next((each for each in (own, *others) if each in ("unclear", "needs key")), own)


def groups(lineage: pd.Series, study: Study) -> pd.Series:
    """A number for each row's `lineage`, which two share if they are in one of a study's groups."""
    key, each_variant = load_key(study), study.each_variant
    sides = [
        " ".join(side(label, each, key) for each in each_variant)
        for label in lineage.cat.categories
    ]
    numbers = pd.array(pd.factorize(pd.Series(sides, dtype=object))[0], "Int64")
    return pd.Series(numbers.take(lineage.cat.codes, allow_fill=True), lineage.index)
