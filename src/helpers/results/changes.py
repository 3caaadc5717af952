"""What has changed between two builds, and why, in plain sentences with no markup."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from helpers.environment.sentences import listed
from helpers.results import about, method_changes
from helpers.results.builds import Answer, Build, Question, subject
from helpers.results.records import SHORT_NAMES, Check, Result
from helpers.study import least_shown

COLUMNS, COUNTS = ["Then", "With late records", "Now"], "Counts"
REFIT = (
    "“With late records” is today's data, followed only as far as last time. Its gap from “Then” "
    "is the work of records that came late or were corrected{also}. Its gap from “Now” is that of "
    "longer follow-up, and of the cases since."
)
EVENTS = {
    "death": "deaths",
    "admission": "admissions",
    "attendance": "emergency visits",
    "icu": "stays in intensive care",
    "hospital_death": "deaths in hospital",
    "hospital_icu": "patients in intensive care",
}
Rounding = Callable[[float], float]  # which gives a blank for a count that may not be shown


@dataclass(frozen=True)
class Changes:
    """The `lead`, and sentences on the `words`, `doubts`, `methods`, `data` and `estimates`.

    `table` has the ratios and counts then and now, in groups, and `key` says how to read it.
    """

    lead: str
    words: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    data: list[str] = field(default_factory=list)
    estimates: list[str] = field(default_factory=list)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    key: str = ""

    @property
    def sections(self) -> dict[str, list[str]]:
        every = {
            "Words": self.words,
            "Estimates": self.estimates,
            "Settings and models": self.methods,
            "Data": self.data,
            "Doubts": self.doubts,
        }
        return {heading: sentences for heading, sentences in every.items() if sentences}


def _said(answer: Answer) -> str:
    if answer.word == "unsettled":
        return "“cannot say”"
    if answer.confidence:
        return f"“{answer.word}” with {answer.confidence} confidence"
    return f"“{answer.word}”"


def _doubt(check: Check) -> str:
    return re.sub(r"`(\w+)`", r"“\1”", check.doubt or check.finding)


def _ratio(result: Result | None) -> str:
    return f"{result.estimate:.2f}" if result else "–"


def _number(count: float | None) -> str:
    return "–" if count is None else "hidden" if math.isnan(count) else f"{count:,.0f}"


@dataclass(frozen=True)
class _Pair:
    old: Build
    new: Build
    rounded: Rounding
    unit: int

    def subject(self, questions: Iterable[Question]) -> str:
        return subject(questions, self.old.names | self.new.names)

    def told(self, found: Iterable[tuple[Question, str]]) -> list[str]:
        """Each sentence once, with all the questions that it is about in place of {}."""
        alike: dict[str, list[Question]] = {}
        for question, sentence in found:
            alike.setdefault(sentence, []).append(question)
        return [said.replace("{}", self.subject(each), 1) for said, each in alike.items()]

    @property
    def shared(self) -> list[Question]:
        """The questions that both answer from the same kind of data."""
        both = [(q, self.old.answers.get(q), now) for q, now in self.new.answers.items()]
        return [question for question, was, now in both if was and _same_source(was, now)]

    def words(self) -> Iterator[tuple[Question, str]]:
        for question in self.new.answers | self.old.answers:
            was, now = self.old.answers.get(question), self.new.answers.get(question)
            if not (was and now):
                if not any(each and each.basis for each in (was, now)):
                    continue  # no estimate and no answer come to the same
                if now and now.word and any(each.word for each in self.old.answers.values()):
                    yield question, f"For {{}}, there was no answer, and it is now {_said(now)}."
                elif was and was.word:
                    yield question, f"For {{}}, it was {_said(was)}, and there is now no answer."
            elif not _same_source(was, now):
                continue
            elif was.word and now.word and was.word != now.word:
                yield question, f"For {{}}, {_said(was)} has become {_said(now)}."
            elif was.confidence and now.confidence and _said(was) != _said(now):
                how = f"from {was.confidence} to {now.confidence}"
                yield question, f"For {{}}, it is still “{now.word}”, but confidence went {how}."

    def doubts(self) -> Iterator[tuple[Question, str]]:
        for question in self.shared:
            was, now = self.old.checks(question), self.new.checks(question)
            for name, check in now.items():
                if check.failed and not (name in was and was[name].failed):
                    yield question, f"New, for {{}}: {_doubt(check)}"
            for name, check in was.items():
                if check.failed and name in now and not now[name].failed:
                    yield question, f"No longer raised, for {{}}: “{_doubt(check)}”"

    def refit(self, question: Question, part: str = "") -> Result | None:
        """Today's records at the old cut-off, if the new build was given that one."""
        day = self.old.cutoff(question)
        # A published ratio or an area's has no refit, whatever records stand beside it.
        if day is None or not _counts_people(self.new.answers[question]):
            return None
        if day == self.new.cutoff(question):
            return self.new.find(question, f"corrected{part}")
        found = self.new.find(question, f"refit{part}")
        return found if found and found.about.get("cutoff") == f"{day}" else None

    def ratios(self, question: Question) -> list[Result | None]:
        answers = self.old.answers[question], self.new.answers[question]
        then, now = (each.basis if each.quotable else None for each in answers)
        found = then, self.refit(question), now
        # The old build may have had a lower threshold.
        return [r if r and not r.counts.any_under(least_shown(self.unit)) else None for r in found]

    def estimates(self) -> Iterator[tuple[Question, str]]:
        for question in self.shared:
            then, late, now = self.ratios(question)
            if not (then and now) or abs(math.log(now.estimate / then.estimate)) < math.log(1.05):
                continue
            way = "rose" if now.estimate > then.estimate else "fell"
            said = f"For {{}}, the ratio {way} from {then.estimate:.2f} to {now.estimate:.2f}"
            if method_changes.of_model(then, now):
                said += ", but it is not from the same model"
            elif late:
                early = math.log(late.estimate / then.estimate)
                is_late = early / math.log(now.estimate / then.estimate) > 0.5
                cause = self.late_cause if is_late else "longer follow-up and newer cases"
                said += f", mostly through {cause}"
            if self.new.answers[question].word == "unsettled":
                said += ". The answer is “cannot say”"
            yield question, f"{said}."

    @property
    def same_methods(self) -> bool:
        return not method_changes.of_study(self.old.about, self.new.about, bearing=True)

    @property
    def late_cause(self) -> str:
        if self.same_methods:
            return "records that came late"
        return "records that came late or the changed settings"

    def _counts(self, question: Question, part: str, *older: str) -> list[float | None]:
        """Then, with late records, and now. Failing the correction's, those of the `older` ids."""
        then, now = (each.find(question, f"corrected.{part}") for each in (self.old, self.new))
        found = [then, self.refit(question, f".{part}"), now]
        for id_ in older:
            if not (found[0] and found[2]):
                found = [self.old.records.results.get(id_), None, self.new.records.results.get(id_)]
        return [self.rounded(each.estimate) if each else None for each in found]

    def counts(self) -> dict[str, list[float | None]]:
        """Of the first variant's study. Tests are those at risk of its first outcome."""
        asked = [q for q in self.shared if not q[0] and _counts_people(self.new.answers[q])]
        tested = [question for question in asked if not question[1].startswith("hospital_")]
        found = {}
        for question in tested[:1]:
            found["positive tests"] = self._counts(question, "tests", "descriptives.tests")
            found["typed tests"] = self._counts(question, "typed")
        for question in tested:
            older = [f"outcomes.{question[1]}.events"]
            if question[1] == self.old.records.main_outcome:
                older.append("descriptives.deaths")
            found[EVENTS[question[1]]] = self._counts(question, "events", *older)
        for question in [each for each in asked if each not in tested]:
            patients = self._counts(question, "tests", "hospital.admissions")
            found.setdefault("hospital patients", patients)
            found[EVENTS[question[1]]] = self._counts(question, "events")
        return {name: each for name, each in found.items() if None not in (each[0], each[2])}

    def data(self, counts: dict[str, list]) -> list[str]:
        def gaps(column: int) -> list[str]:
            """A gap of one unit between rounded counts may be next to nothing."""
            found = {k: each[column] - each[0] for k, each in counts.items() if each[column]}
            return [
                f"{name} {'up' if gap > 0 else 'down'} {abs(gap):,.0f}"
                for name, gap in found.items()
                if abs(gap) > self.unit
            ]

        roughly = ", roughly" if self.unit else ""
        said = [f"In all{roughly}: {listed(now)}."] if (now := gaps(2)) else []
        if late := gaps(1):
            said += [f"From late records, for the dates already covered: {listed(late)}."]
        return said


