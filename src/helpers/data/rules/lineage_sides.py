"""Lineages that cannot be placed on either side, or that land where the user may not expect."""

import numpy as np
import pandas as pd

from helpers.data import lineages
from helpers.data.reading.findings import some
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold
from helpers.study import pango

NO_SEQUENCE = (
    r".*(fail|insuffic|inconclusive|pending|await|low.?cov|coverage|quality|\bqc\b|unassign|"
    r"unclassif|undeterm|indeterm|invalid|reject|contamin|unsuccess|unable|untyp|unsequenc|"
    r"\b(no|not)[ _](call|result|data|lineage|seq|test|done|typ|assign|determ|avail)).*|nd|tbc"
)
TITLES = {"variant": "Variant", "reference": "Reference", "neither": "In neither list"}
COPY = f"{lineages.KEY_FILE} as the study's `alias_key`"
FETCH = f"Run `severity fetch` where there is a network, or name a copy of {COPY}."


def no_sequence(reading: Reading) -> None:
    """A sample that gave no sequence has no lineage, and so cannot be in the reference group."""
    if cells := reading.cells.get("lineage"):
        listed = [*map(fold, reading.study.variant_lineages + reading.study.reference_lineages)]
        failed = cells.matching(NO_SEQUENCE) & ~cells.texts.map(fold).isin(listed)
        reading.rewrite("lineage", failed, "", "No sequence, so status unknown")


def sides(reading: Reading) -> None:
    study, cells = reading.study, reading.cells.get("lineage")
    if not cells or not study.variant_lineages:
        return
    key, present = lineages.load_key(study), (cells.counts > 0) & (cells.texts != "")
    found = cells.texts[present].map(lambda label: lineages.side(label, study, key))
    found = found.reindex(cells.texts.index)
    if (lost := found == "needs key").any():
        aliases = some([(lineages.pango_name(t) or t).split(".")[0] for t in cells.texts[lost]])
        why = f"Pango's alias key, which would tell, is not here. {FETCH}"
        if key:
            why = f"Pango's alias key lacks {aliases}. Name a newer {COPY}."
        why += " Or list those lineages by name under `variant_lineages` or `reference_lineages`."
        fault = "a lineage that may descend from the variant"
        reading.question("lineage", cells.rows(lost), fault, why)
    if (unclear := found == "unclear").any():
        fault = "a name that does not say whether it is the variant"
        note = "or a Pango name, or Other for the reference group"
        mends = reading.relabel("lineage", unclear, "NA", note)
        reading.question("lineage", cells.rows(unclear), fault, "", *mends[:50])
    reading.incomplete |= bool((lost | unclear).any())
    for side, title in TITLES.items():
        counts = pd.Series(cells.counts, cells.texts.str.upper())[np.asarray(found == side)]
        counts = counts.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
        reading.lineages[title] = ", ".join(f"{name} {n:,}" for name, n in counts.items())
    outside = cells.texts[found.isin(["reference", "neither"])].map(lineages.pango_name).dropna()
    _surprises(reading, sorted(set(outside)), key)
    if study.reference_lineages:
        neither = cells.texts[found == "neither"].map(lineages.pango_name).dropna()
        _unplaced(reading, neither.tolist(), study.reference_lineages, key, "have no status")


def _unplaced(
    reading: Reading, names: list[str], patterns: list[str], key: pango.Key, so: str
) -> None:
    if unsure := [n for n in names if any(pango.matches(n, p, key) is None for p in patterns)]:
        reading.warn(
            f"**It is not known whether {some(unsure)} descend from the study's lineages,** as "
            f"Pango's alias key {'lacks them' if key else 'is not here'}. They {so}. {FETCH}"
        )


def _surprises(reading: Reading, names: list[str], key: pango.Key) -> None:
    """Of the lineages that are not the variant, those that a reader might think were."""
    study = reading.study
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
        reading.warn(
            f"**{some(mixed)} came from the variant by recombination,** which Pango does not "
            "count as descent. They are not the variant, unless `variant_lineages` lists them."
        )
    parents = [each.upper()[:-2] for each in study.variant_lineages if each.endswith(".*")]
    if left := [name for name in names if name in parents]:
        reading.warn(
            f"**{some(left)} is not read as the variant,** since {left[0]}.* is its descendants "
            f"alone. Write {left[0]}* for both."
        )
