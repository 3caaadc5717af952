"""What a label in a column of lineages says, in whichever system of names it is."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from helpers.data.reading.values import fold
from helpers.study import Study
from helpers.study.clades import CLADE
from helpers.study.pango import NAME, PATTERN, WHO_NAMES, Key, in_who_variant, spells
from helpers.study.viruses import (
    ANOTHER,
    SUBTYPE,
    VIRUSES,
    is_sars_cov_2,
    named_in,
    names_in,
    virus_of,
)

OTHERS = r"others?( .*)?|wild.?type|wt|ancestral|original|non[- ].+|not (?!detect).+"
NEGATIVE = r"neg|negati(ve?|v[oa]|f)|négatif|(not|non|no|un) ?-?detect(ed|ado|é)|no virus.*"
_NEGATION = r"\b(non|not|except|than|without|excl\w*)\b"
_GROUP = r"\*|like\b|\.x\b|\bsub.?lineages?\b|\bdescendants?\b"
# A name may follow these words, but no others: "Not Delta" has one, and "not sure if Delta" none.
_NOUN = (
    r"varian\w+|(sub.?)?(lineage|clade|type)s?|(geno|sero)type|serogroup|group|strains?|"
    r"recombinants?|vo[ci]s?"
)
_BEFORE = (
    rf"(({_NOUN}|others?|than|non|not|except|probable|likely|pango|influenza|flu|h?rsv|"
    r"sars.?cov.?2|[ab])\W+)*"
)
_KNOWN = (
    rf"{'|'.join(WHO_NAMES)}|{CLADE}|{SUBTYPE}|"
    r"[a-z]{1,4}(\.\d+)+|x[a-z]{1,3}|(voc|vui|v)-?\d\d[a-z]{3}-\d\d|"
    r"[a-z]{0,3}\d+[a-z]\w*(\.\w+)+|[a-z](\.[a-z])+(\.\d+)+"
)
_WHOLE = (
    r"[ab]|[ab]\.d|i{1,2}[ab]|wild.?type|wt|ancestral|original|old|new|previous|reference|recombinants?|"
    rf"(others?|non|not)(\W+({_NOUN}))+\W*|others?|({_NOUN})\W+([a-m]|[1-9]\d?[a-z]?|[iv]+[ab]?)"
)


def is_name(label: str, own: Iterable[str]) -> bool:
    """Whether a label is of a lineage, in a known system of names or in the study's `own`.

    There is no end to the ways of saying that a sample failed, so it is names that are recognised.
    """
    text, patterns = fold(label), [each for each in map(fold, own) if each.strip("*")]
    if any(spells(text, each) for each in patterns):
        return True
    stems = [re.escape(each.rstrip(".*")) for each in patterns if re.search(r"[^\W\d]", each)]
    siblings = [re.sub(r"\d+", r"\\d+", each) for each in stems]  # as V2 is to V1
    ours = [rf"{each}(\W+like| ?\(.*\))?" for each in siblings]
    if not any(map(is_sars_cov_2, patterns)) and any(
        re.match(r"[a-z](\.\d|\*|$)", p) for p in patterns
    ):
        ours += ["[a-m]"] * any(re.search(r"[.*]", each) for each in patterns)  # as J is to K*
    names = "|".join([_WHOLE, rf"({_KNOWN})(?![^\W_]).*", *ours])
    return bool(re.fullmatch(rf"{_BEFORE}({names})", text))


def _pango_names(text: str) -> list[str]:
    """Those in a label, where BA.4/5 is BA.4 and BA.5."""
    if re.fullmatch(NAME, text):
        return [text]
    names = []
    for name, more in re.findall(
        r"(?<!\w)(?<!\w\.)([A-Z]+(?:\.\d+)+|X[A-Z]{1,3}\b)((?: ?/ ?\.?\d[\d.]*)*)", text
    ):
        siblings = [f"{name.rpartition('.')[0]}.{end}" for end in re.findall(r"\d[\d.]*", more)]
        names += [each for each in [name, *siblings] if re.fullmatch(NAME, each)]
    return list(dict.fromkeys(names))


@dataclass(frozen=True)
class Label:
    """A folded `text`, with the Pango `names`, the `who` name and the `clades` that are in it.

    One that `is_who_alone` has no Pango name but that of the WHO name's root.
    """

    text: str
    names: tuple[str, ...] = ()
    who: str = ""
    clades: tuple[str, ...] = ()
    is_who_alone: bool = False

    @classmethod
    def of(cls, label: str) -> Self:
        if re.search(_NEGATION, text := fold(label)):  # its names are what it is not
            return cls(text)
        who = [each for each in WHO_NAMES if re.search(rf"\b{each}\b", text)]
        names = _pango_names(text.upper())
        return cls(
            text,
            tuple(names or [root for each in who for root in WHO_NAMES[each]]),
            who[0] if len(who) == 1 else "",
            tuple(re.findall(rf"\b{CLADE}\b", text)),
            bool(who and not names),
        )

    @property
    def alternatives(self) -> list[Self]:
        """The same label with each of its names alone."""
        return [replace(self, names=(name,)) for name in self.names] or [self]

    @property
    def is_other(self) -> bool:
        return bool(re.fullmatch(OTHERS, self.text))

    @property
    def is_group(self) -> bool:
        """Whether it stands for a lineage with all its descendants. "Other BA.2" does not."""
        is_whole = self.is_who_alone or bool(
            self.names and (self.clades or re.search(_GROUP, self.text))
        )
        return is_whole and not self.is_other

    @property
    def virus(self) -> str:
        """The virus that it names, if it names one and no lineage."""
        named = [name for name, words in VIRUSES.items() if re.search(words, self.text)]
        if self.names or not named:
            return ""
        return "" if re.search(SUBTYPE, self.text) and named == ["influenza"] else named[-1]


def pango_name(label: str) -> str | None:
    """The one lineage that a label gives, as in BA.1, Omicron (BA.1-like) or Delta."""
    names = Label.of(label).names
    return names[0] if len(names) == 1 else None


def viruses_of(study: Study) -> set[str]:
    """Those that a study is about: its own, and any that it names for a group."""
    return {virus_of(study), *named_in(" ".join(names_in(study)))} - {"", ANOTHER}


def _in_pango(label: Label, key: Key) -> tuple[str, ...]:
    return label.names


def _as_clade(label: Label, key: Key) -> tuple[str, ...]:
    return tuple(each.upper() for each in label.clades)


def _in_who(label: Label, key: Key) -> tuple[str, ...]:
    def is_under(roots: list[str]) -> bool:
        under = [any(in_who_variant(name, root, key) for root in roots) for name in label.names]
        return bool(under) and all(under)

    found = (
        [label.who] if label.who else [who for who, roots in WHO_NAMES.items() if is_under(roots)]
    )
    return tuple(each.capitalize() for each in found)


def in_one_system(texts: Iterable[str], patterns: list[str], key: Key) -> dict[str, str]:
    """Each label's one name in the system of the `patterns`, if the file uses it at all."""
    labels = {text: label for text in texts if not (label := Label.of(text)).is_other}
    patterns = [fold(each) for each in patterns]
    if all(re.fullmatch(CLADE, each) for each in patterns):
        translate, is_used = _as_clade, True
    elif all(each in WHO_NAMES for each in patterns):
        translate, is_used = _in_who, any(each.text in WHO_NAMES for each in labels.values())
    else:
        is_pango = all(PATTERN.fullmatch(each.upper()) for each in patterns)
        has_pango = any(each.names and not each.is_who_alone for each in labels.values())
        translate, is_used = _in_pango, is_pango and has_pango
    names = {text: translate(label, key) for text, label in labels.items() if is_used}
    return {text: found[0] for text, found in names.items() if len(found) == 1}
