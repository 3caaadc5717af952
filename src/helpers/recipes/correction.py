"""A comparison's corrected ratio, and an allowance for each bias that may be left in it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from helpers import models
from helpers.data import Comparison
from helpers.data.signature import signature
from helpers.errors import AnalysisError, CannotSay
from helpers.models import Estimate
from helpers.models.fitting.separation import WIDEST
from helpers.recipes import signs
from helpers.recipes.bearable import BearableFit, bearable_fit
from helpers.results.allowance import Allowance, is_clear


@dataclass(frozen=True)
class Assumptions:
    """What the correction takes for granted. `as_table` says what each of them means.

    They are `fewest_events`, `common`, `events_per_term`, `people_per_stratum`, `plausible_gap`,
    `found_in_care`, `uncorrected`, `miscoded`, `protection` and `unrecorded`.
    """

    fewest_events: int = 5
    common: float = 0.1
    events_per_term: int = 5
    people_per_stratum: int = 10
    plausible_gap: float = 3
    found_in_care: float = 0.25
    uncorrected: float = 0.5
    miscoded: float = 1
    protection: float = 0.5
    unrecorded: float = 1 / 3

    def as_table(self) -> pd.DataFrame:
        """Each of them in words, for a page."""
        said = {
            "fewest_events": "Each group needs {} events, and as many people without one.",
            "common": "An outcome of a test is common if over {:.0%} of the typed have it.",
            "events_per_term": "A model needs {} events for each coefficient.",
            "people_per_stratum": "Strata need {} people, on average.",
            "plausible_gap": "A gap that cannot be measured may be {:g} days.",
            "found_in_care": "It may be twice that for those first tested in hospital, if those "
            "with no onset date are over {:.0%} of the events.",
            "uncorrected": "A correction may be out by {:.0%} of itself.",
            "miscoded": "Incidental admissions that are still counted may move the ratio {:.0%} "
            "as far as those that were left out.",
            "protection": "Immunity that is not recorded may cut the risk by {:.0%}.",
            "unrecorded": "Immunity that the model lacks may be {:.0%} commoner with the variant.",
        }
        said = {name: words.format(getattr(self, name)) for name, words in said.items()}
        return pd.Series(said, name="Assumption").rename_axis("Name").to_frame()


USUAL = Assumptions()


@dataclass(frozen=True, repr=False, eq=False)
class Corrected:
    """A `comparison` and its `fit`, with the variant's `growth` and what else was `assumed`.

    `gap` is the days by which those with the event were tested later, or else `no_gap` says why it
    is unknown. `reinfection` is the variant's odds ratio in known reinfections. `every_admission`
    is the fit's ratio with those admitted for something else, if there are any.
    """

    comparison: Comparison
    fit: BearableFit
    growth: Estimate
    gap: Estimate | None
    no_gap: str
    reinfection: Estimate | None
    every_admission: Estimate | None
    assumed: Assumptions

    def _timed(self, ratio: Estimate) -> Estimate:
        return models.corrected_for_timing(ratio, self.growth, self.gap) if self.gap else ratio

    @cached_property
    def ratio(self) -> Estimate:
        """The fit's ratio, corrected for timing if the gap is known."""
        return self._timed(self.fit.ratio)

    @cached_property
    def crude(self) -> Estimate:
        """The odds ratio with no adjustment at all."""
        rows, weights = self.comparison.typed, self.comparison.weights
        return models.logistic("variant", rows, weights=weights).ratio("variant")

    @property
    def with_incidental(self) -> Estimate | None:
        """The corrected ratio with every admission counted, if any was for something else."""
        return self._timed(self.every_admission) if self.every_admission else None

    @property
    def steps(self) -> dict[str, Estimate]:
        """The ratio before timing, corrected, and with all admissions, where those differ."""
        steps = {"Before timing": self.fit.ratio if self.gap else None, "Corrected": self.ratio}
        steps["With all admissions"] = self.with_incidental
        return {step: ratio for step, ratio in steps.items() if ratio}

    @cached_property
    def typing(self) -> signs.Typing:
        """How the chance of being typed differs `by_event`, and `by_share` of the variant."""
        return signs.typing(self.comparison)

    @property
    def lacking(self) -> list[str]:
        """The main confounders that the model does not hold."""
        third = "comorbidity" if self.comparison.in_hospital else "reinfection"
        return [name for name in ("age", "vaccination", third) if name not in self.fit.model.holds]

    @property
    def holds_waning(self) -> bool:
        """Whether the model has more of vaccination than a status or a number of doses."""
        model = self.fit.model
        named = [*model.columns, *model.strata]
        held = {name for name in named if model.stands_for.get(name) == "vaccination"}
        return bool(held - {"vaccination", "doses"})

    @property
    def absent(self) -> list[str]:
        """The optional columns that the file lacks, and that could have told something."""
        undated = not (self.holds_waning or "last_dose_band" in self.comparison.everyone)
        return self.comparison.absent + ["last_dose_date"] * undated

    def _phase(self) -> Allowance:
        days = self.assumed.plausible_gap
        if self.gap is not None:
            days = self.assumed.uncorrected * self.gap.estimate * is_clear(self.gap)
        return Allowance.of(self.growth.estimate**-days, self.growth.estimate**days)

    def _in_care(self) -> Allowance:
        """Those first tested in hospital test late, and may be the very ones with no onset date."""
        if self.comparison.dated:
            unseen = signs.found_in_care(self.comparison)
            unseen -= signs.found_in_care(self.comparison, with_onset=True) if self.gap else 0
        else:  # nothing shows who they are, so anyone whose gap is not measured may be one
            rows = self.comparison.counted
            unseen = rows["onset_days"][rows["event"]].isna().mean() if self.gap else 1
        days = 2 * self.assumed.plausible_gap * unseen * (unseen > self.assumed.found_in_care)
        return Allowance.of(self.growth.estimate**days)

    def _targeting(self) -> Allowance:
        by_event, by_share = self.typing
        if not (by_event and by_share and by_share.estimate > 1 and is_clear(by_share)):
            return Allowance()
        # Extra samples of the variant swell most the group that is least often typed.
        bias = (1 + (by_share.estimate - 1) / by_event.estimate) / by_share.estimate
        return Allowance.of(bias ** -(1 + self.assumed.uncorrected))

    def _incidental(self) -> Allowance:
        if (every := self.with_incidental) is None:
            return Allowance()
        move = np.log(self.ratio.estimate / every.estimate)
        rows = self.comparison.everyone
        left_out = rows["for_something_else"][rows["event"] & rows["variant"].notna()].mean()
        # The two fits share most of their rows, so their difference has a small error.
        error = self.fit.ratio.log_error * np.sqrt(max(left_out, 0.01))
        clear = is_clear(Estimate.from_log(move, error))
        return Allowance.of(np.exp(self.assumed.miscoded * move * clear))

    def _undone(self, commoner: float) -> float:
        return 1 / models.confounding_bound(commoner, self.assumed.protection)

    def _escape(self) -> Allowance:
        if self.reinfection is None or not is_clear(self.reinfection):
            return Allowance()
        return Allowance.of(self._undone(self.reinfection.estimate))

    def _confounders(self) -> Allowance:
        factor = self._undone(1 + self.assumed.unrecorded)
        if "age" in self.lacking:
            return Allowance(factor, factor)
        immunity = not self.holds_waning or "reinfection" in self.lacking
        return Allowance(above=factor if immunity else 1)

    @cached_property
    def allowances(self) -> dict[str, Allowance]:
        """How far each cause could still have moved the ratio, by the name of its check."""
        return {
            "phase": self._phase(),
            "in_care": self._in_care(),
            "targeting": self._targeting(),
            "incidental": self._incidental(),
            "escape": self._escape(),
            "confounders": self._confounders(),
        }

    @property
    def causes(self) -> list[str]:
        """The allowances that rest on a measurement, and that this kind of file can have."""
        only_tests = [] if self.comparison.in_hospital else ["in_care", "escape"]
        return ["phase"] * bool(self.gap) + ["targeting", "incidental", *only_tests]

    @property
    def allowance(self) -> Allowance:
        """All the allowances together."""
        return Allowance.combined(self.allowances.values())

    def measured(self, cause: str) -> dict[str, Any]:
        """What lies behind a `cause`'s allowance; an AnalysisError if the file cannot tell."""
        found: dict[str, Any] = {"factor": self.allowances[cause].factor}
        if cause == "phase":
            if self.gap is None:
                raise CannotSay(self.no_gap)
            flattered = self.ratio.estimate > self.fit.ratio.estimate
            found |= {"days": abs(self.gap.estimate), "looked": "milder" if flattered else "worse"}
            found |= {"way": "later" if self.gap.estimate > 0 else "sooner"}
            found |= {"seen": "admitted" if self.comparison.in_hospital else "tested"}
        elif cause == "incidental":
            if "for_infection" in self.absent:
                raise CannotSay("the file has no `for_infection`")
            found |= {"every": self.with_incidental or self.ratio}
        elif cause == "escape":
            if "reinfection" not in self.comparison.everyone:
                raise CannotSay("the file has no `reinfection`")
            if self.reinfection is None:
                raise CannotSay("too few reinfections are recorded")
            commoner = self.reinfection.estimate > 1
            found |= {"odds": self.reinfection, "way": "commoner" if commoner else "rarer"}
            found |= {"looks": "milder" if commoner else "worse"}
        elif cause == "in_care" and not self.comparison.dated:
            raise CannotSay("the outcome has no dates")
        elif cause == "targeting":
            found |= {"rise": self.typing.by_share}
        return found

    @cached_property
    def unadjusted(self) -> Estimate | None:
        """The fit's own measure with no covariates and no strata, if it can be had."""
        with suppress(AnalysisError):
            bare = replace(self.fit, model=replace(self.fit.model, terms=(), strata=[]))
            return self.crude if self.fit.odds else bare.refitted(self.comparison)
        return None

    @property
    def about(self) -> dict[str, Any]:
        """How the ratio was fitted, for a later build to compare and for a paper to state."""
        return {
            "measure": self.ratio.label.lower(),
            "terms": self.fit.model.covariates,
            "columns": self.fit.model.columns,
            "strata": ", ".join(self.fit.model.strata),
            "simpler": self.fit.gave_way,
            "weights": "weighted" if self.comparison.weights else "not weighted",
            "timing": "corrected" if self.gap else "not corrected",
            "optional": [n for n in self.comparison.optional if n not in self.comparison.absent],
            "cutoff": f"{self.comparison.cutoff}",
            "signature": signature(self.comparison.everyone),
            "withheld": [] if self.comparison.public_cutoff else ["cutoff"],
        }

    def results(self) -> dict[str, tuple[str, Any]]:
        """What a page should record, by the end of its id: a label, and the value."""
        measure, (below, above) = self.ratio.label.lower(), self.allowance
        allowance = self.ratio.derived(1, 1 / below, above)
        found: dict[str, tuple[str, Any]] = {
            "corrected": (f"Corrected {measure}", self.ratio),
            "corrected.before_timing": (f"The {measure} before timing", self.fit.ratio),
            "corrected.all_admissions": (
                f"The {measure} with all admissions",
                self.with_incidental,
            ),
            "corrected.growth": ("Daily growth of the variant's odds", self.growth),
            "corrected.gap": ("Extra days from onset, with the event", self.gap),
            "corrected.allowance": ("Allowance for bias, as factors", allowance),
        }
        found["corrected.unadjusted"] = f"The {measure}, unadjusted", self.unadjusted
        labels = {
            "tests": "People followed",
            "typed": "Of whom typed",
            "events": "All their events",
        }
        found |= {f"corrected.{k}": (labels[k], n) for k, n in self.comparison.totals.items()}
        if self.fit.gave_way:
            found["corrected.simpler"] = "The model was made simpler", True
        if not self.comparison.dated:
            found["corrected.undated"] = "The outcome is a yes or no, with no date", True
        if self.fit.odds:
            found["odds.adjusted"] = "Odds ratio, adjusted", self.fit.ratio
            found["odds.unadjusted"] = "Odds ratio, unadjusted", self.crude
        return {id_: each for id_, each in found.items() if each[1] is not None}


