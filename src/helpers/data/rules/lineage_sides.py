"""Lineages that cannot be placed on either side, or that land where the user may not expect."""

import re

import numpy as np
import pandas as pd

from helpers.data.dataset import Doubt
from helpers.data.reading import lineages
from helpers.data.reading.findings import Mend, some
from helpers.data.reading.lineage_labels import (
    NEGATIVE,
    Label,
    in_one_system,
    is_name,
    pango_name,
    viruses_of,
)
from helpers.data.reading.state import MOST_LABELS_SUGGESTED, Reading
from helpers.data.reading.values import fold
from helpers.study import Study, pango, variants, viruses
from helpers.study.assumptions import LEAVE_OUT

# The usual ways to say so. One that is not here is asked about, and never taken for a lineage.
NO_SEQUENCE = (
    r".*(fail|insuf+i[cs]|inconclusive|pending|await|low.?cov|coverage|quality|\bqc\b|unassign|"
    r"unclassif|undeterm|indeterm|invalid|reject|contamin|unsuccess|unable|un(sub)?typ|unsequenc|"
    r"\b(no|not)[ _](call|result|data|lineage|seq|test|done|(sub)?typ|assign|determ|avail|enough)|"
    r"too (high|low|few|little|weak)|(high|low) (ct|viral)|inadequate|cancel|in progress|"
    r"[ée]chec|en attente|fallid|pendiente|fehlgeschlagen|ausstehend).*|"
    r"c[tq]([\W_\d].*)?|nd|tb[cd]|qns|void|error|x{2,}|-\d+|\W+"
)
WORDS = [rf"(?!(?i:{NEGATIVE})$){word}" for word in ("[A-Z]{3,}", "[A-Z][a-z]{2,}", "[a-z]{3,}")]
# A column may only say whether it is the variant: its label, and the reference's.
ANSWERS = [(r"\d+", r"\d+"), (r"(?i)y|yes|true|detected|pos\w*", rf"(?i)n|no|false|{NEGATIVE}")]
MANY_UNPLACED = 0.1
UNTYPED = "No sequence, so status unknown"
TITLES = {"reference": "Reference", "neither": "In neither list", "unknown": "Could be any"}
COPY = f"{lineages.KEY_FILE} as the study's `alias_key`"
FETCH = f"Run `severity fetch` where there is a network, or name a copy of {COPY}."


def _listed(study: Study) -> list[str]:
    lists = [study.reference_lineages, *(each.variant_lineages for each in study.each_variant)]
    return [fold(pattern) for patterns in lists for pattern in patterns]


def which_virus(reading: Reading) -> None:
    """C.1 comes from B.1 by Pango's aliases, and not in influenza. The study may show neither."""
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages or viruses.virus_of(study):
        return
    keys = lineages.pango_key(study), lineages.load_key(study)

    def turns_on_it(label: str) -> bool:
        sides = [[lineages.side(label, each, key) for each in study.each_variant] for key in keys]
        is_placed = {"variant", "reference"} >= set(sides[0]) and Label.of(label).names
        return sides[0] != sides[1] and bool(is_placed or viruses.is_sars_cov_2(label))

    labels = cells.texts[(cells.counts > 0) & (cells.texts != "")]
    if (rows := cells.rows(cells.texts.isin(labels[labels.map(turns_on_it).astype(bool)]))).any():
        is_likely = labels.map(viruses.is_sars_cov_2).any()
        first, note = ("SARS-CoV-2", "or another") if is_likely else ("another", "or SARS-CoV-2")
        why = (
            "Pango's aliases hold only for SARS-CoV-2, and the study's names could be any virus's."
        )
        mend = Mend(("virus",), first, f"{note}; influenza, RSV and mpox are known by name")
        reading.question("lineage", rows, "a lineage whose side depends on the virus", why, mend)


def not_cases(reading: Reading) -> None:
    """A panel's column may hold every result. These are not cases whose lineage is missing."""
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages or reading.kind == "sequences":
        return
    unlisted, ours = ~cells.texts.map(fold).isin(_listed(study)), viruses_of(study)
    # With an open reference, it may be the variant that was not detected. `sides` then asks.
    negative = unlisted & cells.matching(NEGATIVE) & bool(study.reference_lineages)
    reading.leave_out("A negative or void test", cells.rows(negative), is_loss=False)
    # Only by its words: influenza's subclades, such as J.2, look like Pango's names.
    virus = cells.texts.map(lambda text: Label.of(text).virus)
    another = unlisted & (virus != "") & ~virus.isin(ours) & bool(ours)
    reading.leave_out("A test that found another virus", cells.rows(another), is_loss=False)


