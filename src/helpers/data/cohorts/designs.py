"""Choosing a study's design: the papers', or the fullest of today's that its events can bear."""

from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.data.cohorts.breaks import PLACES
from helpers.data.cohorts.covariates import (
    BANDED,
    OUR_CONFOUNDERS,
    TIMES,
    MainModel,
    Measure,
    coefficients,
)
from helpers.data.cohorts.undated import is_table, table_strata
from helpers.data.dataset import YES_OR_NO
from helpers.data.reading.named import DERIVED, NOT_TERMS, column_for, named_columns
from helpers.data.reading.schema import SCHEMAS
from helpers.errors import InputError
from helpers.study import Study, suggestion, terms
from helpers.study.terms import Factor, Term

NOT_OFFERED = "status", "is_typed", "next_test", "outcome", "outcome_date"
MOST_LEVELS, MOST_CONDITIONS = 100, 20
AGE = "spline(age, [1, 10, 30, 60, 80])"  # infants are at more risk than children
# All that was fixed before infection, with the most needed first.
FIXED = [
    AGE, "comorbidities", "comorbidity", "residence", "sex", "spline(imd, centiles=[10, 50, 90])",
    "imd_quintile", "ethnicity",
]  # fmt: skip
IMMUNITY = ["last_dose_band", "reinfection", "vaccination", "doses"]
PAPER_IN_HOSPITAL = ["sex", "ethnicity", "imd_quintile", "comorbidity", "load"]
PAPER_STRATA_IN_HOSPITAL = ["age_group", "region", "week"]


def confounders(study: Study) -> dict[str, str]:
    """What each column stands for: ours, and those that the `study` declares."""
    return OUR_CONFOUNDERS | {column_for(k, study): what for k, what in study.declared.items()}


def linked_conditions(study: Study, rows: pd.DataFrame) -> list[str]:
    """The columns that a `conditions` file gave and the `study` does not name, commonest first."""
    if "conditions" not in study.data:
        return []
    others = {*SCHEMAS["community"], *named_columns(study), "caught_in_hospital"}
    flags = [name for name, kind in rows.dtypes.items() if kind == YES_OR_NO and name not in others]
    return sorted(flags, key=lambda name: -(rows[name] == "Yes").sum())


class _Names:
    """A `study`'s names for columns, as its `rows` have them."""

    def __init__(self, study: Study, rows: pd.DataFrame) -> None:
        self.study, self.rows, self.in_hospital = study, rows, "outcome_date" in rows
        self.categories = frozenset(name for name in rows if rows[name].dtype == "category")

    def column(self, name: str) -> str:
        ours = column_for(name, self.study)
        if ours == "imd" and self.in_hospital and ours not in self.rows:
            return "imd_quintile"
        is_derived = ours not in self.rows and ours[:-1] in {*DERIVED, "load", "caught_in_hospital"}
        return ours[:-1] if is_derived else ours

    def require_named(self) -> None:
        """Beside a study of tests, the admissions may lack what it names."""
        if self.in_hospital and "community" in self.study.data:
            return
        for factor in named_columns(self.study).values():
            if self.column(factor.column) not in self.rows:
                unusable = {*NOT_TERMS, *NOT_OFFERED}
                choices = [name for name in self.rows if name not in unusable and ":" not in name]
                whose = "admissions" if self.in_hospital else "tests"
                raise InputError(
                    f"The study names `{factor.column}` for its model, but the {whose} "
                    f"have no values of it. {suggestion(factor.column, choices)}"
                )

    def factor(self, factor: Factor) -> Factor:
        name = self.column(factor.column)
        if name == "date":
            raise InputError("The study's `covariates` has the test date. Move it to `strata`.")
        if name not in self.categories:
            banded = name == "imd" and factor.form == "C"
            return Factor(BANDED[name]) if banded else factor._replace(column=name)
        if factor.form in ("spline", "log") and name != "imd_quintile":
            raise InputError(
                f"The study's covariate `{factor}` needs numbers, but `{factor.column}` holds "
                "labels. Name the column alone."
            )
        levels = len(self.rows[name].cat.categories)
        if levels > MOST_LEVELS and name in named_columns(self.study):
            raise InputError(
                f"The study's covariate `{factor.column}` has {levels:,} labels, and the limit is "
                f"{MOST_LEVELS}. Group them, or move it to `strata`."
            )
        return Factor(name)

    def terms(self, texts: list[str]) -> list[Term]:
        return [tuple(map(self.factor, term)) for text in texts for term in terms.parse(text)]


