"""One outcome's verdict, in the words of a reader who knows no statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from helpers.report import text
from helpers.report.absolute import InPeople, implied_risks, in_people
from helpers.report.disclosure import Disclosure
from helpers.report.words import EVENT_WORDS
from helpers.results.allowance import SIMILAR, UNSEEN, Confidence, growth_needed, widened, word
from helpers.results.estimate import Estimate
from helpers.results.records import OUTCOMES, SHORT_NAMES, Check, Records
from helpers.results.rule import UNREAD, Strength, Verdict
from helpers.study import Study

MAIN_DOUBTS = 3
UNDATED = {"table": "a table of counts", "list": "a list of cases with no dates"}
HOW_OFTEN = {
    "higher": "more often than",
    "lower": "less often than",
    "similar": "about as often as",
}
MARKS = {"fair": "{}", "limited": "seems {}", "weak": "{}? weak evidence", "none": "cannot say"}
OPENINGS = {
    "fair": "",
    "limited": "it seems that ",
    "weak": "counts by area hint that ",
    "none": "these data cannot say whether ",
}


class Note(NamedTuple):
    """A sentence, and the `chapter`, perhaps with an `anchor`, that has more on it."""

    text: str
    chapter: str = ""
    anchor: str = ""


class Figures(NamedTuple):
    """For a table: the `ratio`, each group's events and risk, `when` that is, and any `credit`."""

    ratio: str
    events: str = ""
    reference_events: str = ""
    risk: str = ""
    reference_risk: str = ""
    when: str = ""
    credit: str = ""


@dataclass(frozen=True)
class Finding:
    """An outcome's `answer`, its `size`, `why` it has its `confidence`, and its main `doubts`.

    Its `strength` sets its tone. `wanted` has what columns could tell, if the file had them. `more`
    has what can wait, under headings. `later` is a later study's word, if there is one.
    `ages` says how it differs by age, if it does. `source` is that of its data.
    `variant` is the name of the one that it is about. `figures` and `ratios` give its numbers, the
    second by the words that tell them apart.
    """

    outcome: str
    title: str
    word: str
    strength: Strength
    answer: str
    size: str
    why: Note
    doubts: list[Note]
    more: dict[str, list[Note]]
    later: str
    confidence: Confidence
    wanted: list[Note]
    variant: str
    figures: Figures
    ratios: dict[str, Estimate]
    ages: Note | None
    source: str

    @property
    def mark(self) -> str:
        """Its word, with any hedge."""
        return MARKS[self.strength].format(self.word)


def _span(ratio: Sequence[float]) -> str:
    """Like "39% to 72% higher", or "21% lower to 28% higher"."""
    low, high = map(text.change, ratio[1:] if ratio[2] > 1 else ratio[:0:-1])
    number, _, unit = low.partition(" ")
    return f"{number if high.endswith(f' {unit}') and low != 'the same' else low} to {high}"