def no_sequence(reading: Reading) -> None:
    """A sample that gave no sequence has no lineage, and so cannot be in the reference group.

    Omicron (Unassigned) is surely Omicron, which is enough for some studies.
    """
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells:
        return
    # The study's `labels` may translate a remark as Failed. QC.1 is a lineage.
    failed = cells.texts.str.fullmatch(rf"(?![a-z]+(\.\d+)+$)({NO_SEQUENCE})", case=False)
    failed &= cells.open | (cells.texts != cells.given)
    if not any(map(str.isdigit, _listed(study))):
        failed |= cells.matching(r"0+(\.0+)?")
    failed &= ~cells.texts.map(fold).isin(_listed(study))
    partly = cells.texts[cells.matching(rf"({'|'.join(pango.WHO_NAMES)}) \(unassigned\)")]
    if len(partly) and study.variant_lineages:
        key = lineages.load_key(study)
        placed = partly.map(lambda label: lineages.side(label, study, key))
        failed &= ~cells.texts.isin(partly[placed.isin(["variant", "reference", "neither"])])
    reading.rewrite("lineage", failed, "", UNTYPED)


def _invented(labels: pd.Series, side: pd.Series, odd: pd.Series, study: Study) -> list[str]:
    """Of the `odd` labels, those that pass for names by being written as the variant's is."""
    variants = labels[side == "variant"]

    def alike(forms: list[tuple[str, str]]) -> list[str]:
        others = labels[odd & side.isin(["reference", "neither"])]
        fitting = [theirs for ours, theirs in forms if variants.str.fullmatch(ours).any()]
        return [each for each in others if any(re.fullmatch(form, each) for form in fitting)]

    words = [(form, form) for form in WORDS]
    if study.reference_lineages:  # so they cannot join it
        return alike(words)
    # The variant is compared with something. If just one label could be that, it is.
    found = alike([*words, *ANSWERS])
    has_reference = (~odd & (side == "reference")).any()
    return [] if has_reference or len(set(map(fold, found))) > 1 else found


def not_names(reading: Reading) -> None:
    """A remark or a code in place of a lineage would join the reference, with its mild cases."""
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages:
        return
    labels, key = cells.texts[(cells.counts > 0) & (cells.texts != "")], lineages.load_key(study)
    own = [*_listed(study), *(each.variant_name for each in study.each_variant)]
    own.append(study.reference_name or "")
    side = labels.map(lambda label: lineages.side(label, study, key))
    odd = ~labels.map(lambda label: is_name(label, own)).astype(bool) & cells.open[labels.index]
    # Of a virus or a negative test, `sides` has a better question.
    is_result = labels.map(lambda t: bool(Label.of(t).virus or re.fullmatch(NEGATIVE, fold(t))))
    odd &= ~(is_result & (side == "unclear"))
    odd &= ~labels.isin(_invented(labels, side, odd, study))
    asked = odd & (side != "unknown") & (not reading.assume.unknown_lineages)
    texts = cells.texts.index
    reading.rewrite("lineage", texts.isin(labels.index[odd & ~asked]), "", UNTYPED)
    if not (doubtful := texts.isin(labels.index[asked])).any():
        return
    mends = reading.relabel("lineage", doubtful, "NA", "or the same name again, if it is a lineage")
    if len(mends) > MOST_LABELS_SUGGESTED:
        mends = [reading.setting("unknown_lineages", "untyped", "if none of them is a lineage")]
    why = "If it means that there was no result, it must not be counted as a lineage."
    reading.question("lineage", cells.rows(doubtful), "a label that may be no lineage", why, *mends)
    cells.texts = cells.texts.mask(doubtful, "")
    reading.incomplete = True


def _list_sides(reading: Reading, titles: pd.Series) -> None:
    """The labels under each title, for `severity check`."""
    cells = reading.cells["lineage"]
    names = [f"Variant {name}" for name in reading.study.variants] or ["Variant"]
    for title in [*names, *TITLES.values()]:
        counts = pd.Series(cells.counts, cells.texts.str.upper())[np.asarray(titles == title)]
        counts = counts.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
        reading.lineages[title] = ", ".join(f"{name} {n:,}" for name, n in counts.items())


def _each_variant(reading: Reading, titles: pd.Series, key: pango.Key) -> None:
    """Put each variant's labels under its title, and refuse any that are in two groups."""
    study, cells = reading.study, reading.cells["lineage"]
    labels, groups = cells.texts[titles.notna()], pd.Series(0, cells.texts.index)

    def sides_under(patterns: list[str]) -> pd.Series:
        return labels.map(lambda label: lineages.side_alone(label, patterns, study, key))

    if study.variants and study.reference_lineages:
        groups[labels.index] += sides_under(study.reference_lineages) == "variant"
    for each in study.each_variant:
        sides = sides_under(each.variant_lineages)
        own = labels.index[sides == "variant"]
        titles[own] = f"Variant {each.variant_name}" if study.variants else "Variant"
        groups[own] += 1
        if len(study.variants) > 1 and own.empty:
            name = each.variant_name
            none = f"**No row is {name}.** If some should be, check `variants.{name}`."
            reading.warn(Doubt(none, variant=name))
        outside = labels[sides.isin(["reference", "neither"])].map(pango_name).dropna()
        _surprises(reading, each, sorted(set(outside)), key)
    for overlap in (known := variants.overlaps(study.variants, study.reference_lineages, key)):
        reading.refuse(f"In the study, {overlap}")
    if (groups > 1).any() and not known:
        fault = "a lineage that two of `variants` and `reference_lineages` take in, so they overlap"
        reading.question("lineage", cells.rows(groups > 1), fault, f"{variants.APART}.")