def _asked_for(names: _Names, covariates: list[str], strata: list[str]) -> MainModel:
    """These, unless the study has its own; and then the columns of its `adjusts_for`."""
    study, rows = names.study, names.rows
    wanted = names.terms(study.covariates if study.sets("covariates") else covariates)
    absent = [factor.column for term in wanted for factor in term if factor.column not in rows]
    kept = [term for term in wanted if not any(factor.column in absent for factor in term)]
    if study.sets("strata"):
        strata = [names.column(terms.column_name(name)) for name in study.strata]
        if names.in_hospital and not set(strata) & set(rows) & set(PLACES) and "region" in rows:
            strata.insert(0, "region")
    strata = [name for name in dict.fromkeys(strata) if name in rows]
    design = MainModel(tuple(dict.fromkeys(kept)), strata, absent, names.categories)
    design = _with(design, names, [names.column(name) for name in study.declared])
    return replace(design, stands_for=confounders(study))


def _with(design: MainModel, names: _Names, columns: list[str]) -> MainModel:
    """The `design` with each of the `columns` that varies, and that it has not placed."""
    rows, placed = names.rows, {*design.columns, *design.strata}
    new = [name for name in dict.fromkeys(columns) if name in rows and name not in placed]
    added = [(names.factor(Factor(name)),) for name in new if rows[name].nunique() > 1]
    return replace(design, terms=(*design.terms, *added))


def _papers(names: _Names) -> MainModel:
    if names.in_hospital:
        design = _asked_for(names, PAPER_IN_HOSPITAL, PAPER_STRATA_IN_HOSPITAL)
        strata = ["week" if name == "date" else name for name in design.strata]
        design = replace(design, strata=list(dict.fromkeys(strata)), errors="person")
    else:
        design = _asked_for(names, terms.PAPER_COVARIATES, terms.PAPER_STRATA)
    if not names.study.adjust_for_immunity:
        return design
    if "vaccination" in names.rows and "vaccination" not in [*design.columns, *design.strata]:
        design = replace(design, strata=[*design.strata, "vaccination"])
    return design if names.in_hospital else _with(design, names, ["reinfection"])


def _todays(names: _Names) -> MainModel:
    study, rows = names.study, names.rows
    design = _asked_for(names, FIXED, [name for name in PLACES if name in rows][:1])
    design = _with(design, names, ["caught_in_hospital"])
    if "age" not in rows:
        design = _with(design, names, ["age_group"])
    if study.adjust_for_immunity:
        design = _with(design, names, IMMUNITY)
    conditions = linked_conditions(study, rows)
    if not study.sets("covariates"):
        design = replace(_with(design, names, conditions[:MOST_CONDITIONS]), absent=[])
        if "comorbidity" in design.columns and "charlson" not in rows:  # it is the count, in bands
            design = design.without("comorbidities")
    flags = [f"{name}_blank" for name in [*design.columns, *design.strata]]
    strata = [name for name in design.strata if name not in TIMES]
    when = [name for name in ("onset_week", "week", "period") if name in rows]
    return replace(
        _with(design, names, flags),
        strata=[*strata, *when[:1]],
        stands_for=dict.fromkeys(conditions, "condition") | dict(design.stands_for),
        weights="weight" if "weight" in rows else None,
        errors="stratum",
    )


def _of_a_table(names: _Names, least: float) -> MainModel:
    """Every column is a stratum. While strata are too small, the coarsest becomes a term."""
    rows = names.rows
    typed = rows[rows["variant"].notna()]
    levels = typed[table_strata(rows)].nunique()
    design = MainModel((), list(levels.index[levels > 1]), [], names.categories)
    measure: Measure = "odds ratio" if rows["time"].isna().all() else "rate ratio"
    design = replace(design, stands_for=confounders(names.study), measure=measure, errors="stratum")
    for name in sorted(design.strata, key=levels.__getitem__)[:-1]:
        if len(typed) >= least * (design.stratum(typed).max() + 1):
            break
        design = replace(design.without(name).adding(name), gave_way=("some strata are terms",))
    return design


