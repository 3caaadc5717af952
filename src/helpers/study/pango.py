"""Pango's names for lineages: which of them a pattern takes in, across aliases."""

import re
from fnmatch import fnmatchcase

NAME = r"(?:[AB]|X[A-Z]{1,3})(?:\.\d+)*|[A-Z]{1,4}(?:\.\d+)+"
PATTERN = re.compile(rf"({NAME}|[A-WYZ][A-Z]?)(\.?\*)?")
WHO_NAMES = {
    "alpha": ["B.1.1.7"], "beta": ["B.1.351"], "gamma": ["P.1"], "delta": ["B.1.617.2"],
    "epsilon": ["B.1.427", "B.1.429"], "zeta": ["P.2"], "eta": ["B.1.525"], "theta": ["P.3"],
    "iota": ["B.1.526"], "kappa": ["B.1.617.1"], "lambda": ["C.37"], "mu": ["B.1.621"],
    "omicron": ["B.1.1.529"],
}  # fmt: skip
DEEPEST = 4  # a name has an alias and up to three numbers; past that it gets a new alias

# An alias stands for a full name, for "" if it is a root, or for the parents of a recombinant.
Key = dict[str, str | list[str]]
NO_ALIASES: Key = {"": ""}  # that of another virus. An empty key is Pango's, when it is not here


def spells(text: str, pattern: str) -> bool:
    """Whether a name in any system fits a pattern. A last star never cuts a number or a name short.

    So A.D.3.1* is not A.D.3.10, nor K* KP.2; but H1* is H1N1, as that has no dots to end at.
    """
    stem = pattern.removesuffix("*")
    if stem == pattern or not stem[-1:].isalnum() or re.search(r"[*?]|(?![iv]{3})[a-z]{3}$", stem):
        return fnmatchcase(text, pattern)
    follows = r"[^\W_]" if "." in stem else r"\d" if stem[-1].isdecimal() else "[a-z]"
    follows = "[c-z]" if re.search(r"\b[iv]+$", stem) else follows  # clade I has Ia and Ib
    return bool(re.match(rf"{re.escape(stem)}(?!{follows})", text))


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
    if ours[0] == theirs[0] or key == NO_ALIASES:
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
        return spells(name.casefold(), pattern.casefold())
    stem, star = found.groups()
    same = in_full(name, key) == in_full(stem, key)
    if not star:
        ours, theirs = name.split("."), stem.split(".")
        short, long = sorted([ours, theirs], key=len)
        unseen = not _is_root(in_full(short[0], key)[0]) and len(long) > DEEPEST
        unseen &= key != NO_ALIASES
        may_be_same = 1 < len(short) < len(long) and long[1 - len(short) :] == short[1:]
        return None if unseen and may_be_same else same
    if same:
        return star == "*" and bool(re.fullmatch(NAME, stem))
    return descends(name, stem, key)


def in_who_variant(name: str, root: str, key: Key) -> bool | None:
    """Whether a lineage has the WHO name of a `root`. So has a recombinant of two that have it."""
    first = in_full(name, key)[0]
    if not first.startswith("X"):
        return descends(name, root, key)
    if not (parents := key.get(first)):
        return None if root in WHO_NAMES["omicron"] else False  # the others left none of note
    rest = {alias: each for alias, each in key.items() if alias != first}
    inside = [in_who_variant(parent.removesuffix("*"), root, rest) for parent in parents]
    return False if False in inside else None if None in inside else True


def overlap(one: str, other: str, key: Key) -> bool:
    """Whether some lineage is known to match both patterns."""
    ours, theirs = (
        [f"{root}*" for root in WHO_NAMES.get(each.casefold(), [])] or [each.upper()]
        for each in (one.strip(), other.strip())
    )

    def reaches(wide: str, narrow: str) -> bool:
        if not (PATTERN.fullmatch(wide) and (found := PATTERN.fullmatch(narrow))):
            return wide == narrow or spells(narrow.casefold(), wide.casefold())
        stem, star = found.groups()
        return bool(matches(f"{stem}.1" if star == ".*" else stem, wide, key))

    return any(reaches(a, b) or reaches(b, a) for a in ours for b in theirs)


def short_name(parts: list[str], key: Key) -> str:
    """A name that is `in_full`, by its alias."""
    for length in range(len(parts) - 1, DEEPEST - 1, -1):
        full = ".".join(parts[:length])
        if alias := next((each for each in key if key[each] == full), None):
            return ".".join([alias, *parts[length:]])
    return ".".join(parts)
