"""What a set of cases is made of: its lineages, in groups that are large enough to show."""

import pandas as pd

from helpers.data.cohorts.marker import is_typed
from helpers.data.reading import lineages
from helpers.data.reading.lineage_labels import Label
from helpers.study import Study, pango

LEAST_SHARE, RARER = 0.05, "Rarer ones"


def _families(counts: pd.Series, least: float, key: pango.Key) -> dict[str, str]:
    """The group of each label. One with under `least` cases joins its parent, and so on up.

    A label with no dots has no parent. Those that never reach `least` are one group.
    """
    waiting: dict[tuple[str, ...], list[str]] = {}
    for text in counts.index:
        label = Label.of(text)
        is_pango = len(label.names) == 1 and not label.is_who_alone
        full = pango.in_full(label.names[0], key) if is_pango else [text]
        if key == pango.NO_ALIASES and lineages.DOTTED.fullmatch(label.text):
            full = text.split(".")
        waiting.setdefault(tuple(full), []).append(text)
    groups, size = dict[str, str](), counts.to_dict()
    for depth in range(max(map(len, waiting), default=0), 0, -1):
        for family in [each for each in waiting if len(each) == depth]:
            labels = waiting.pop(family)
            if sum(map(size.__getitem__, labels)) >= least:
                name = labels[0] if len(labels) == 1 else pango.short_name(list(family), key)
                groups |= dict.fromkeys(labels, name)
            elif depth > 1:
                waiting.setdefault(family[:-1], []).extend(labels)
    return {text: groups.get(text, RARER) for text in counts.index}


def parts(lineage: pd.Series, study: Study, total: int | None = None) -> pd.Series:
    """Each row's group, with the commonest first. A group needs a twentieth of the `total`."""
    counts = lineage.value_counts().loc[lambda found: found > 0]
    least = max(LEAST_SHARE * (total or counts.sum()), study.least_shown)
    groups = _families(counts, least, lineages.load_key(study))
    sizes = counts.groupby(counts.index.astype(str).map(groups)).sum()
    order = sorted(sizes.index, key=lambda name: (name == RARER, -sizes[name], name))
    by_code = pd.Categorical(lineage.cat.categories.map(groups.get), order)
    return pd.Series(by_code.take(lineage.cat.codes, allow_fill=True), lineage.index)


def lineage_groups(rows: pd.DataFrame, study: Study) -> pd.Series:
    """The group of each typed test in `rows`: the `study`'s variants, its reference, and the rest.

    The reference comes first. If it is left open, its parts stand in its place.
    """
    if study.variant_marker != "lineage":
        codes = rows["variant"].fillna(-1).to_numpy("int8")
        names = [study.compared_with, study.variant_name]
        return pd.Series(pd.Categorical.from_codes(codes, names), rows.index)
    key, labels = lineages.load_key(study), rows["lineage"].cat.categories
    named = {
        label: each.variant_name
        for each in study.each_variant
        for label in labels
        if lineages.side(label, each, key) == "variant"
    }
    group = rows["lineage"].map(named).astype(object)
    if study.reference_lineages:
        group = group.mask(rows["variant"] == 0, study.compared_with)
    typed = is_typed(rows)
    rest = parts(rows["lineage"].where(typed & group.isna()), study, int(typed.sum()))
    first = [study.compared_with] if study.reference_lineages else list(rest.cat.categories[:1])
    variants = [each.variant_name for each in study.each_variant]
    order = list(dict.fromkeys([*first, *variants, *rest.cat.categories]))
    return group.where(group.notna(), rest.astype(object)).astype(pd.CategoricalDtype(order))