def _with_wider_places(design: MainModel, typed: pd.DataFrame, least: float) -> MainModel:
    """The finest places in which a stratum has the `least` people, on average."""
    people = typed["weight"].sum() if design.weights else len(typed)
    own = [name for name in PLACES if name in design.strata]
    rest = [name for name in design.strata if name not in own]
    wider = [[name] for name in PLACES[PLACES.index(own[0]) + 1 :] if name in typed] if own else []
    for places in [own, *wider, []]:
        placed = replace(design, strata=[*places, *rest])
        if people >= least * (placed.stratum(typed).max() + 1):
            break
    if places == own:
        return placed
    how = "its strata have wider places" if places else "its strata span all places"
    return replace(placed, gave_way=(how,))


def _with_knots_near_events(design: MainModel, typed: pd.DataFrame, least: int) -> MainModel:
    """A curve of age has no finite fit if it can bend at ages that have no events."""
    [usual] = terms.parse(AGE)
    if usual not in design.terms or design.measure == "ratio of means":
        return design
    ages, edges = typed["age"][typed["event"]], [-np.inf, *usual[0].knots, np.inf]
    knots = [
        knot
        for before, knot, after in zip(edges, edges[1:], edges[2:], strict=False)
        if min((ages > before).sum(), (ages < after).sum()) >= least
    ]
    curve = (usual[0]._replace(knots=tuple(knots)) if len(knots) > 2 else Factor("age"),)
    return replace(design, terms=tuple(curve if term == usual else term for term in design.terms))


def _with_fewer_terms(design: MainModel, typed: pd.DataFrame, events_per_term: int) -> MainModel:
    """Age stays longest, then the main confounders; and a curve may give way to a line."""
    stratum = design.stratum(typed)
    with_variant = np.bincount(stratum, typed["variant"])
    mixed = ((with_variant > 0) & (with_variant < np.bincount(stratum)))[stratum]
    events = typed["event"][mixed].sum()
    compared = (
        mixed.sum() if design.measure == "ratio of means" else min(events, mixed.sum() - events)
    )
    room, kept = compared // events_per_term - 2, {}

    def need(term: Term) -> int:
        name = term[0].column.removesuffix("_blank")
        if design.stands_for.get(name) == "age":
            return 0
        is_main = name in design.stands_for or name == "caught_in_hospital"
        is_spare = len(term) > 1 or design.stands_for.get(name) == "condition" or name == "doses"
        return 3 if is_spare else 1 if is_main else 2

    for term in sorted(design.terms, key=need):
        line = tuple(Factor(each.column) if each.form == "spline" else each for each in term)
        for form in (term, line):
            size = coefficients(form, typed)
            if size <= room or (form is line and not need(term)):
                room, kept[term] = room - size, form
                break
    if all(kept.get(term) == term for term in design.terms):
        return design
    chosen = tuple(dict.fromkeys(kept[term] for term in design.terms if term in kept))
    return replace(design, terms=chosen, gave_way=(*design.gave_way, "it has fewer terms"))


def _measure(rows: pd.DataFrame, typed: pd.DataFrame, common: float) -> Measure:
    if "stay_days" in rows:
        return "ratio of means"
    if rows["time"].isna().all():
        return "odds ratio"
    if "outcome_date" in rows:
        return "sub-distribution hazard ratio"
    share = np.average(typed["event"], weights=typed.get("weight")) if len(typed) else 0
    return "odds ratio" if share > common else "hazard ratio"


def main_model(
    study: Study,
    rows: pd.DataFrame,
    common: float = 0.1,
    people_per_stratum: int = 10,
    events_per_term: int = 5,
) -> MainModel:
    """The `study`'s design for a cohort's `rows`.

    Today's gives the odds ratio for an outcome that over a `common` share of the typed have. Its
    places are merged until there are `people_per_stratum`, and it has only as many terms as there
    are `events_per_term` for. No choice depends on which way the ratio points.
    """
    names = _Names(study, rows)
    if is_table(rows):
        return _of_a_table(names, people_per_stratum)
    names.require_named()
    is_paper = study.design == "paper" and bool({"date", "outcome_date"} & set(rows))
    design = _papers(names) if is_paper else _todays(names)
    if "event" not in rows:
        return design
    used = ["variant", "event", "weight", *PLACES, *design.strata]
    used += [factor.column for term in design.terms for factor in term]
    if is_paper:
        return replace(design, measure=_measure(rows, rows[:0], common))
    typed = rows.filter(dict.fromkeys(used))[rows["variant"].notna()]
    design = replace(design, measure=_measure(rows, typed, common))
    if typed.empty:
        return design
    design = _with_wider_places(design, typed, people_per_stratum)
    design = _with_knots_near_events(design, typed, events_per_term)
    return _with_fewer_terms(design, typed, events_per_term)
