"""A finished build, as another can be compared with it: its records, its study and its words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from helpers.environment.sentences import listed, slug
from helpers.results import about as abouts
from helpers.results import released
from helpers.results.about import About
from helpers.results.files import read_records, results_folder
from helpers.results.records import OUTCOMES, SHORT_NAMES, Check, Records, Result
from helpers.results.rule import Verdict

Question = tuple[str, str]  # a variant's id, which is blank for the first, and an outcome


def subject(questions: Iterable[Question], names: Mapping[str, str]) -> str:
    """Like "death and intensive care". With several variants, it gives their `names` too."""
    outcomes: dict[str, list[str]] = {}
    said = SHORT_NAMES | {"hospital_stay": "days in hospital"}
    order = {outcome: place for place, outcome in enumerate(said)}
    for variant, outcome in sorted(questions, key=lambda each: order.get(each[1], len(order))):
        outcomes.setdefault(variant, []).append(said.get(outcome, outcome))
    outcomes = {variant: outcomes[variant] for variant in names if variant in outcomes}
    if len(set(map(tuple, outcomes.values()))) == 1:
        shared = listed(next(iter(outcomes.values())))
        if len(names) == 1:
            return shared
        return f"{shared} with {listed([names[each] for each in outcomes])}"
    return ", and ".join(f"{listed(own)} with {names[each]}" for each, own in outcomes.items())


class Answer(NamedTuple):
    """A `word` and its `confidence`, if the build gave them, and the ratio at their `basis`.

    That is not `quotable` if it is from one of two area models that disagree.
    """

    word: str
    confidence: str
    basis: Result | None
    quotable: bool = True


@dataclass(frozen=True)
class Build:
    records: Records
    about: About
    answers: dict[Question, Answer]

    @property
    def names(self) -> dict[str, str]:
        """Each variant's name, by its id."""
        further = {slug(name): name for name in list(abouts.variants(self.about))[1:]}
        return {"": abouts.variant(self.about) or "the new variant"} | further

    @property
    def last_day(self) -> date | None:
        """That of the data behind its answers, if it recorded them."""
        periods = [each.basis.period for each in self.answers.values() if each.basis]
        return max((date.fromisoformat(days[1]) for days in periods if days), default=None)

    def find(self, question: Question, *analyses: str) -> Result | None:
        return self.records.of_variant(question[0]).find(question[1], *analyses)

    def cutoff(self, question: Question) -> date | None:
        """The last day of follow-up behind an answer, if it can be told."""
        fitted = self.find(question, "corrected")
        if fitted:
            day = fitted.about.get("cutoff")
        else:
            day = released.last_fitted_day(self.records.results, question[1])
        return date.fromisoformat(day) if day else None

    def checks(self, question: Question) -> dict[str, Check]:
        """Those of the comparison that decides, by name."""
        basis = self.answers[question].basis
        return {
            each.name: each
            for each in self.records.checks.values()
            if (each.variant, each.outcome) == question
            and basis
            and each.comparison == basis.comparison
            and (each.source == "simulated") == (basis.source == "simulated")
        }

    def saying(self, by_variant: Mapping[str, Sequence[Verdict]]) -> Self:
        """The same build, with these verdicts as its answers."""
        answers = {
            (slug(name) if position else "", each.outcome): Answer(
                each.word, each.confidence, each.basis, bool(each.estimate)
            )
            for position, (name, verdicts) in enumerate(by_variant.items())
            for each in verdicts
        }
        return replace(self, answers=answers)


def _main_ratio(records: Records, outcome: str) -> Result | None:
    """What to compare of a build that gave no words."""
    return records.find(outcome, "corrected", "headline", "cox", "shr")


def _answers(folder: Path, records: Records, variants: Mapping[str, str]) -> dict[Question, Answer]:
    path, found = folder / "verdict.csv", {}
    rows = pd.read_csv(path, dtype=str, index_col="id").fillna("") if path.exists() else None
    has_words = rows is not None and "verdict" in rows and any(rows["verdict"])
    for variant in variants:
        own = records.of_variant(variant)
        for outcome in OUTCOMES:
            id_ = ".".join(filter(None, ["verdict", outcome, variant]))
            if rows is not None and has_words and id_ in rows.index:
                row, repeated = rows.loc[id_], records.results[id_]
                basis = records.results.get(row.get("basis", ""))
                # A published one has only this row.
                if not basis or basis.source != repeated.source:
                    basis = replace(repeated, **released.result_fields(row.get("basis", "")))
                quotable = pd.notna(basis.estimate)
                known = basis if quotable else own.find(outcome, "with_weeks", "without_weeks")
                said = row["verdict"], row.get("confidence", "")
                found[variant, outcome] = Answer(*said, known, quotable)
            elif not has_words and (ratio := _main_ratio(own, outcome)):
                found[variant, outcome] = Answer("", "", ratio)
    return found


def read_build(given: Path) -> Build:
    """From a build's output, its results or its estimates, of this release or an earlier one."""
    folder = results_folder(given)
    records = read_records(folder)
    build = Build(records, abouts.read(folder, records), {})
    return replace(build, answers=_answers(folder, records, build.names))
