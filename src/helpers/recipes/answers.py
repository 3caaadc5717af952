"""From a fit to an answer, and from a study to an answer in one call."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from helpers import data, models
from helpers.data import Study
from helpers.data.cohorts.signature import signature
from helpers.data.cohorts.undated import is_table
from helpers.data.dataset import CROWD
from helpers.data.inputs import followed, outcome_for
from helpers.errors import AnalysisError, reason
from helpers.recipes import fits, signs, undated
from helpers.recipes.checks import Assumptions, Checks
from helpers.recipes.fits import Fit
from helpers.recipes.groups import groups
from helpers.recipes.risks import risks
from helpers.results import periods
from helpers.results.answer import BLANK, Answer, Risks

USUAL = Assumptions()


def _dates(fit: Fit) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The cohort's period; and its cut-off, which is withheld if it may be one person's day."""
    rows, study = fit.cohort.rows, fit.study
    ends = rows["date"] + pd.to_timedelta((rows["time"].fillna(0) // 1).astype(int), "D")
    is_public = not study.cutoff_dates_an_event and (ends == ends.max()).sum() >= CROWD
    first, last = periods.span(rows["date"], study.least_shown, study.cutoff_dates_an_event)
    last = min(last, ends.max()) if is_public else last
    cutoff = {"cutoff": f"{ends.max():%Y-%m-%d}", "withheld": [] if is_public else ["cutoff"]}
    return (f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}"), cutoff


def _about(fit: Fit) -> dict[str, Any]:
    """How the ratio was fitted, for a later build to compare and for a paper to state."""
    design, rows = fit.design, fit.cohort.rows
    optional = ["onset_date", "for_infection", "sequencing_reason", "asymptomatic", "certified"]
    return {
        "measure": design.measure,
        "terms": design.covariates,
        "columns": design.columns,
        "strata": ", ".join(design.strata),
        "simpler": list(design.gave_way),
        "weights": "weighted" if design.weights else "not weighted",
        "errors": design.errors,
        "dated": "date" in rows and bool(rows["time"].notna().any()),
        "optional": [name for name in optional if name in rows],
        "signature": signature(rows) if "date" in rows else {},
    }


def _lack_of_dates(fit: Fit) -> dict[str, Any]:
    """What it was fitted to, if counts were withheld, and what it `lacks` for a word."""
    kind = "table" if is_table(fit.cohort.rows) else "list"
    return {"undated": kind, "bounded": bool(fit.extremes), "lacks": undated.lacking(fit)}


def _unadjusted(fit: Fit) -> models.Estimate:
    with suppress(AnalysisError):
        is_mean = fit.design.measure == "ratio of means"
        bare = replace(fit.design, terms=(), strata=[], errors="person" if is_mean else "plain")
        return fit.varied(bare).ratio
    return BLANK


def judge(fit: Fit, assumed: Assumptions = USUAL) -> Answer:
    """Check a `fit` under what is `assumed`, and give its range, word, risks and groups."""
    is_dated = "date" in fit.cohort.rows
    if is_dated:
        signs.require_overlap(fit)
    period, about = _dates(fit) if is_dated else ((), _lack_of_dates(fit))
    ratio, by_group, absolute = fit.ratio, {}, Risks()
    for factor, group in groups(fit).items():
        with suppress(AnalysisError):
            by_group[factor] = fit.by_group(group)
    if fit.design.measure != "ratio of means" and not (about.get("lacks") or fit.extremes):
        with suppress(AnalysisError):
            absolute = risks(fit) if is_dated else undated.risks(fit)
    checks = (Checks if is_dated else undated.UndatedChecks)(fit, assumed, by_group.get("age", {}))
    made = checks.make_all()
    parts = checks.parts.rename("part").value_counts(sort=False).loc[lambda found: found > 0]
    ratios = models.tabulate(by_group, "factor", "level")
    return Answer(
        fit.study,
        fit.cohort.outcome,
        ratio,
        checks.allowance,
        made,
        absolute,
        ratios.assign(code=ratios["level"].map(lambda level: data.DOSES.get(level, level))),
        models.shares(parts, pd.Series(parts.sum(), parts.index)),
        _unadjusted(fit),
        fit.totals,
        period,
        _about(fit) | about,
    )


def main_fit(study: Study, outcome: str | None = None, **changes: Any) -> Fit:
    """A `study`'s own design, fitted to an `outcome` or its main one, with `changes` of rules."""
    cohort = followed(study, outcome_for(study, outcome), **changes)
    return fits.fit(data.main_model(study, cohort.rows), cohort, study)


def answer(study: Study, outcome: str | None = None, assumed: Assumptions = USUAL) -> Answer:
    """The whole analysis of an `outcome` of a `study`, or of its main one, under what is `assumed`.

    It is what the chapters do, unless they have been edited.
    """
    outcome = outcome_for(study, outcome)
    try:
        return judge(main_fit(study, outcome), assumed)
    except AnalysisError as error:
        return Answer.lacking(study, outcome or "death", reason(error))
