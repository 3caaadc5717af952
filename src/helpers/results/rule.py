"""One word for each outcome, by rule, from a build's records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from helpers.environment.settings import NOT_CHOSEN, NOT_COPIED
from helpers.results.allowance import (
    UNSEEN,
    Allowance,
    Confidence,
    confidence,
    verdict,
    widened,
    word,
)
from helpers.results.estimate import Estimate
from helpers.results.files import as_records
from helpers.results.records import OUTCOMES, Check, Records, Result
from helpers.study import Kind, Study

Strength = Literal["fair", "limited", "weak", "none"]
WEEKS_LEFT_OFF, FEWEST_REGIONS = [1, 2, 3], 7  # for the refits that a word from areas must survive
EVIDENCE = ("real", "published", "user")
UNREAD = "Your individual records outrank this, and the chapter that compares them was not run."
HOW_TO_DECIDE = "build the whole book, or `--only outcomes hospital`"
NOT_COMPARED = "This build has no comparison of this variant for it."


@dataclass(frozen=True)
class Verdict:
    """An outcome's `word`, the results that the rule was given, and every check of the outcome.

    `unread` means that the study has records of people, whose chapter this build did not run.
    `allowance` is for the bias left in the ratio from `people`.
    """

    outcome: str
    word: str
    people: Result | None = None
    with_weeks: Result | None = None
    without_weeks: Result | None = None
    checks: Sequence[Check] = ()
    unread: bool = False
    allowance: Allowance = UNSEEN

    @property
    def basis(self) -> Result | None:
        return self.people or self.with_weeks or self.without_weeks

    @property
    def estimate(self) -> Result | None:
        """The one ratio that may be quoted for it. Area models that disagree have none."""
        if self.people or not (self.with_weeks and self.without_weeks):
            return self.people
        one, other = self.with_weeks, self.without_weeks
        overlap = max(one.lower, other.lower) <= min(one.upper, other.upper)
        return one if overlap and word(one.value) == word(other.value) else None

    @property
    def is_wordless(self) -> bool:
        """Whether its ratio is from a table that lacks age or period."""
        return bool(self.people and self.people.about.get("lacks"))

    @property
    def range(self) -> Estimate | None:
        """That ratio, with the limits that give the word. For areas they take in both models'."""
        if self.people:
            return None if self.is_wordless else widened(self.people.value, self.allowance)
        if not (self.estimate and self.without_weeks):
            return None
        _, lowers, uppers = zip(self.estimate.value, self.without_weeks.value, strict=True)
        both = self.estimate.value.derived(self.estimate.estimate, min(lowers), max(uppers))
        return both if word(both) == self.word else None

    @property
    def ages(self) -> Check | None:
        """The check of ages, if it found that they differ."""
        return next((c for c in self.own_checks if c.name == "ages" and c.failed), None)

    @property
    def comparison(self) -> str:
        return self.basis.comparison if self.basis else ""

    @property
    def own_checks(self) -> list[Check]:
        """Those of the comparison that decides."""
        return [each for each in self.checks if self.comparison in (each.comparison, "")]

    @property
    def doubts(self) -> list[Check]:
        """Its own checks that failed: first any that could overturn it, last any that cannot."""
        failed = [each for each in self.own_checks if each.failed]
        failed.sort(key=lambda each: (each.name != "file", -each.measured.get("factor", 1)))
        return sorted(failed, key=lambda c: (not c.overturns(self.word), c.strengthens(self.word)))

    @property
    def confidence(self) -> Confidence:
        """Counts by area are never above low. A published ratio had no checks, so is never high."""
        if self.people is None:
            return "low"
        found = confidence(self.people.value, self.allowance, self.own_checks)
        return "moderate" if (found, self.people.source) == ("high", "published") else found

    @property
    def strength(self) -> Strength:
        """How the first page puts the word: plainly if it is fair, and otherwise with a hedge."""
        if self.word == "unsettled":
            return "none"
        if self.people is None:
            return "weak"
        return "limited" if self.confidence == "low" else "fair"