def sides(reading: Reading) -> None:
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages:
        return
    key, present = lineages.load_key(study), (cells.counts > 0) & (cells.texts != "")
    found = cells.texts[present].map(lambda label: lineages.side(label, study, key))
    found = found.reindex(cells.texts.index).astype(object)
    if (lost := found == "needs key").any():
        aliases = some([(pango_name(t) or t).split(".")[0] for t in cells.texts[lost]])
        why = f"Pango's alias key, which would tell, is not here. {FETCH}"
        if key:
            why = f"Pango's alias key lacks {aliases}. Name a newer {COPY}."
        why += " Or list those lineages by name under `variant_lineages` or `reference_lineages`."
        fault = "a lineage that may descend from the variant"
        reading.question("lineage", cells.rows(lost), fault, why)
    if (unclear := found == "unclear").any():
        fault = "a name that does not say whether it is the variant"
        note = "or a name like the study's own, or Other for the reference group"
        negative = unclear & cells.matching(NEGATIVE)
        mends = reading.relabel("lineage", unclear & ~negative, "NA", note)
        mends += reading.relabel("lineage", negative, LEAVE_OUT, "or Other, if they are cases")
        reading.question("lineage", cells.rows(unclear), fault, "", *mends[:50])
    reading.incomplete |= bool((lost | unclear).any())
    titles = found.map(lambda side: TITLES.get(side, side)).astype(object)
    _each_variant(reading, titles, key)
    _list_sides(reading, titles)
    if cells.counts[found == "unknown"].sum() > MANY_UNPLACED * cells.counts[present].sum():
        said = "**Over a tenth of the lineages could be on either side,** so they are not compared."
        reading.warn(Doubt(f"{said} `labels` can give them the study's own names.", grave=False))
    if key == pango.NO_ALIASES and any(
        re.match(r"[a-z](\.\d|\*)", each) for each in _listed(study)
    ):
        reading.lineages["Aliases"] = "none is known for this virus, so list any that belongs"
    if study.reference_lineages and not reading.incomplete and "reference" not in set(found):
        reading.warn("**No row is in the reference group.** Check `reference_lineages`.")
    if study.reference_lineages:
        neither = cells.texts[found == "neither"].map(pango_name).dropna()
        _unplaced(reading, neither.tolist(), study.reference_lineages, key, "have no status")


def one_system(reading: Reading) -> None:
    """Where laboratories name a lineage in several ways, it would count as several lineages."""
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages or reading.incomplete:
        return
    key, studies = lineages.load_key(study), study.each_variant
    patterns = [pattern for each in studies for pattern in each.variant_lineages]
    names = {
        text: name
        for text, name in in_one_system(cells.texts[cells.counts > 0], patterns, key).items()
        if fold(name) != fold(text)
        and all(lineages.side(text, s, key) == lineages.side(name, s, key) for s in studies)
    }
    what = "Lineage written in the study's own system of names"
    reading.rewrite("lineage", cells.texts.isin(names), cells.texts.map(names), what)


def _unplaced(
    reading: Reading, names: list[str], patterns: list[str], key: pango.Key, so: str
) -> None:
    if unsure := [n for n in names if any(pango.matches(n, p, key) is None for p in patterns)]:
        reading.warn(
            "**It is not known whether some lineages descend from the study's,** as "
            f"Pango's alias key {'lacks them' if key else 'is not here'}. They {so}. {FETCH}",
            where=some(unsure),
        )


def _surprises(reading: Reading, study: Study, names: list[str], key: pango.Key) -> None:
    """Of the lineages that are not the variant, those that a reader might think were."""
    variant = study.variant_name if study.variants else ""
    listing = f"variants.{variant}" if variant else "variant_lineages"
    names = [name for name in names if name not in map(str.upper, study.reference_lineages)]
    if not study.reference_lineages:
        _unplaced(reading, names, study.variant_lineages, key, "are in the reference group")

    def is_variant(name: str) -> bool:
        name = name.removesuffix("*")
        parents = key.get(pango.in_full(name, key)[0], "")
        if any(pango.matches(name, each, key) for each in study.variant_lineages):
            return True
        is_recombinant = isinstance(parents, list) and bool(parents) and name not in parents
        return is_recombinant and all(map(is_variant, parents))

    if mixed := list(filter(is_variant, names)):
        doubt = (
            f"**{some(mixed)} came from the variant by recombination,** which Pango does not "
            f"count as descent. They are not the variant, unless `{listing}` lists them."
        )
        reading.warn(Doubt(doubt, variant=variant))
    parents = [each.upper()[:-2] for each in study.variant_lineages if each.endswith(".*")]
    if left := [name for name in names if name in parents]:
        doubt = (
            f"**{some(left)} is not read as the variant,** since {left[0]}.* is its descendants "
            f"alone. Write {left[0]}* for both."
        )
        reading.warn(Doubt(doubt, variant=variant))
