"""Nextstrain's clades of SARS-CoV-2. Each is a group, which takes in the clades under it."""

import csv
import re
from collections.abc import Container
from functools import cache

from helpers.environment.files import BOOK_ROOT
from helpers.study.pango import Key, descends

CLADE = r"(?:19|2\d|3\d)[a-z]"  # such as 21K


@cache
def _table() -> dict[str, dict[str, str]]:
    lines = (BOOK_ROOT / "data" / "clades.tsv").read_text("utf-8").splitlines()
    return {row["clade"].lower(): row for row in csv.DictReader(lines, delimiter="\t")}


def as_clade(pattern: str) -> str:
    """The clade that a folded `pattern` names, as 22b and 22b (ba.5) do; or else the pattern."""
    found = re.fullmatch(rf"({CLADE})(\*| ?\(.*\))?", pattern)
    return found[1] if found else pattern


def is_placed(clade: str, above: str) -> bool:
    """Whether it is known if a `clade` is under another. None is under a later one."""
    return clade in _table() or clade <= above


def nearest(clade: str, listed: Container[str]) -> str:
    """The `clade`, or else the closest of its ancestors, that is `listed`; failing that, itself."""
    each = clade
    while each and each not in listed:
        each = _table().get(each, {}).get("parent", "").lower()
    return each or clade


def is_carved_out(name: str, root: str, key: Key) -> bool:
    """Whether a lineage under a clade's `root` is known to be in a further clade."""
    roots = [row["lineage"] for row in _table().values() if row["lineage"] not in ("", root)]
    return any(descends(each, root, key) and descends(name, each, key) for each in roots)
