"""Which virus a study is of. A name like C.1 means something else for each."""

import re
from functools import lru_cache

from helpers.study.clades import CLADE
from helpers.study.keys import Study
from helpers.study.pango import WHO_NAMES

SARS_COV_2, ANOTHER = "SARS-CoV-2", "another"
SUBTYPE = r"\bh\d+(n\d+)?(pdm.*)?\b|victoria|yamagata"
VIRUSES = {
    SARS_COV_2: r"sars.?cov|covid",
    "influenza": r"influenza|\bflu\b|grip+e",
    "RSV": r"\bh?rsv|\bvsr\b|\bvrs\b|s[iy]nc[iy][tc]ial",
    "mpox": r"\bmpo?xv?\b|monkey.?pox",
    ANOTHER: r"rh?inovirus|enterovirus|adenovirus|metapn?eumo|\bh?mpv\b|parainfluenza|bocavirus|"
    r"mycoplasma|\b(229e|oc43|nl63|hku1)\b|seasonal coronavirus|other (respiratory )?virus",
}
OTHERS_WORDS = ("subtype", "subclade", "genotype", "serotype", "serogroup")
_ROOTS = "|".join(re.escape(root) for roots in WHO_NAMES.values() for root in roots)
# Other viruses' names have one letter before the dot, and small numbers after it.
_ONLY_ITS_OWN = (
    rf"(?i)(?<![\w.])({'|'.join(WHO_NAMES)}|{CLADE}|{_ROOTS}|x[a-z]{{1,3}}|"
    r"(?!i)[a-z]{2}(?=\.\d|\.?\*)|q(?=\.)|[a-z](\.\d+)*\.([5-9]\d|\d{3}))(?!\w)"
)


def is_sars_cov_2(name: str) -> bool:
    """Whether a label or a pattern could only be of that virus."""
    start = re.fullmatch(r"([a-z]{3,})\*", name.casefold())  # as Omi* is
    is_who = start and any(each.startswith(start[1]) for each in WHO_NAMES)
    return bool(is_who or re.search(_ONLY_ITS_OWN, name))


def named_in(text: str) -> set[str]:
    found = {name for name, words in VIRUSES.items() if re.search(words, text.casefold())}
    return found | ({"influenza"} if re.search(SUBTYPE, text.casefold()) else set())


@lru_cache(64)
def _shown_by(names: tuple[str, ...], title: str) -> str:
    if any(map(is_sars_cov_2, names)):
        return SARS_COV_2
    named = named_in(" ".join([*names, title]))
    return named.pop() if len(named) == 1 else ""


def names_in(study: Study) -> tuple[str, ...]:
    """All that it calls its groups."""
    patterns = [each for group in study.variants.values() for each in group]
    patterns += [*study.variant_lineages, *study.reference_lineages]
    return (*patterns, study.variant_name, *study.variants, study.reference_name or "")


def virus_of(study: Study) -> str:
    """Its `virus`, or else the one that its names leave no doubt of; or else blank."""
    if study.virus:
        return next(iter(sorted(named_in(study.virus))), ANOTHER)
    shown = _shown_by(names_in(study), study.title)
    return shown or (ANOTHER if study.lineage_word in OTHERS_WORDS else "")
