"""A study's `variants`: the first of them leads, and none may share a lineage."""

from collections.abc import Mapping
from itertools import combinations, product
from typing import Any

from helpers.environment.sentences import slug
from helpers.study import pango

MOST_VARIANTS = 12
APART = "A lineage can be in only one group. Narrow one of the patterns"


def with_leader(keys: Any) -> Any:
    """The keys of a study of one variant, as its first of `variants` implies them."""
    if not (isinstance(keys, dict) and isinstance(named := keys.get("variants"), dict) and named):
        return keys
    name, patterns = next(iter(named.items()))
    return {"variant_name": name, "variant_lineages": patterns, "variant_marker": "lineage"} | keys


def groups(variants: Mapping[str, list[str]], reference: list[str]) -> dict[str, list[str]]:
    """The patterns of each group, by its key in the study."""
    named = {f"variants.{name}": patterns for name, patterns in variants.items()}
    return named | {"reference_lineages": reference} if variants else {}


def overlaps(variants: Mapping[str, list[str]], reference: list[str], key: pango.Key) -> list[str]:
    return [
        f"`{one}` and `{other}` overlap: {ours} and {theirs} take in the same lineage. {APART}."
        for (one, first), (other, second) in combinations(groups(variants, reference).items(), 2)
        for ours, theirs in product(first, second)
        if pango.overlap(ours, theirs, key)
    ]


def faults(variants: Mapping[str, list[str]], reference: list[str]) -> list[str]:
    """What is wrong with them, as far as can be told without Pango's aliases."""
    found = [
        f"`variants.{name}` needs its lineages, such as [BA.1*]."
        for name, patterns in variants.items()
        if not any(patterns)
    ]
    found += [f"`variants.{name}` needs a letter or digit." for name in variants if not slug(name)]
    found += [
        f"`variants` has {one} and {other}, which would share the id `{slug(one)}`. Rename one."
        for one, other in combinations(variants, 2)
        if slug(one) == slug(other)
    ]
    if len(variants) > MOST_VARIANTS:
        found.append(f"`variants` may have at most {MOST_VARIANTS}. Group them, or make two books.")
    return found or overlaps(variants, reference, {})
