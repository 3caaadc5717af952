"""One word for each outcome over several sites, by the rule that each site uses alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from helpers import models
from helpers.environment.sentences import lower_first, slug
from helpers.results import rule
from helpers.results.allowance import SIMILAR, Allowance, Confidence, confidence, widened, word
from helpers.results.estimate import Estimate
from helpers.results.records import OUTCOMES, Check, Result
from helpers.results.sites import Site

MOST_LOST = 0.25  # of the sites, for want of events, before that is a grave doubt
UNCORRECTED = (
    "The results of {} have no ratio that can give a word, so they have no part in any. Ask for "
    "them to be built again with this version."
)
LOST = (
    "There is no estimate from {}, for want of events. Sites drop out most often when the variant "
    "has fewest, so leaving them out makes it look more severe than it is, and can hide that it is "
    "milder. So the word is never “similar”."
)


def _corrected(site: Site, outcome: str) -> Result | None:
    found, _ = rule.of_people(site.records, outcome)
    return found if found and isinstance(site.ratio(found.id), Estimate) else None


def _tried(site: Site, outcome: str) -> bool:
    return bool(site.records.find(outcome, "corrected", "corrected.made"))


def uncorrected(sites: list[Site]) -> list[str]:
    """A sentence that names the `sites` whose build tried for no word, if there are any."""
    names = [site.name for site in sites if not any(_tried(site, each) for each in OUTCOMES)]
    return [UNCORRECTED.format(", ".join(names))] if names else []


def pooled_allowance(
    means: models.MetaAnalysis, each: Sequence[Allowance], never_similar: bool = False
) -> Allowance:
    """The mean of `each` site's. A bias that they share does not shrink as chance errors do."""
    mean = Allowance(*np.exp(means.weights @ np.log(each)).tolist())
    if never_similar and word(widened(means.random, mean)) == "similar":
        return Allowance.combined([mean, Allowance.of(*SIMILAR)])
    return mean


@dataclass(frozen=True)
class PooledVerdict:
    """An `outcome` at the `sites`, of which those in `used` have an estimate, by their name.

    `variant` names the one that it is of, unless that is the first.
    """

    outcome: str
    sites: list[Site]
    used: dict[str, Result]
    variant: str = ""

    @property
    def title(self) -> str:
        title = OUTCOMES[self.outcome]
        return f"{self.variant}: {lower_first(title)}" if self.variant else title

    @cached_property
    def means(self) -> models.MetaAnalysis:
        return models.meta_analysis([each.value for each in self.used.values()])

    @property
    def id(self) -> str:
        """That of its sites' estimates."""
        return next(iter(self.used.values())).id

    @property
    def _included(self) -> list[Site]:
        return [site for site in self.sites if site.name in self.used]

    @property
    def measures(self) -> list[str]:
        """The kinds of ratio that the sites give."""
        odds = (each.about.get("measure") == "odds ratio" for each in self.used.values())
        return sorted({"odds ratio" if each else "hazard ratio" for each in odds})

    @cached_property
    def allowance(self) -> Allowance:
        each = [rule.of_people(site.records, self.outcome)[1] for site in self._included]
        ages_differ = any(
            c.failed for s in self._included for c in self._checks_at(s) if c.name == "ages"
        )
        return pooled_allowance(self.means, each, bool(self._lost or ages_differ))

    @property
    def _lost(self) -> list[str]:
        tried = [site.name for site in self.sites if _tried(site, self.outcome)]
        return [name for name in tried if name not in self.used]

    def _checks_at(self, site: Site) -> list[Check]:
        checks = site.records.checks.values()
        return [c for c in checks if (c.outcome, c.comparison) == (self.outcome, "people")]

    @cached_property
    def checks(self) -> list[Check]:
        """Those of the pooling, and of each site. A site's own lack of events is no longer one."""
        too_many = len(self._lost) > MOST_LOST * len(self.sites)
        found = [
            *(Check(True, finding=said) for said in uncorrected(self.sites)),
            Check(
                bool(self._lost),
                grave=too_many,
                way="down",
                finding=LOST.format(", ".join(self._lost)),
            ),
            Check(
                self.means.homogeneity.p < 0.05, finding="The sites disagree by more than chance."
            ),
            Check(len(self.measures) > 1, finding="It mixes odds ratios with hazard ratios."),
        ]
        for site in self._included:
            own = self._checks_at(site) or [Check(True, finding="Its checks were not sent.")]
            # A check that came without its fields, and so with no chapter, may have been grave.
            found += [
                Check(
                    each.failed,
                    grave=each.grave or not each.chapter,
                    way=each.way,
                    finding=f"{site.name}: {each.finding}",
                )
                for each in own
                if each.name != "events"
            ]
        return found

    @property
    def range(self) -> Estimate:
        return widened(self.means.random, self.allowance)

    @property
    def word(self) -> str:
        return word(self.range)

    @property
    def confidence(self) -> Confidence:
        return confidence(self.means.random, self.allowance, self.checks)


def pooled_verdicts(sites: list[Site]) -> list[PooledVerdict]:
    """One for each variant and outcome that at least two of the `sites` have an estimate of."""
    further = {slug(name): name for site in sites for name in list(site.variants)[1:]}
    found = []
    for id_, name in ({"": ""} | further).items():
        own = [replace(site, records=site.records.of_variant(id_)) for site in sites]
        for outcome in OUTCOMES:
            used = {site.name: ratio for site in own if (ratio := _corrected(site, outcome))}
            found += [PooledVerdict(outcome, own, used, name)] if len(used) > 1 else []
    return found
