"""The fullest model that a comparison's events can bear."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np
import pandas as pd

from helpers import models
from helpers.data import Comparison, MainModel
from helpers.data.comparison import DOSE_TERMS
from helpers.errors import AnalysisError, CannotSay
from helpers.models import Estimate
from helpers.models.fitting import design
from helpers.models.fitting.cohort import Cohort, SingleUse
from helpers.models.fitting.separation import WIDEST
from helpers.recipes.cohorts import FEWEST_STRATA
from helpers.study.terms import Factor

PLACES = ["area", "upper_area", "region"]  # from the finest
MOST_PLACES_AS_A_TERM = 30


@dataclass(frozen=True)
class BearableFit:
    """The variant's `ratio` from a `model`, which is of `odds` or else of hazards.

    `compared` counts the events that had someone of the other group in their stratum. `gave_way`
    says how the model is simpler than the fullest, if it is. A refit sets out from its `starts`.
    """

    ratio: Estimate
    model: MainModel
    odds: bool
    compared: int
    gave_way: list[str]
    starts: dict[str, float] = field(default_factory=dict, repr=False, compare=False)

    def refitted(self, comparison: Comparison) -> Estimate:
        """The same model's ratio in another `comparison`."""
        return _ratio(comparison, self.model, self.odds, dict(self.starts))


def _ratio(
    comparison: Comparison, model: MainModel, odds: bool, starts: dict[str, float]
) -> Estimate:
    """A fit of hazards sets out from `starts`, and leaves its own coefficients there."""
    cohort = SingleUse(comparison.typed)
    cohort.starts = starts
    ratio = _regression(comparison, cohort, model, odds)
    if not ratio.upper < WIDEST * ratio.lower:
        raise CannotSay("the data put no useful limit on the ratio")
    return ratio


def _regression(comparison: Comparison, rows: Cohort, model: MainModel, odds: bool) -> Estimate:
    formula, strata = model.formula(), model.strata
    if comparison.in_hospital:
        fit = models.fine_gray(
            formula, rows, strata=strata, cluster=strata, censoring_groups=["week"]
        )
        trusted = fit.strata >= FEWEST_STRATA
    elif odds:
        by_odds = models.logistic(formula, rows, strata=strata, weights=comparison.weights)
        return by_odds.ratio("variant")
    else:
        fit = models.cox(formula, rows, strata=strata, event="event", weights=comparison.weights)
        trusted = not fit.robust
    ratio = fit.ratio("variant")
    if trusted or fit.plain_covariance is None:
        return ratio
    # A sandwich by person, or from few strata, can be too narrow: it may only widen the error.
    error = max(ratio.log_error, np.sqrt(fit.plain_covariance.at["variant", "variant"]))
    return Estimate.from_log(np.log(ratio.estimate), error).described(**vars(ratio))


def _strata(rows: pd.DataFrame, model: MainModel) -> np.ndarray:
    return design.patterns(rows, model.strata, np.arange(len(rows)))


def _coarser(rows: pd.DataFrame, model: MainModel) -> Iterator[tuple[MainModel, list[str]]]:
    yield model, []
    own = [name for name in PLACES if name in model.strata]
    rest = [name for name in model.strata if name not in own]
    wider = [name for name in PLACES[PLACES.index(own[0]) :] if name in rows] if own else []
    for name in wider[1:]:
        yield replace(model, strata=[name, *rest]), ["its strata have wider places"]
    small = [name for name in wider if rows[name].nunique() <= MOST_PLACES_AS_A_TERM]
    for strata, moved in [(rest, small[:1]), (["week"], [*small[:1], *rest[:-1]])]:
        terms = (*model.terms, *((Factor(name),) for name in moved))
        yield replace(model, terms=terms, strata=strata), ["its strata span all places"]


def _simpler(model: MainModel) -> Iterator[tuple[MainModel, list[str]]]:
    model = replace(model, terms=(*model.terms, (Factor("weekday"),)))
    yield model, []
    spare = [name for name in DOSE_TERMS if name in model.columns][1:]
    names = [n for n in model.columns if n.removesuffix("_blank") not in spare]
    stands_for = {name: model.stands_for.get(name.removesuffix("_blank")) for name in names}
    confounders = [name for name in names if stands_for[name]]
    ages = [name for name in names if stands_for[name] == "age"]
    for kept, how in [
        (names, "it has no curves or interactions, and one term for vaccination"),
        (confounders, "it has only the main confounders"),
        (ages, "it has no covariate" + " but age" * bool(ages)),
    ]:
        yield replace(model, terms=tuple((Factor(name),) for name in kept)), [how]


def _coefficients(rows: pd.DataFrame, model: MainModel) -> int:
    def columns(factor: Factor) -> int:
        if factor.form == "C" or rows[factor.column].dtype == "category":
            return int(rows[factor.column].nunique()) - 1
        return max(len(factor.knots) - 1, 1)

    return 1 + sum(prod(map(columns, term)) for term in model.terms)


def bearable_fit(
    comparison: Comparison, odds: bool, events_per_term: int = 5, people_per_stratum: int = 10
) -> BearableFit:
    """Fit a `comparison`'s model, of `odds` or else of hazards, simplified as far as it must be.

    Places are merged until there are `people_per_stratum` on average. Covariates then go, the least
    needed first, until there are `events_per_term` and the fit is not separated. The choice never
    depends on which way the ratio points.
    """
    rows = comparison.typed
    people = rows["weight"].to_numpy() if comparison.weights else np.ones(len(rows))
    for placed, merged in _coarser(rows, comparison.model):  # noqa: B007
        stratum = _strata(rows, placed)
        if people.sum() >= people_per_stratum * (stratum.max() + 1):
            break
    with_variant = np.bincount(stratum, rows["variant"])
    mixed = ((with_variant > 0) & (with_variant < np.bincount(stratum)))[stratum]
    events = int(rows["event"][mixed].sum())
    compared = min(events, round(people[mixed].sum()) - events)
    starts: dict[str, float]
    *fuller, (simplest, how) = _simpler(placed)
    for model, dropped in fuller:
        if compared >= events_per_term * _coefficients(rows, model):
            try:
                ratio = _ratio(comparison, model, odds, starts := {})
            except AnalysisError:
                continue
            return BearableFit(ratio, model, odds, compared, merged + dropped, starts)
    ratio = _ratio(comparison, simplest, odds, starts := {})
    return BearableFit(ratio, simplest, odds, compared, merged + how, starts)
