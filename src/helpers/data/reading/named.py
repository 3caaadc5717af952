"""The columns that a study's covariates and strata name: ours under any spelling, or the user's."""

import keyword
import re

from helpers.data.reading.schema import (
    DOSE_DATES,
    FLAGS,
    MOST_STRATA,
    OUTCOME_DATES,
    SCHEMAS,
    UNDATED,
    Column,
)
from helpers.data.reading.values import fold, header_key
from helpers.errors import InputError
from helpers.study import Kind, Study, terms

# Worked out from other columns, unless the file has its own.
DERIVED = {"week", "age_group", "imd_group"}
# A user's column with a name that the cohorts or the chapters use gets a trailing underscore.
TAKEN = DERIVED | {
    "time", "died", "status", "period", "missing", "weight", "p_voc", "month", "load", "spline",
    "cauchit", "gosset", "logit", "stratum", "estimate", "lower", "upper", "label", "people",
    "events", "survivors", "deaths", "days", "factor", "level", "converged", "reference", "source",
    "hidden", "per", "event", "weekday", "band", "outcome", "next_test", "attended", "admitted",
    "icu", "is_typed", "watched", "onset_week",
    "onset_day", "onset_days", "onset_known", "was_admitted", "found_on_arrival", "stay_days",
    "caught_in_hospital",
}  # fmt: skip
NOT_TERMS = {
    "variant": "the variant is in every model already",
    **dict.fromkeys(["sgtf", "lineage", "ct_s"], "it marks the variant"),
    **dict.fromkeys([*OUTCOME_DATES, "certified"], "it is part of the outcome"),
    **dict.fromkeys(DOSE_DATES, "the doses give `vaccination`, which joins the model by itself"),
    "last_dose_date": "the model takes the time since it by itself",
    "onset_date": "people are matched on it already",
    **dict.fromkeys(["id", "pillar", "simulated"], "it only selects or labels the rows"),
}
# A study that names one of these as a term has it read like any column of its own.
OWN_IF_NAMED = {"doses", "for_infection", "sequencing_reason"}
_FIRM = {name: spec for name, spec in SCHEMAS["community"].items() if not spec.spare}


def column_for(name: str, study: Study) -> str:
    """Our name for the column that a study calls `name`. It is safe to put in a formula."""
    key, schema = header_key(name), _FIRM
    chosen = study.columns.get("community", {})
    spellings = {header_key(alias): ours for ours in schema for alias in schema[ours].aliases}
    spellings = {alias: ours for alias, ours in spellings.items() if ours not in chosen}
    single = [(ours, header) for ours, header in chosen.items() if isinstance(header, str)]
    spellings |= {header_key(header): ours for ours, header in single if ours in schema}
    spellings |= {header_key(ours): ours for ours in schema}
    if key in spellings:
        return spellings[key]
    from formulaic.transforms import TRANSFORMS  # slow to import, and most studies never get here

    word = re.sub(r"[\W_]+", "_", fold(name)).strip("_")
    word = word if word.isidentifier() else "x_" + re.sub(r"[^a-z0-9_]", "_", word)
    return f"{word}_" if word in TAKEN or word in TRANSFORMS or keyword.iskeyword(word) else word


def stratum_for(header: str, study: Study) -> str:
    """Our name for a table's further column. It is never one that a cohort has for itself."""
    name = column_for(header, study)
    return (
        f"{name}_" if name in {*NOT_TERMS, *SCHEMAS["table"], "date", "inpatient", "age"} else name
    )


def named_columns(study: Study) -> dict[str, terms.Factor]:
    """The columns that the study itself names, each as it wrote them. A stratum counts as `C`."""
    factors = []
    if study.sets("strata"):
        factors += [terms.Factor(terms.column_name(name), "C") for name in study.strata]
    if study.sets("covariates"):
        factors += [f for text in study.covariates for term in terms.parse(text) for f in term]
    factors += map(terms.Factor, study.declared)
    named: dict[str, terms.Factor] = {}
    for factor in factors:
        ours = column_for(factor.column, study)
        if ours in NOT_TERMS:
            raise InputError(
                f"The study cannot have `{factor.column}` among its covariates or strata: "
                f"{NOT_TERMS[ours]}. Remove it."
            )
        if ours not in named or not named[ours].form:
            named[ours] = factor
    return named


def schema_for(kind: Kind, study: Study) -> dict[str, Column]:
    """An input's columns, with the user's own."""
    schema = dict(SCHEMAS[kind])
    if kind == "community" and study.may_be_undated:
        schema |= UNDATED
    if kind not in ("community", "hospital"):
        return schema
    known = {name for name in schema if not schema[name].spare} - OWN_IF_NAMED
    for ours, factor in named_columns(study).items():
        if ours in _FIRM.keys() - known - OWN_IF_NAMED:
            schema[ours] = _FIRM[ours]
        elif ours not in known:
            schema[ours] = Column("own", (factor.column,), form=factor.form, most=MOST_STRATA)
            if (header := ours.removesuffix("_")) != ours and header in FLAGS.values():
                schema.pop(header, None)  # a covariate is no outcome too
    return schema
