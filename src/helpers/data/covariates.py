"""The study's model of community tests, in the names and with the columns that its data have."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from helpers.data.dataset import Dataset
from helpers.data.outcomes import OUTCOMES
from helpers.data.reading.named import DERIVED, NOT_TERMS, column_for, named_columns
from helpers.errors import InputError
from helpers.study import CONFOUNDERS, Study, suggestion, terms
from helpers.study.terms import Factor, Term

PLACE_AND_TIME = ("area", "upper_area", "region", "date", "week")
BANDED = {"age": "age_group", "imd": "imd_decile"}
MOST_LEVELS = 100
PAPER = {term[0].column: term for text in terms.PAPER_COVARIATES for term in terms.parse(text)}
FINER_AGE = Factor("age", "spline", (5, 27.5, 50, 72.5, 95), centiles=True)
OUR_CONFOUNDERS = {
    **dict.fromkeys(["age", "age_group", "age_group_"], "age"),
    **dict.fromkeys(["vaccination", "doses", "last_dose_band"], "vaccination"),
    **dict.fromkeys(["comorbidity", "comorbidities", "charlson"], "comorbidity"),
    "reinfection": "reinfection",
}


def confounders(study: Study) -> dict[str, str]:
    """What each column stands for: ours, and those that the `study` declares."""
    return OUR_CONFOUNDERS | {column_for(k, study): what for k, what in study.declared.items()}


def _text(term: Term) -> str:
    return ":".join(map(str, term))


@dataclass(frozen=True)
class MainModel:
    """The covariates' `terms`, and the columns that make the `strata`, in every community chapter.

    `absent` names the paper's covariates that the data lack. `categories` are the columns that hold
    labels. `stands_for` has the confounder that a column measures, if any.
    """

    terms: tuple[Term, ...]
    strata: list[str]
    absent: list[str]
    categories: frozenset[str]
    stands_for: Mapping[str, str] = field(default_factory=lambda: OUR_CONFOUNDERS)

    @property
    def covariates(self) -> list[str]:
        """Each term, as a formula writes it."""
        return [_text(term) for term in self.terms]

    @property
    def columns(self) -> list[str]:
        """The columns behind the covariates."""
        return list(dict.fromkeys(factor.column for term in self.terms for factor in term))

    @property
    def groups(self) -> list[str]:
        """Those columns, with age and deprivation in bands."""
        return list(dict.fromkeys(BANDED.get(name, name) for name in self.columns))

    @property
    def other_strata(self) -> list[str]:
        """The strata that are neither a place nor a time."""
        return [name for name in self.strata if name not in PLACE_AND_TIME]

    @property
    def added_groups(self) -> list[str]:
        """The categorical covariates and strata that the paper's model lacks."""
        usual = {*PAPER, *PLACE_AND_TIME, *DERIVED, *BANDED.values()}
        named = dict.fromkeys([*self.columns, *self.other_strata])
        return [name for name in named if name in self.categories and name not in usual]

    @property
    def holds(self) -> list[str]:
        """Which of age, vaccination, reinfection and comorbidity its terms and strata measure."""
        found = set(map(self.stands_for.get, [*self.columns, *self.strata]))
        return [name for name in CONFOUNDERS if name in found]

    def without(self, *columns: str) -> "MainModel":
        """The same model, less the terms and strata that use any of the named `columns`."""
        kept = tuple(t for t in self.terms if not any(factor.column in columns for factor in t))
        return replace(self, terms=kept, strata=[n for n in self.strata if n not in columns])

    def slim(self, tests: Dataset, *outcomes: str) -> Dataset:
        """The `tests` less the wide columns that it does not use, so that copies are smaller.

        Those are the Ct values, the lineage, what only the correction reads, and the dates of any
        outcome but death and `outcomes`.
        """
        dates = {f"{name}_date" for name in OUTCOMES if name not in ("death", *outcomes)}
        wide = {"ct_orf1ab", "ct_n", "onset_date", "for_infection", "doses", "lineage", *dates}
        return tests.dropping(*wide - {*self.columns, *self.strata})

    def formula(self, exposure: str = "variant", **forms: str) -> str:
        """The Cox model's right-hand side: the term `exposure`, and then the covariates.

        `forms` change how columns enter it, as in `age="linear"` or `imd="spline"`.
        """
        changed = {
            name: PAPER[name] if form == "spline" else (Factor(name),)
            for name, form in forms.items()
        }
        chosen = [
            changed.get(term[0].column, term) if len(term) == 1 else term for term in self.terms
        ]
        return " + ".join(dict.fromkeys([exposure, *map(_text, chosen)]))

    @property
    def missingness(self) -> str:
        """The formula of the chance of a `missing` status: the same covariates, and a few more."""
        chosen = [_text((FINER_AGE,) if term == PAPER["age"] else term) for term in self.terms]
        chosen += [name for name in self.other_strata if name in self.categories]
        if "asymptomatic" in self.categories:
            chosen.append("asymptomatic")
            if "residence" in self.columns:
                chosen.append("residence:asymptomatic")
        return "missing ~ " + " + ".join(dict.fromkeys([*chosen, "region * week"]))