@dataclass
class Teller:
    """Words the verdict `found`. `studied` is a published study's row for the same outcome."""

    found: Verdict
    records: Records
    study: Study
    hide: Disclosure
    studied: dict[str, Any] | None

    def __post_init__(self) -> None:
        _, self.events, self.befell = EVENT_WORDS[self.found.outcome]
        self.in_hospital = self.found.outcome.startswith("hospital_")
        self.who = "hospital patients" if self.in_hospital else "people who tested positive"
        self.name, self.people = self.study.variant_name, self.found.people
        self.others = self.study.compared_with
        self.quoted = bool(self.people and self.people.source == "published")
        self.about = self.people.about if self.people else {}
        self.odds = self.about.get("measure") == "odds ratio"
        later = self.studied if not self.people else None
        self.later = [later[name] for name in ("estimate", "lower", "upper")] if later else None

    def finding(self) -> Finding:
        found, checks = self.found, self.found.own_checks
        failed = self._notes([c for c in found.doubts if c is not found.ages and found.basis])
        not_made = [each for each in checks if each.failed is None and found.basis]
        unmade = self._notes([each for each in not_made if not each.doubt])
        areas = "Counts by area, which do not decide" if self.people else "Counts by area"
        main = failed[:MAIN_DOUBTS] + unmade[: max(2 - len(failed), 0)]
        more = {
            "Other doubts": failed[MAIN_DOUBTS:],
            "Checks that could not be made": [each for each in unmade if each not in main],
            areas: self._by_area(),
            "What would make us surer": [Note(self._remedy())],
        }
        return Finding(
            found.outcome,
            OUTCOMES[found.outcome],
            found.word,
            found.strength,
            self._answer(),
            self._size(),
            self._why(),
            main,
            {heading: notes for heading, notes in more.items() if notes},
            word(self.later) if self.later else "",
            found.confidence,
            self._notes([each for each in not_made if each.doubt]),
            self.name,
            self._figures(),
            self._ratios(),
            self._notes([found.ages])[0] if found.ages and found.people else None,
            found.basis.source if found.basis else "",
        )

    def _notes(self, checks: list[Check]) -> list[Note]:
        notes = []
        for check in checks:
            said = check.doubt or check.finding
            if check in self.found.own_checks and check.strengthens(self.found.word):
                said += " If so, the true difference is larger still."
            notes.append(
                Note(said, check.chapter, replace(check, variant=self.study.variant_id).anchor)
            )
        return notes

    def _ratios(self) -> dict[str, Estimate]:
        if self.people:
            is_hidden = not self.quoted and self.hide.shown(self.people.value).at[0, "hidden"]
            return {"": self.found.range} if self.found.range and not is_hidden else {}
        areas = {
            ", by area, week by week": self.found.with_weeks,
            ", by area, ignoring time": self.found.without_weeks,
        }
        return {how: each.value for how, each in areas.items() if each}

    def _misleading(self) -> Estimate | None:
        """The ratio of a table that can give no word. It has no range, and so is never drawn."""
        return self.hide.recorded(self.people) if self.people and self.found.is_wordless else None

    def _figures(self) -> Figures:
        if not (ratio := self._ratios().get("") or self._misleading()):
            return Figures("From counts by area" if self._ratios() else "")
        events = [
            "" if math.isnan(n + rest) else f"{self.hide.count(n)}\nof {self.hide.count(n + rest)}"
            for n, rest in (ratio.counts[:2], ratio.counts[2:])
        ]
        said = text.interval(ratio).replace(" (", ", of odds\n(" if self.odds else "\n(")
        if self.found.is_wordless:
            said = f"{text.number(ratio.estimate)}{', of odds' if self.odds else ''}\n(may mislead)"
        if self.about.get("bounded"):
            events = [f"at least {each}" for each in events]
        if not (risk := self._risk(ratio)):
            return Figures(said, *events)
        risks = [f"{count}\nin {risk.out_of}" for count in (risk.after, risk.before)]
        credit = ""
        if self.quoted and self.studied:
            what, study = SHORT_NAMES[self.found.outcome], self.studied
            credit = f"The figures for {what} are from {study['study']}, "
            credit += f"and the risks are for {study['baseline_of']}."
        return Figures._make([said, *events, *risks, self.within.strip(), credit])

    def _answer(self) -> str:
        said = self.found.word
        often = HOW_OFTEN.get(said, "more or less often than")
        claim = f"{self.who} with {self.name} {self.befell} {often} those with {self.others}"
        answer = OPENINGS[self.found.strength] + claim
        answer = answer[0].upper() + answer[1:]
        if not (self.later and self.studied):
            return f"{answer}."
        size = f"a rate about {text.change(self.later[0])}"
        size = "no clear difference" if word(self.later) == "unsettled" else size
        study = f"a later study of individual records, by {self.studied['study']},"
        joint = "and" if word(self.later) == said else "but"
        return f"{answer}, {joint} {study} found **{size}** ({_span(self.later)})."

    def _size(self) -> str:
        if not self.people:
            return self._size_by_area()
        if not (ratio := self._ratios().get("") or self._misleading()):
            return "The size is hidden, as it may rest on very few people."
        measure, was = ("odds", "were") if self.odds else ("rate", "was")
        if self.found.is_wordless:
            return (
                f"As they stand, the data give {'an odds' if self.odds else 'a rate'} ratio of "
                f"{text.interval(ratio)}. **That is no measure of severity,** and its interval "
                "does not allow for the faults below."
            )
        if self.found.word == "unsettled":
            size = f"The {measure} could be anything from {_span(ratio)}."
        else:
            size = f"The {measure} {was} about **{text.change(ratio.estimate)}**, "
            size += f"and allowing for chance and for bias that could be {_span(ratio)}."
        name = "an odds ratio" if self.odds else "a ratio of rates"
        number = "As {}, the result is {}, with a range of {} to {}."
        number = number.format(name, *map(text.number, ratio))
        return " ".join(filter(None, [size, self._absolute_risk(ratio), number]))

    def _size_by_area(self) -> str:
        timed, untimed = self.found.with_weeks, self.found.without_weeks
        if not (timed and untimed):
            return "There is no estimate to rely on."
        sizes = [
            f"a rate about {text.change(each.estimate)}"
            if word(each.value) != "unsettled"
            else "no clear difference"
            for each in (timed, untimed)
        ]
        return (
            f"The counts show {sizes[0]} when areas are compared within the same week, and "
            f"{sizes[1]} when they are not. Neither is safe to plan on."
        )

    def _absolute_risk(self, ratio: Sequence[float]) -> str:
        if not (risk := self._risk(ratio)):
            return ""
        count = risk.after if self.found.word == "unsettled" else f"about **{risk.after}**"
        who = (
            "all the cases compared" if self.about.get("undated") else f"the most recent {self.who}"
        )
        who = self.studied["baseline_of"] if self.quoted and self.studied else who
        return (
            f"Among {who}, it means {count} {self.events} in {risk.out_of}{self.within}, "
            f"against {risk.before} with {self.others}."
        )

    def _risks(self, ratio: Sequence[float]) -> list[float]:
        """The reference's risk, the variant's, and that at each limit of a `ratio`; if known."""
        if self.quoted and self.studied:
            return implied_risks(self.studied["baseline"], ratio, self.odds)
        sides = (f"corrected.risk.{side}" for side in ("reference", "variant"))
        results = [self.records.find(self.found.outcome, side) for side in sides]
        before, after = (self.hide.recorded(each) if each else None for each in results)
        if not (before and after):
            return []
        limits = implied_risks(after.estimate, [each / ratio[0] for each in ratio[1:]], self.odds)
        return [before.estimate, *limits] if limits else []

    @property
    def within(self) -> str:
        """Like " within 28 days", if the outcome has such a window."""
        if self.in_hospital or not (self.people and self.about.get("dated", True)):
            return ""
        return f" within {self.study.rules_for(self.found.outcome)['days']} days"

    def _risk(self, ratio: Sequence[float]) -> InPeople | None:
        risks = self._risks(ratio)
        return in_people(risks, as_range=self.found.word == "unsettled") if risks else None

    def _why(self) -> Note:
        found, checks = self.found, self.found.own_checks
        if not found.basis:
            reasons = [each for each in checks if each.status != "passed"]
            said = " ".join(dict.fromkeys(each.finding for each in reasons))
            if not reasons:
                return Note("This build has no real data on it.")
            return self._notes(reasons[:1])[0]._replace(text=said)
        if self.people:
            sentences = self._from_people()
        else:
            sentences = [
                UNREAD if found.unread else "",
                "Counts by area compare places and weeks, not people, so whatever arrived with the "
                "variant, such as fuller hospitals, can pass for its effect.",
            ]
        made, failed = sum(each.failed is not None for each in checks), len(found.doubts)
        if not made:
            sentences += ["No check of it was made in this build."]
        else:
            rest = len(checks) - made
            how_many = "another" if rest == 1 else f"{rest} more"
            more = f", and {how_many} could not be made" if rest else ""
            found_doubt = f"Of its {made} checks, {failed or 'none'} found a reason for doubt"
            if made == 1:
                found_doubt = f"One check found {'a' if failed else 'no'} reason for doubt"
            sentences += [f"{found_doubt}{more}."]
        chapter = next((each.chapter for each in checks), "")
        return Note(" ".join(sentences).strip(), chapter, "checks")

    def _from_people(self) -> list[str]:
        assert self.people
        whose = f", published by {self.studied['study']}" if self.quoted and self.studied else ""
        sentences = [f"It rests on individual records{whose}, which compare people who are alike."]
        if self.found.is_wordless:
            lacks = text.listed(self.about["lacks"], "or")
            sentences = [f"They are not split by {lacks}, so they compare unlike people."]
        elif self.found.word == "unsettled":
            sentences = [self._why_unsettled(self.people.value)]
        elif undated := self.about.get("undated"):
            sentences = [f"It rests on {UNDATED[undated]}, which cannot earn more confidence."]
        elif any(each.overturns(self.found.word) for each in self.found.own_checks):
            sentences += ["A doubt about them could alone overturn the answer."]
        elif self.found.confidence == "low":
            sentences += ["The answer would not survive twice the bias that we allow for."]
        elif self.found.word != "similar":
            sentences += ["The answer would survive twice the bias that we allow for."]
        if self.quoted and self.found.word != "unsettled":
            sentences += [f"For a quoted study we allow only {UNSEEN.factor - 1:.0%}."]
        counts = self.people.counts
        if counts.events + counts.reference_events > 0:
            ours, theirs = map(self.hide.count, [counts.events, counts.reference_events])
            among = (
                "" if math.isnan(sum(counts)) else f", among {self.hide.count(sum(counts))} people"
            )
            ours = f"at least {ours}" if self.about.get("bounded") else ours
            said = f"There are {ours} {self.events} with {self.name}, and {theirs} with "
            said += f"{self.others}{among}."
            sentences += [said]
        if self.about.get("simpler"):
            sentences += ["That is few for the full model, so a simpler one was used."]
        return sentences

    def _why_unsettled(self, ratio: Estimate) -> str:
        if self.found.ages and SIMILAR[0] < ratio.estimate < SIMILAR[1]:
            return "The answer differs by age, and an average over all ages is true of nobody."
        if word(ratio) == "unsettled" and self.about.get("bounded"):
            return "Chance, and the counts that were withheld, leave it open."
        if word(ratio) == "unsettled":
            return f"The data have too few {self.events} to rule out chance."
        if any(each.failed and "other" in each.measured for each in self.found.own_checks):
            return "The result depends on who is compared with whom, as the doubts below explain."
        leaning = f"The result leans towards “{word(ratio)}”, but"
        if word(widened(ratio)) != "unsettled":
            return f"{leaning} not by enough to rule out the faults that this file may have."
        return (
            f"{leaning} the question is asked every week, and in one week or another chance alone "
            "will often lean this far."
        )

    def _by_area(self) -> list[Note]:
        """The ratios from counts; and, if records decide, the doubts about those counts too."""
        both = {"with": self.found.with_weeks, "without": self.found.without_weeks}
        ratios = [f"{text.interval(r.value)} {how} week effects" for how, r in both.items() if r]
        checks = [each for each in self.found.checks if each not in self.found.own_checks]
        doubts = [each for status in (True, None) for each in checks if each.failed is status]
        said = Note(f"The ratio is {text.listed(ratios)}.", "split", "the-result")
        return [said, *self._notes(doubts)] if ratios else self._notes(doubts)

    def _remedy(self) -> str:
        if not self.people:
            return "More tests linked to their outcomes, with each person's variant and age."
        if self.found.is_wordless:
            return "The same counts by age and by week, or individual records with their dates."
        if self.about.get("undated"):
            return "Individual records with their dates, or else finer bands of age and time."
        if self.found.word != "unsettled":
            if not any(each.failed for each in self.found.own_checks):
                return "The same result from another place."
            return "Data that answer each doubt, and the same result from another place."
        counts, allowance = self.people.counts, self.found.allowance
        growth = growth_needed(self.people.value, allowance)
        if math.isinf(growth) and allowance.factor > SIMILAR[1]:
            return f"Data that answer each doubt: more {self.events} alone might never settle it."
        if growth < 100 and (more := (growth - 1) * (counts.events + counts.reference_events)) > 0:
            count = self.hide.count(float(f"{more:.2g}"))
            return f"Roughly {count} more {self.events}, if the ratio is as estimated."
        return f"Many more {self.events}, or pooling with other sites."