def _same_source(was: Answer, now: Answer) -> bool:
    return not (was.basis and now.basis) or was.basis.source == now.basis.source


def _counts_people(answer: Answer) -> bool:
    basis = answer.basis
    return not basis or (basis.comparison == "people" and basis.source != "published")


def _lead(pair: _Pair, changed: int) -> str:
    day = pair.old.last_day
    since = f"the build with data to {day.day} {day:%B %Y}" if day else "the earlier build"
    if not any(each.word for each in pair.old.answers.values()):
        lead = f"This is compared with {since}, which gave no words."
    else:
        count = {0: "no answer has", 1: "one answer has"}.get(changed, f"{changed} answers have")
        lead = f"Since {since}, {count} changed."
    if unlike := [q for q in pair.new.answers if q in pair.old.answers and q not in pair.shared]:
        lead += (
            f" For {pair.subject(unlike)}, its data were of another kind, so nothing is compared."
        )
    if about.variant(pair.new.about) and not about.variant(pair.old.about):
        lead += " It does not name its variant, so confirm that it is the same."
    return lead


def changes(old: Build, new: Build, rounded: Rounding = float, unit: int = 0) -> Changes:
    """Under the small-count rule, every count is first `rounded` to a multiple of the `unit`."""
    pair = _Pair(old, new, rounded, unit if unit > 1 else 0)
    questions, words, counts = pair.shared, list(pair.words()), pair.counts()
    rows = {}
    for question in questions:
        if any(ratios := pair.ratios(question)):
            group = f"Ratios with {new.names[question[0]]}"
            rows[group, SHORT_NAMES[question[1]].capitalize()] = [*map(_ratio, ratios)]
    rows |= {(COUNTS, name.capitalize()): [*map(_number, each)] for name, each in counts.items()}
    table = pd.DataFrame(
        [(*key, *cells) for key, cells in rows.items()], columns=["Group", "What", *COLUMNS]
    )
    has_refit = table[COLUMNS[1]].ne("–").any()
    also = "" if pair.same_methods else ", and of what changed in the settings"
    models = [(q, said) for q in questions for said in method_changes.of_question(old, new, q)]
    return Changes(
        _lead(pair, len(words)),
        pair.told(words),
        pair.told(pair.doubts()),
        pair.told(models) + method_changes.of_study(old.about, new.about),
        pair.data(counts),
        pair.told(pair.estimates()),
        table if has_refit else table.drop(columns=COLUMNS[1]),
        REFIT.format(also=also) if has_refit else "",
    )
