"""Which of a study's groups each label of a lineage is in."""

import json
import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from helpers.data import sources
from helpers.data.reading.values import fold
from helpers.errors import InputError
from helpers.study import Study
from helpers.study.pango import NAME, PATTERN, WHO_NAMES, Key, descends, matches

KEY_FILE = "alias_key.json"
OTHERS = r"others?( .*)?|wild.?type|wt|ancestral|original|non[- ].+"
# Like AY.*, which means something even with no key: the names that start with AY.
WHOLE_ALIAS = r"(?![AB]\W|X)[A-Z]+\.?\*"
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