def with_published(records: Records, published: pd.DataFrame | None) -> Records:
    """The records, with `published` estimates in place of those that they lack."""
    if published is None:
        return records
    quoted = as_records(published.set_index("id").assign(source="published"))
    return Records(quoted.results | records.results, records.checks)


def of_people(records: Records, outcome: str) -> tuple[Result | None, Allowance]:
    """The one analysis's ratio with its allowance; or else a published one, with the least."""
    ratio, allowed = (records.find(outcome, each) for each in ("corrected", "corrected.allowance"))
    if ratio and allowed:
        return ratio, Allowance(*map(max, UNSEEN, (1 / allowed.lower, allowed.upper)))
    return records.of_sources("published").find(outcome, "cox"), UNSEEN


def _is_sound(result: Result, study: Study) -> bool:
    is_hidden = result.counts.any_under(study.least_shown)
    return result.converged and pd.notna(result.lower + result.upper) and not is_hidden


def decide(
    records: Records,
    study: Study,
    published: pd.DataFrame | None = None,
    left_out: Mapping[str, str] | None = None,
    sources: Sequence[str] = EVIDENCE,
) -> list[Verdict]:
    """A verdict for each outcome that records from these `sources` speak to."""
    records = records.of_sources(*sources).of_variant(study.variant_id)
    usable = {id_: each for id_, each in records.results.items() if _is_sound(each, study)}
    sound = with_published(Records(usable), published)
    found = []
    for outcome in OUTCOMES:
        people, allowance = of_people(sound, outcome)
        areas = sound.find(outcome, "with_weeks"), sound.find(outcome, "without_weeks")
        checks = [each for each in records.checks.values() if each.outcome == outcome]
        if (is_wordless := people and people.about.get("lacks")) and any(areas):
            people = None
        readers: dict[str, Kind] = {"cox": "community", "table": "table"}
        if outcome.startswith("hospital_"):
            readers = {"hospital": "hospital"}
        skipped = [
            kind
            for chapter, kind in readers.items()
            if (left_out or {}).get(chapter) in (NOT_CHOSEN, NOT_COPIED)
        ]
        unread = any(map(study.files_for, skipped)) and not people and any(areas)
        if people:
            said = "unsettled" if is_wordless else word(widened(people.value, allowance))
        else:
            timed, untimed = (each.value if each else None for each in areas)
            said = verdict(with_weeks=timed, without_weeks=untimed)
        unsteady = not people and any(each.name == "refits" and each.failed for each in checks)
        said = "unsettled" if unread or unsteady else said
        if people or any(areas) or checks:
            found.append(Verdict(outcome, said, people, *areas, checks, unread, allowance))
    return found


def decide_each(
    records: Records,
    study: Study,
    published: pd.DataFrame | None = None,
    left_out: Mapping[str, str] | None = None,
    sources: Sequence[str] = EVIDENCE,
) -> dict[str, list[Verdict]]:
    """`decide`, for each variant by its name. An outcome that one has, they all have."""
    found = {
        each.variant_name: {
            v.outcome: v for v in decide(records, each, published, left_out, sources)
        }
        for each in study.each_variant
    }
    unsettled = {}
    for outcome in OUTCOMES:
        if other := next((own[outcome] for own in found.values() if outcome in own), None):
            why = Check(None, source=(other.basis or other.checks[0]).source, finding=NOT_COMPARED)
            unsettled[outcome] = Verdict(outcome, "unsettled", checks=[why])
    return {name: list((unsettled | own).values()) for name, own in found.items()}


def is_mock_up(records: Records, study: Study) -> bool:
    """Whether the study's own files are all simulated, so that its book is only a pattern."""
    if not (study.own_files and records.of_sources("simulated").results):
        return False
    return not any(decide(records, each) for each in study.each_variant)
