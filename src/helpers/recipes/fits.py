"""The one fit: a design, applied to the people of a cohort whose status is compared."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from helpers import models
from helpers.data import Dataset, MainModel, Study
from helpers.data.cohorts.undated import extreme_events
from helpers.errors import CannotSay
from helpers.models import Estimate
from helpers.models.fitting.separation import WIDEST
from helpers.models.fitting.summaries import Shown, ratio_summary
from helpers.results.estimate import INTERVAL, Counts

FEWEST_EVENTS = 5


def _spanning(ratios: list[Estimate]) -> Estimate:
    """Their middle, with limits that take in theirs, and the counts that are sure."""
    points, lowers, uppers = np.transpose(ratios)
    counts = Counts(*np.min([each.counts for each in ratios], axis=0))
    whole = ratios[0].derived(np.exp(np.log(points).mean()), lowers.min(), uppers.max())
    return whole.described(counts=counts)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Shown):
    """A `design`'s model of the `people` who are compared, out of a `study`'s whole `cohort`.

    Its `ratio` is that of the term `exposure`.
    """

    design: MainModel
    cohort: Dataset
    study: Study
    people: models.Cohort
    exposure: str = "variant"

    @property
    def formula(self) -> str:
        """The model's right-hand side."""
        return self.design.formula(self.exposure)

    @property
    def options(self) -> dict[str, Any]:
        """What `models.cox` needs besides that, to test this model. Only hazards have them."""
        if self.design.measure != "hazard ratio":
            raise CannotSay(f"it needs a hazard ratio, and this is the {self.design.measure}")
        return {"strata": self.design.strata, "weights": self.design.weights, "event": "event"}

    @property
    def _cluster(self) -> list[str] | None:
        if self.design.errors == "plain":
            return None
        by_person = ["id"] if "id" in self.people.rows else []
        return self.design.strata if self.design.errors == "stratum" else by_person

    def hazards(self, **more: Any) -> models.HazardFit:
        """The Cox model, with `more` arguments, such as a term that is `varying` with time."""
        return models.cox(self.formula, self.people, cluster=self._cluster, **self.options, **more)

    @cached_property
    def model(self) -> models.HazardFit | models.OddsFit:
        """The regression that the design's measure calls for."""
        design, fitted = self.design, (self.formula, self.people)
        options: dict[str, Any] = {"strata": design.strata}
        if design.measure == "hazard ratio":
            return self.hazards()
        if design.measure == "odds ratio":
            return models.logistic(*fitted, weights=design.weights, errors=design.errors, **options)
        if design.measure == "rate ratio":
            return models.rate_ratio(*fitted, errors=design.errors, **options)
        if design.measure == "ratio of means":
            return models.mean_ratio(*fitted, "stay_days", errors=design.errors, **options)
        options["event"] = self.cohort.outcome.removeprefix("hospital_")
        return models.fine_gray(
            *fitted, cluster=self._cluster, censoring_groups=["week"], **options
        )

    @cached_property
    def extremes(self) -> list["Fit"]:
        """The fits with the least and the greatest ratio that a table's withheld counts allow."""
        settled: dict[str, Any] = {"event_withheld": False, "case_withheld": False}
        return [self.varied(event=each, **settled) for each in extreme_events(self.people.rows)]

    def ratio_of(self, column: str) -> Estimate:
        """That of one `column`. A sandwich from few strata is unsteady, so it may only widen."""
        if self.extremes:
            return _spanning([each.ratio_of(column) for each in self.extremes])
        ratio, plain = self.model.ratio(column), self.model.plain_covariance
        if self.design.errors == "stratum" and plain is not None:
            error = max(ratio.log_error, np.sqrt(plain.at[column, column]))
            ratio = Estimate.from_log(np.log(ratio.estimate), error).described(**vars(ratio))
        if not ratio.upper < WIDEST * ratio.lower:
            raise CannotSay("the data put no useful limit on the ratio")
        if self.design.measure == "ratio of means":  # it has people, and no events
            counts = ratio.counts._replace(survivors=np.nan, reference_survivors=np.nan)
            return ratio.described(counts=counts)
        return ratio

    @cached_property
    def ratio(self) -> Estimate:
        """The exposure's ratio, with its 95% interval."""
        return self.ratio_of(self.exposure)

    @property
    def summary(self) -> pd.DataFrame:
        """Each column's ratio, with its 95% limits, its P value and its counts."""
        return ratio_summary(self.model.coefficients.index, self.ratio_of)

    def _overview(self) -> tuple[str, pd.DataFrame]:
        strata = " by ".join(self.design.strata) or "none"
        title = f"The {self.design.measure} of {self.cohort.outcome}. Strata: {strata}"
        return title, self.summary[[*INTERVAL, "p"]]

    @cached_property
    def _covariates(self) -> tuple[models.Cohort, str, pd.Series]:
        """The whole cohort, with the covariates' formula and coefficients."""
        beta = self.model.coefficients.drop([self.exposure, "onset_day"], errors="ignore")
        beta[beta.index.isin(self.model.problems)] = beta.clip(-3, 3)  # these are infinite
        return models.Cohort(self.cohort.rows), " + ".join(["1", *self.design.covariates]), beta

    @cached_property
    def score(self) -> pd.Series:
        """The covariates' part in the log of each one's risk, for the whole cohort."""
        everyone, formula, beta = self._covariates
        score = everyone.predictor(formula, beta, fitted="variant")
        return pd.Series(score - np.nanmean(score))

    def score_variance(self, weights: np.ndarray) -> float:
        """That of a sum of the `score` by these `weights`, which themselves sum to 0."""
        everyone, formula, beta = self._covariates
        finite = beta.index.difference(list(self.model.problems))
        sums = everyone.weighted_sums(formula, weights, "variant").reindex(finite, fill_value=0)
        return float(sums @ self.model.covariance.loc[finite, finite].fillna(0) @ sums)

    @property
    def totals(self) -> dict[str, int]:
        """How many `tests` or admissions the cohort has, how many are `typed`, and all `events`."""
        sums = self.cohort.rows[["is_typed", "event"]].sum()
        return {
            "tests": len(self.cohort.rows),
            "typed": int(sums["is_typed"]),
            "events": int(sums["event"]),
        }

    @cached_property
    def positions(self) -> np.ndarray:
        """Where each of the `people` is in the whole cohort."""
        return np.flatnonzero(self.cohort.rows["variant"].notna())

    def varied(self, design: MainModel | None = None, exposure: str = "", **columns: Any) -> "Fit":
        """The same with another `design` or `exposure`, or with other `columns` for its people."""
        people = self.people.assign(**columns) if columns else self.people
        changed = {"design": design or self.design, "exposure": exposure or self.exposure}
        return replace(self, people=people, **changed)  # type: ignore[arg-type]

    def by_group(self, group: pd.Series) -> dict[str, Estimate]:
        """The ratio in each `group` of the people that has the events for one."""
        group = group.astype("category").cat.remove_unused_categories()
        if len(group.cat.categories) < 2:
            return {}
        own = {
            f"variant_in_{code}": self.people.rows["variant"].where(group.cat.codes == code, 0)
            for code in range(len(group.cat.categories))
        }
        fit = self.varied(exposure=" + ".join([*own, "subgroup"]), subgroup=group, **own)
        fit.people.starts |= dict.fromkeys(own, float(np.log(self.ratio.estimate)))
        found = {}
        sides = self.people.rows.groupby([group, "variant"], observed=False)["event"]
        counts = sides.agg(["sum", "size"]).unstack().fillna(0)
        for column, (level, count) in zip(own, counts.iterrows(), strict=True):
            events, people = count["sum"].to_numpy()[::-1], count["size"].to_numpy()[::-1]
            cells = [events, people - events]
            if self.design.measure == "ratio of means":
                cells = [people, people * np.nan]
            if not np.nanmin(cells) >= max(FEWEST_EVENTS, self.study.least_shown):
                continue
            try:
                ratio = fit.ratio_of(column)
            except CannotSay:
                continue
            found[str(level)] = ratio.described(counts=Counts(*np.ravel(cells, "F")))
        return found


def fit(design: MainModel, cohort: Dataset, study: Study) -> Fit:
    """Apply a `design` to a `study`'s `cohort`. Each side needs a few events, and a few without."""
    people = cohort.without({"": cohort.rows["variant"].isna()}).rows
    least, sides = max(FEWEST_EVENTS, study.least_shown), [people["variant"] == n for n in (0, 1)]
    needed = {"events": people["event"], "people without the event": ~people["event"]}
    if design.measure == "ratio of means":
        needed = {"patients": pd.Series(True, people.index)}
    for what, marked in needed.items():
        if min((marked & side).sum() for side in sides) < least:
            raise CannotSay(f"one of the two groups has fewer than {least} {what}")
    return Fit(design, cohort, study, models.Cohort(people))
