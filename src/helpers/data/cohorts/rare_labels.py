"""Labels that could name someone. They go as a file is loaded, so that no page can print one."""

import pandas as pd

from helpers.data.dataset import BLANK, Dataset
from helpers.data.reading.named import column_for, schema_for
from helpers.data.reading.schema import DOSES
from helpers.study import Kind, Study, terms

OTHER = "Other"
OUR_WORDS = {"Yes", "No", "Unknown", BLANK, OTHER, *DOSES}
PLACES = {"area", "upper_area", "trust"}


def _renaming(rows: pd.DataFrame, name: str, kept: set[str], least: int, apart: bool) -> dict:
    labels = rows[["id", name]].drop_duplicates()[name] if "id" in rows else rows[name]
    people = labels.value_counts(sort=False)
    rare = [label for label in people.index[people < least] if label not in kept]
    return {label: f"{OTHER} {n}" if apart else OTHER for n, label in enumerate(rare, 1)}


def _renamed(column: pd.Series, new: dict, levels: list) -> pd.Series:
    by_code = pd.Categorical([new.get(each, each) for each in column.cat.categories], levels)
    return pd.Series(by_code.take(column.cat.codes, allow_fill=True), column.index)


def without_rare_labels(found: Dataset, kind: Kind, study: Study) -> Dataset:
    """The people `found` in an input, with "Other" for each label that too few of them have.

    Small places and strata are numbered, and not merged, so that each is still compared within
    itself. A lineage keeps its name, which says what side it is on.
    """
    if study.least_shown == 1 or kind in ("table", "surveillance", "sgtf_counts"):
        return found
    strata = {column_for(terms.column_name(name), study) for name in study.strata}
    apart, amended = (PLACES | strata) - {"region"}, {}
    rows = found.rows.copy(deep=False)
    for name, spec in schema_for(kind, study).items():
        is_label = spec.type in ("label", "own") and name in rows.select_dtypes("category")
        if name == "lineage" or not is_label or (name == "age_group" and "age" in rows):
            continue
        kept = OUR_WORDS | {spec.blank or BLANK}
        if not (new := _renaming(rows, name, kept, study.least_shown, name in apart)):
            continue
        held = set(rows[name].unique())
        levels = [old for old in rows[name].cat.categories if old not in new]
        levels = list(dict.fromkeys([*levels, *(new[old] for old in new if old in held)]))
        said = f"A rare label in `{name}`, changed to {OTHER}"
        amended[said] = rows[name].isin(list(new)).sum()
        rows[name] = _renamed(rows[name], new, levels)
    return found.noting(amended, rows)