def correct(comparison: Comparison, assumed: Assumptions = USUAL) -> Corrected:
    """Fit a `comparison`, and measure what could bias it. `assumed` has the limits and guesses."""
    if comparison.events.min() < assumed.fewest_events:
        raise CannotSay(f"one of the two groups has fewer than {assumed.fewest_events} events")
    if signs.admitted_typed_more(comparison, event=False):
        comparison = comparison.balanced()
    if comparison.typed["event"].all():
        raise CannotSay("only the badly ill were typed, so there is nobody to compare them with")
    if comparison.survivors.min() < assumed.fewest_events:
        few = f"fewer than {assumed.fewest_events} people without the event"
        raise CannotSay(f"one of the two groups has {few}")
    odds = not comparison.in_hospital and comparison.event_share > assumed.common
    odds |= not comparison.dated
    fit = bearable_fit(comparison, odds, assumed.events_per_term, assumed.people_per_stratum)
    growth, reinfection = signs.spread(comparison, fit.model.strata)
    try:
        gap, no_gap = signs.onset_gap(comparison), ""
    except AnalysisError as error:
        gap, no_gap = None, str(error)
    every_admission = None
    if comparison.everyone["for_something_else"].any():
        with suppress(AnalysisError):
            every_admission = fit.refitted(comparison.with_incidental())
    found = Corrected(comparison, fit, growth, gap, no_gap, reinfection, every_admission, assumed)
    if not found.ratio.upper < WIDEST * found.ratio.lower:
        raise CannotSay("the correction for timing is too uncertain to leave a useful ratio")
    return found