def main_model(study: Study, rows: pd.DataFrame) -> MainModel:
    """The `covariates` and `strata` of the `study`, for the community tests in `rows`.

    A default covariate that the data lack is set aside. One that the study names is an error.
    Unless the study places them, vaccination joins the strata, and reinfection and the columns of
    `adjusts_for` join the covariates.
    """
    categories = frozenset(name for name in rows if rows[name].dtype == "category")

    def column(name: str) -> str:
        ours = column_for(name, study)
        return ours[:-1] if ours not in rows and ours[:-1] in DERIVED else ours

    for factor in named_columns(study).values():
        if column(factor.column) not in rows:
            choices = [n for n in rows if n not in (*NOT_TERMS, "status", "is_typed", "next_test")]
            raise InputError(
                f"The study names `{factor.column}` for its model, but the tests "
                f"have no values of it. {suggestion(factor.column, choices)}"
            )

    def resolve(factor: Factor) -> Factor:
        name = column(factor.column)
        if name == "date":
            raise InputError("The study's `covariates` has the test date. Move it to `strata`.")
        if name not in categories:
            banded = name == "imd" and factor.form == "C"
            return Factor(BANDED[name]) if banded else factor._replace(column=name)
        if factor.form in ("spline", "log"):
            raise InputError(
                f"The study's covariate `{factor}` needs numbers, but `{factor.column}` holds "
                "labels. Name the column alone."
            )
        levels = len(rows[name].cat.categories)
        if levels > MOST_LEVELS and name in named_columns(study):
            raise InputError(
                f"The study's covariate `{factor.column}` has {levels:,} labels, and the limit is "
                f"{MOST_LEVELS}. Group them, or move it to `strata`."
            )
        return Factor(name)

    wanted = [tuple(map(resolve, term)) for text in study.covariates for term in terms.parse(text)]
    absent = [factor.column for term in wanted for factor in term if factor.column not in rows]
    kept = dict.fromkeys(term for term in wanted if term[0].column not in absent)
    strata = dict.fromkeys(column(terms.column_name(name)) for name in study.strata)
    unplaced = set(rows) - {*strata, *(factor.column for term in kept for factor in term)}
    for name in study.declared:
        if (factor := resolve(Factor(name))).column in unplaced:
            kept[factor,] = None
            unplaced.remove(factor.column)
    if study.adjust_for_immunity:
        if "vaccination" in unplaced:
            strata["vaccination"] = None
        if "reinfection" in unplaced and len(rows["reinfection"].cat.categories) > 1:
            kept[Factor("reinfection"),] = None
    return MainModel(tuple(kept), list(strata), absent, categories, confounders(study))
