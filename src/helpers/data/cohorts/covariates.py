"""The design of a comparison, as data: its terms, strata, weights and measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Literal

import numpy as np
import pandas as pd

from helpers.data.cohorts.breaks import PLACES
from helpers.data.reading.named import DERIVED
from helpers.study import CONFOUNDERS, terms
from helpers.study.terms import Factor, Term

TIMES = ("date", "week", "onset_week", "period")
BANDED = {"age": "age_group", "imd": "imd_decile"}
PAPER = {term[0].column: term for text in terms.PAPER_COVARIATES for term in terms.parse(text)}
FINER_AGE = Factor("age", "spline", (5, 27.5, 50, 72.5, 95), centiles=True)
OUR_CONFOUNDERS = {
    **dict.fromkeys(["age", "age_group", "age_group_"], "age"),
    **dict.fromkeys(["vaccination", "doses", "last_dose_band"], "vaccination"),
    **dict.fromkeys(["comorbidity", "comorbidities", "charlson"], "comorbidity"),
    "reinfection": "reinfection",
}
Measure = Literal[
    "hazard ratio", "odds ratio", "sub-distribution hazard ratio", "ratio of means", "rate ratio"
]


def _text(term: Term) -> str:
    return ":".join(map(str, term))


def _for_libraries(factor: Factor) -> str:
    """A spline as formulaic's own natural cubic one, `cr`, which spans the same curves."""
    if factor.form != "spline":
        return str(factor)
    low, *inner, high = (f"{knot:.15g}" for knot in sorted(set(factor.knots)))
    places = [f"[{', '.join(inner)}]", low, high]
    if factor.centiles:
        places = [f"np.nanpercentile({factor.column}, {each})" for each in places]
    knots = "knots={}, lower_bound={}, upper_bound={}".format(*places)
    return f"cr({factor.column}, {knots}, constraints='center')"


def _in_formula(term: Term) -> str:
    return ":".join(map(_for_libraries, term))


@dataclass(frozen=True)
class MainModel:
    """A design: the covariates' `terms`, the `strata`, any column of `weights`, and the `measure`.

    Its `errors` are "plain", or a sandwich by "person" or by "stratum"; the last are never less
    than the plain ones. `gave_way` says how it is simpler than the fullest, if it is. `absent`
    names the study's covariates that the data lack, and `categories` the columns that hold labels.
    `stands_for` has the confounder that a column measures, if any.
    """

    terms: tuple[Term, ...]
    strata: list[str]
    absent: list[str]
    categories: frozenset[str]
    stands_for: Mapping[str, str] = field(default_factory=lambda: OUR_CONFOUNDERS)
    weights: str | None = None
    measure: Measure = "hazard ratio"
    errors: Literal["plain", "person", "stratum"] = "plain"
    gave_way: tuple[str, ...] = ()

    @property
    def covariates(self) -> list[str]:
        """Each term, as a study file writes it."""
        return [_text(term) for term in self.terms]

    @property
    def columns(self) -> list[str]:
        """The columns behind the covariates, but for the flags of their blanks."""
        named = dict.fromkeys(factor.column for term in self.terms for factor in term)
        return [name for name in named if not name.endswith("_blank")]

    @property
    def groups(self) -> list[str]:
        """Those columns, with age and deprivation in bands."""
        return list(dict.fromkeys(BANDED.get(name, name) for name in self.columns))

    @property
    def other_strata(self) -> list[str]:
        """The strata that are neither a place nor a time."""
        return [name for name in self.strata if name not in (*PLACES, *TIMES)]

    @property
    def added_groups(self) -> list[str]:
        """The categorical covariates and strata that the paper's model lacks."""
        usual = {*PAPER, *PLACES, *TIMES, *DERIVED, *BANDED.values()}
        named = dict.fromkeys([*self.columns, *self.other_strata])
        return [name for name in named if name in self.categories and name not in usual]

    @property
    def holds(self) -> list[str]:
        """Which of age, vaccination, reinfection and comorbidity its terms and strata measure."""
        found = set(map(self.stands_for.get, [*self.columns, *self.strata]))
        return [name for name in CONFOUNDERS if name in found]

    def adding(self, *covariates: str) -> "MainModel":
        """The same design with more `covariates`, each written as a study file would."""
        added = [term for text in covariates for term in terms.parse(text)]
        return replace(self, terms=tuple(dict.fromkeys([*self.terms, *added])))

    def without(self, *columns: str) -> "MainModel":
        """The same design, less the terms and strata that use any of the named `columns`."""
        gone = {*columns, *(f"{name}_blank" for name in columns)}
        kept = tuple(t for t in self.terms if not any(factor.column in gone for factor in t))
        return replace(self, terms=kept, strata=[n for n in self.strata if n not in gone])

    def with_forms(self, **forms: str) -> "MainModel":
        """The same design with other `forms` of columns, as in `age="linear"` or `imd="spline"`."""

        def changed(term: Term) -> Term:
            form = forms.get(term[0].column) if len(term) == 1 else None
            if form == "spline" and term[0].form != "spline":
                return PAPER[term[0].column]
            return (Factor(term[0].column),) if form == "linear" else term

        return replace(self, terms=tuple(map(changed, self.terms)))

    def formula(self, exposure: str = "variant") -> str:
        """The right-hand side: `exposure`, the covariates, and a slope within any week of onset.

        lifelines and statsmodels can read it too.
        """
        parts = [exposure, *map(_in_formula, self.terms)]
        if "onset_week" in self.strata:
            parts.append("onset_day")
        return " + ".join(dict.fromkeys(parts))

    @property
    def missingness(self) -> str:
        """The formula of the chance of a `missing` status: the same covariates, and a few more."""
        chosen = [_in_formula((FINER_AGE,) if t == PAPER["age"] else t) for t in self.terms]
        chosen += [name for name in self.other_strata if name in self.categories]
        if "asymptomatic" in self.categories:
            chosen.append("asymptomatic")
            if "residence" in self.columns:
                chosen.append("residence:asymptomatic")
        return "missing ~ " + " + ".join(dict.fromkeys([*chosen, "region * week"]))

    def stratum(self, rows: pd.DataFrame) -> np.ndarray:
        """A number for each of the `rows`' strata."""
        key = np.zeros(len(rows), np.int64)
        for name in self.strata:
            is_coded = rows[name].dtype == "category"
            codes = rows[name].cat.codes.to_numpy() if is_coded else pd.factorize(rows[name])[0]
            key = pd.factorize(key * (int(codes.max(initial=0)) + 2) + codes + 1)[0]
        return key


def coefficients(term: Term, rows: pd.DataFrame) -> int:
    """How many a `term` needs."""

    def columns(factor: Factor) -> int:
        if factor.form == "C" or rows[factor.column].dtype == "category":
            return int(rows[factor.column].nunique()) - 1
        return max(len(factor.knots) - 1, 1)

    return prod(map(columns, term))
