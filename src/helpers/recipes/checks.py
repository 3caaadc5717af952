"""The one set of checks on a fit. Each says how far its bias could have moved the ratio."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from helpers import models
from helpers.data.cohorts import breaks, mixtures
from helpers.errors import AnalysisError, CannotSay, reason
from helpers.models import Estimate
from helpers.recipes import groups, signs
from helpers.recipes.fits import Fit
from helpers.recipes.suspects import with_suspects
from helpers.results.allowance import SIMILAR, UNSEEN, Allowance, covering, is_clear, widened, word
from helpers.results.records import Check
from helpers.results.wording import not_made, of_the_file

DATED = {0.1: "nearly all", 0.5: "most", 0.95: "under half", 1: "none"}  # by the share undated
NOTABLE = 1.05  # an allowance that is larger than this is a doubt


@dataclass(frozen=True)
class Assumptions:
    """What the range takes for granted. They are judgements, and not measurements.

    Matching on onset may be out by `least_days`, or by `unknown_days` for those with no onset date.
    A column that is `lacking` may hide that factor. `hidden` is the share of a log odds ratio, of
    reinfections or incidental stays, that those which nobody recorded may add. A word is fragile
    with under `fewest_events` in a group, and groups differ if a test passes the `level`. Where
    a table's periods are not dates, the variant's odds are taken to have that `growth` each day.
    """

    least_days: float = 1
    unknown_days: float = 3
    lacking: float = 1.15
    hidden: float = 0.25
    fewest_events: int = 20
    level: float = 0.01
    growth: float = 1.1


def allowing(allowance: Allowance, failed: bool | None = None, **measured: Any) -> Check:
    """A check with an `allowance`. Unless it says, it has `failed` if that is notable."""
    below, above = (side > NOTABLE for side in allowance)
    way = "" if below == above else "up" if above else "down"
    measured |= allowance._asdict() | {"factor": allowance.factor}
    return Check(below or above if failed is None else failed, measured, NOTABLE, way=way)


def allowance_of(check: Check) -> Allowance:
    return Allowance(check.measured.get("below", 1), check.measured.get("above", 1))


class Checks:
    """Those of a `fit`, under what is `assumed`. `ages` has the ratio in each band."""

    def __init__(self, fit: Fit, assumed: Assumptions, ages: Mapping[str, Estimate]) -> None:
        self.fit, self.assumed, self.by_age, self.made = fit, assumed, ages, list[Check]()
        self.rows, self.people = fit.cohort.rows, fit.people.rows
        self.in_hospital = fit.cohort.outcome.startswith("hospital_")
        if "date" in self.rows:  # there is then no range without it
            reinfected = self.rows["reinfection"] == "Yes" if "reinfection" in self.rows else None
            self.spread = signs.spread(fit, self.rows, reinfected)

    @property
    def allowance(self) -> Allowance:
        return Allowance.combined([UNSEEN, *map(allowance_of, self.made)])

    @property
    def every(self) -> list[Callable[[], Check | None]]:
        """The last three widen the range that the others give."""
        return [
            self.file, self.breaks, self.events, self.phase, self.confounders, self.waning,
            self.escape, self.incidental, self.targeting, self.sequencing, self.follow_up,
            self.periods, self.ages, self.mixture, self.columns,
        ]  # fmt: skip

    @property
    def wanted(self) -> list[str]:
        """The confounders that the model should hold."""
        return ["age", "vaccination", "comorbidity" if self.in_hospital else "reinfection"]

    def make_all(self) -> list[Check]:
        for make in self.every:
            try:
                check = make()
            except AnalysisError as error:
                check = not_made(reason(error))
            if check:
                outcome = self.fit.cohort.outcome
                self.made += [
                    replace(check, name=make.__name__, comparison="people", outcome=outcome)
                ]
        return self.made

    @cached_property
    def parts(self) -> pd.Series:
        """For an open reference, the part of it that each of its people is in."""
        study, people = self.fit.study, self.people
        if study.variant_marker != "lineage" or study.reference_lineages:
            return pd.Series(dtype="category")
        return mixtures.parts(people["lineage"].where(people["variant"] == 0), study)

    @cached_property
    def fuller(self) -> tuple[Fit, list[str]]:
        return with_suspects(self.fit)

    def file(self) -> Check | None:
        return of_the_file(self.fit.cohort.doubts, self.fit.cohort.outcome)

    def breaks(self) -> Check | None:
        if self.fit.study.design == "paper":
            return None
        found = [text for why, text in breaks.WORDS.items() if self.fit.cohort.excluded.get(why)]
        return Check(bool(found), {"found": found})

    def events(self) -> Check:
        counts, limit = self.fit.ratio.counts, self.assumed.fewest_events
        return Check(np.nanmin(counts) < limit, limit=limit, grave=True)

    def phase(self) -> Check:
        """A day's error in when the events' infections began moves the ratio by a day's growth."""
        by_event = self.people.groupby("event")[["onset_known", "onset_days"]].mean().astype(float)
        undated, growth = 1 - by_event["onset_known"].min(), self.spread.growth
        least, days = self.assumed.least_days, self.assumed.unknown_days * undated
        gap = 0 if "onset_week" in self.fit.design.strata else np.diff(by_event["onset_days"]).sum()
        reach = max(least, days)
        allowance = Allowance.of(*(growth.estimate ** (gap + each) for each in (-reach, reach)))
        is_doubt = allowance.factor > NOTABLE * max(growth.estimate**least, growth.estimate**-least)
        share = next(words for limit, words in DATED.items() if undated <= limit)
        how, who = "when they fell ill", "everyone"
        if share == "none":
            how, who = "a guess at when they fell ill", "anyone"
        how = "the day of their test" if gap else how
        return allowing(allowance, is_doubt, growth=growth, matched=how, dated=share, who=who)

    def confounders(self) -> Check:
        """Immunity flatters a lineage that escapes it, but one may favour the unvaccinated."""
        lacking = [name for name in self.wanted if name not in self.fit.design.holds]
        each = {
            "age": Allowance(SIMILAR[1], SIMILAR[1]),
            "vaccination": Allowance(self.assumed.lacking**0.5, self.assumed.lacking),
            "reinfection": Allowance(above=self.assumed.lacking),
        }
        allowance = Allowance.combined(each.get(name, Allowance()) for name in lacking)
        check = allowing(allowance, bool(lacking), lacking=lacking)
        way = "" if "comorbidity" in lacking else check.way
        return replace(check, limit=self.wanted, grave="age" in lacking, way=way)

    def waning(self) -> Check | None:
        design = self.fit.design
        held = {n for n in design.columns if design.stands_for.get(n) == "vaccination"}
        if held - {"vaccination", "doses"}:
            return Check(False)
        if "last_dose_band" not in self.rows:
            raise CannotSay("the file has no `last_dose_date`")
        return None

    def _hidden(self, odds: Estimate) -> Check:
        """If a known cause of mildness is commoner on one side, so are its unseen cases."""
        allowance = Allowance.of(odds.estimate ** (self.assumed.hidden * is_clear(odds)))
        commoner, looks = ("commoner", "milder") if odds.estimate > 1 else ("rarer", "worse")
        return allowing(allowance, odds=odds, commoner=commoner, looks=looks)

    def escape(self) -> Check | None:
        if "reinfection" not in self.rows:
            return None
        if self.spread.marked is None:
            raise CannotSay("too few reinfections are recorded")
        return self._hidden(self.spread.marked)

    def incidental(self) -> Check | None:
        """Among tests they only dilute a ratio. In hospital they are mild patients on one side."""
        if "for_infection" not in self.rows:
            missing = not_made("the file has no `for_infection`")
            above = self.assumed.lacking if self.in_hospital else 1
            return replace(missing, measured={**missing.measured, "below": 1, "above": above})
        left_out = self.fit.cohort.incidental
        if not self.in_hospital or left_out is None or left_out.empty:
            return None
        left_out = left_out.assign(onset_days=self.people["onset_days"].mean())
        both = [each.filter(signs.SPREAD_BY) for each in (self.rows, left_out)]
        rows = pd.concat(both, ignore_index=True)
        odds = signs.spread(self.fit, rows, pd.Series(rows.index >= len(self.rows))).marked
        return self._hidden(odds) if odds else None

    @cached_property
    def typing(self) -> signs.Typing:
        return signs.typing(self.rows)

    def targeting(self) -> Check:
        by_event, by_share = self.typing
        if not (by_share and by_share.estimate > 1 and is_clear(by_share)):
            return allowing(Allowance())
        # Extra samples of the variant swell most the group that is least often typed.
        bias = (1 + (by_share.estimate - 1) / by_event.estimate) / by_share.estimate
        return allowing(Allowance.of(bias**-1.5), rise=by_share)

    def sequencing(self) -> Check | None:
        if self.fit.study.variant_marker != "lineage" or self.rows["is_typed"].all():
            return None
        if "sequencing_reason" in self.rows:
            return Check(False, limit=SIMILAR)
        chosen = self.typing.by_event
        if is_clear(chosen) and not SIMILAR[0] < chosen.estimate < SIMILAR[1]:
            return Check(True, {"by_event": chosen}, SIMILAR)
        raise CannotSay("the file has no `sequencing_reason`")

    def follow_up(self) -> Check | None:
        """A slower illness looks mild until its cases have been followed to the end."""
        events = self.people.filter(["time", "variant", "week"])[self.people["event"]]
        if events["time"].isna().all() or self.fit.design.measure == "ratio of means":
            return None
        delay = models.mean_gap(events, "time", "variant", ["week"])
        watched = self.people["watched"][self.people["variant"] == 1]
        waiting = (watched < events["time"].quantile(0.95)).mean()
        shift = waiting * is_clear(delay) * delay.estimate / events["time"].mean()
        return allowing(Allowance.of(np.exp(shift)), delay=delay)

    def periods(self) -> Check | None:
        """A fault that begins or ends part-way makes the two halves of the overlap disagree."""
        people = self.people
        share = people["variant"].groupby(people["onset_week"], observed=True).transform("mean")
        information = (people["event"] * share * (1 - share)).groupby(
            people["onset_week"].cat.codes
        )
        running = information.sum().cumsum()
        middle = (running - running.max() / 2).abs().idxmin()
        is_later = people["onset_week"].cat.codes > middle
        halves = self.fit.by_group(is_later.map({False: "earlier", True: "later"}))
        if len(halves) < 2:
            return None
        if not groups.differ(halves, self.assumed.level):
            return allowing(Allowance())
        moves = (each.estimate / self.fit.ratio.estimate for each in halves.values())
        return allowing(Allowance.of(*moves), True, **halves)

    def ages(self) -> Check | None:
        """Where they differ, an average near 1 is true of nobody, so its range takes in theirs."""
        if len(self.by_age) < 2:
            return None
        differ = partial(groups.differ, level=self.assumed.level)
        if not differ(self.by_age):
            return Check(False)
        # A confounder that only the old have makes the ages differ too.
        fuller, added = self.fuller
        if added and not differ(fuller.by_group(groups.groups(self.fit)["age"])):
            return Check(False)
        ratio, allowance = self.fit.ratio, Allowance()
        if SIMILAR[0] < ratio.estimate < SIMILAR[1]:
            moves = (each.estimate / ratio.estimate for each in self.by_age.values())
            allowance = Allowance.of(*SIMILAR, *moves)
        opposed = any(
            each.upper < 1 < ratio.estimate or each.lower > 1 > ratio.estimate
            for each in self.by_age.values()
        )
        bands = {f"at {band}": each for band, each in self.by_age.items()}
        points = {band: each.derived(each.estimate) for band, each in bands.items()}
        return replace(allowing(allowance, True, bands=bands, points=points), grave=opposed, way="")

    def _covering(self, other: Estimate, **measured: Any) -> Check:
        """The range must hold for the `other` fit too."""
        allowance, ratio = covering(self.fit.ratio, [other], self.allowance), self.fit.ratio
        moved = Allowance.of(other.estimate / ratio.estimate)
        check = allowing(allowance, moved.factor > NOTABLE, other=other, **measured)
        return replace(check, way="up" if other.estimate > ratio.estimate else "down")

    def mixture(self) -> Check | None:
        """One severe lineage in an open reference would make an ordinary variant look mild."""
        names, ratios = self.parts.value_counts(sort=False).loc[lambda n: n > 0].index, {}
        if len(names) < 2:
            return None
        variant = self.people["variant"]
        for name in names[: 1 if len(names) == 2 else None]:
            with suppress(AnalysisError):
                is_part = (self.parts == name).astype(np.float32).where(variant == 0)
                ratios[name] = self.fit.varied(variant=is_part).ratio
        if not ratios:
            raise CannotSay("the parts of the reference have too few events")
        level = 1 - 0.05 / len(ratios)
        apart = {
            f"for {name}": each
            for name, each in ratios.items()
            if word(widened(each, level=level)) in ("higher", "lower")
        }
        if not apart:
            return Check(False)
        alone = self.fit.varied(variant=variant.where((variant == 1) | (self.parts == names[0])))
        return replace(self._covering(alone.ratio, apart=apart, commonest=names[0]), failed=True)

    def columns(self) -> Check:
        fuller, added = self.fuller
        if not added:
            return allowing(Allowance(), named=[])
        try:
            other = fuller.ratio
        except AnalysisError:
            raise CannotSay("the model could not be fitted with them") from None
        named = [f"“{name}”" for name in added]
        return self._covering(other, named=named, point=other.derived(other.estimate))
