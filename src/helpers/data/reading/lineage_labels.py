"""What a label in a column of lineages says, in whichever system of names it is."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Self

from helpers.data.reading.values import fold
from helpers.study import Study
from helpers.study.pango import NAME, PATTERN, WHO_NAMES, Key, in_who_variant

OTHERS = r"others?( .*)?|wild.?type|wt|ancestral|original|non[- ].+|not (?!detect).+"
NEGATIVE = r"neg|negati(ve?|v[oa]|f)|négatif|(not|non|no|un) ?-?detect(ed|ado|é)|no virus.*"
CLADE = r"(?:19|2\d|3\d)[a-z]"  # Nextstrain's, such as 21K
_NEGATION = r"\b(non|not|except|than|without|excl\w*)\b"
_GROUP = r"\*|like\b|\.x\b|\bsub.?lineages?\b|\bdescendants?\b"
_SUBTYPE = r"\bh\d+(n\d+)?(pdm.*)?\b|victoria|yamagata"
VIRUSES = {
    "SARS-CoV-2": r"sars.?cov|covid",
    "influenza": r"influenza|\bflu\b|grip+e",
    "RSV": r"\bh?rsv|\bvsr\b|\bvrs\b|s[iy]nc[iy][tc]ial",
    "another": r"rh?inovirus|enterovirus|adenovirus|metapn?eumo|\bh?mpv\b|parainfluenza|bocavirus|"
    r"mycoplasma|\b(229e|oc43|nl63|hku1)\b|seasonal coronavirus|other (respiratory )?virus",
}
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
    rf"{'|'.join(WHO_NAMES)}|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|{CLADE}|{_SUBTYPE}|"
    r"[a-z]{1,4}(\.\d+)+|x[a-z]{1,3}|(voc|vui|v)-?\d\d[a-z]{3}-\d\d|"
    r"[a-z]{0,3}\d+[a-z]\w*(\.\w+)+|[a-z](\.[a-z])+(\.\d+)+"
)
_WHOLE = (
    r"[ab]|[ab]\.d|wild.?type|wt|ancestral|original|old|new|previous|reference|recombinants?|"
    rf"(others?|non|not)(\W+({_NOUN}))+\W*|others?|({_NOUN})\W+([a-m]|[1-9]\d?[a-z]?|[iv]+[ab]?)"
)


def is_name(label: str, own: Iterable[str]) -> bool:
    """Whether a label is of a lineage, in a known system of names or in the study's `own`.

    There is no end to the ways of saying that a sample failed, so it is names that are recognised.
    """
    text, patterns = fold(label), [each for each in map(fold, own) if each.strip("*")]
    if any(fnmatchcase(text, each) for each in patterns):
        return True
    stems = [re.escape(each.rstrip(".*")) for each in patterns if re.search(r"[^\W\d]", each)]
    siblings = [re.sub(r"\d+", r"\\d+", each) for each in stems]  # as V2 is to V1
    ours = [rf"{each}(\W+like| ?\(.*\))?" for each in siblings]
    names = "|".join([_WHOLE, rf"({_KNOWN})(?![^\W_]).*", *ours])
    return bool(re.fullmatch(rf"{_BEFORE}({names})", text))


def _pango_names(text: str) -> list[str]:
    """Those in a label, where BA.4/5 is BA.4 and BA.5."""
    if re.fullmatch(NAME, text):
        return [text]
    names = []
    for name, more in re.findall(
        r"\b([A-Z]+(?:\.\d+)+|X[A-Z]{1,3}\b)((?: ?/ ?\.?\d[\d.]*)*)", text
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
            tuple(names or [WHO_NAMES[each] for each in who]),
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
        is_whole = self.is_who_alone or bool(self.names and re.search(_GROUP, self.text))
        return is_whole and not self.is_other

    @property
    def virus(self) -> str:
        """The virus that it names, if it names one and no lineage."""
        named = [name for name, words in VIRUSES.items() if re.search(words, self.text)]
        if self.names or not named:
            return ""
        return "" if re.search(_SUBTYPE, self.text) and named == ["influenza"] else named[-1]


def pango_name(label: str) -> str | None:
    """The one lineage that a label gives, as in BA.1, Omicron (BA.1-like) or Delta."""
    names = Label.of(label).names
    return names[0] if len(names) == 1 else None


def virus_of(label: str) -> str:
    """The virus that a label or a pattern shows itself to be of, if any."""
    found = Label.of(label)
    is_pango = PATTERN.fullmatch(found.text.upper()) and len(found.text.strip("*")) > 1
    if is_pango or found.clades or any(len(name) > 1 for name in found.names):
        return "SARS-CoV-2"
    return found.virus or ("influenza" if re.search(_SUBTYPE, found.text) else "")


def viruses_of(study: Study) -> set[str]:
    """The viruses that a study's own names show it to be about."""
    names = [*study.reference_lineages, study.reference_name or ""]
    for each in study.each_variant:
        names += [each.variant_name, *each.variant_lineages]
    return set(filter(None, map(virus_of, names)))


def _in_pango(label: Label, key: Key) -> tuple[str, ...]:
    return label.names


def _as_clade(label: Label, key: Key) -> tuple[str, ...]:
    return tuple(each.upper() for each in label.clades)


def _in_who(label: Label, key: Key) -> tuple[str, ...]:
    def is_under(root: str) -> bool:
        return bool(label.names) and all(in_who_variant(name, root, key) for name in label.names)

    found = [label.who] if label.who else [who for who, root in WHO_NAMES.items() if is_under(root)]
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
