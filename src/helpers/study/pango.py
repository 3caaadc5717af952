"""Pango's names for lineages: which of them a pattern takes in, across aliases."""

import re
from fnmatch import fnmatchcase

NAME = r"(?:[AB]|X[A-Z]{1,3})(?:\.\d+)*|[A-Z]{1,4}(?:\.\d+)+"
PATTERN = re.compile(rf"({NAME}|[A-WYZ][A-Z]?)(\.?\*)?")
WHO_NAMES = {
    "alpha": "B.1.1.7", "beta": "B.1.351", "gamma": "P.1", "delta": "B.1.617.2",
    "omicron": "B.1.1.529",
}  # fmt: skip
DEEPEST = 4  # a name has an alias and up to three numbers; past that it gets a new alias

# An alias stands for a full name, for "" if it is a root, or for the parents of a recombinant.
Key = dict[str, str | list[str]]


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
