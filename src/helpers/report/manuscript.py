"""What a paper takes from a build's records: its results, its methods and its checklists."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import yaml

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT
from helpers.errors import CannotSay
from helpers.report import text
from helpers.report.disclosure import Disclosure
from helpers.report.findings import Teller
from helpers.report.methods import methods
from helpers.results.builds import Question, subject
from helpers.results.estimate import Estimate, tabulate
from helpers.results.records import SHORT_NAMES, Records, Result
from helpers.results.rule import EVIDENCE, Verdict, decide_each
from helpers.study import Study

SUMMARIES = {
    "verdict": "The first page",
    "paper": "“For the paper”",
}
NO_RATIO = "this build has no ratio from individual records"


@dataclass(frozen=True)
class Manuscript:
    """From the `records` of a `study` that come from the same source as its `dataset`."""

    records: Records
    study: Study
    dataset: Any

    @cached_property
    def _own(self) -> Records:
        is_simulated = self.dataset.source == "simulated"
        return self.records.of_sources(*(["simulated"] if is_simulated else EVIDENCE))

    @cached_property
    def _verdicts(self) -> dict[Question, Verdict]:
        found = decide_each(self._own, self.study, sources=[*EVIDENCE, "simulated"])
        ids = {each.variant_name: each.variant_id for each in self.study.each_variant}
        return {(ids[name], each.outcome): each for name in found for each in found[name]}

    @property
    def _fits(self) -> dict[Question, Result]:
        fits = {q: v.people for q, v in self._verdicts.items() if v.people and v.people.about}
        if not fits:
            raise CannotSay(NO_RATIO)
        return fits

    @property
    def _names(self) -> dict[str, str]:
        return {each.variant_id: each.variant_name for each in self.study.each_variant}

    def _find(self, question: Question, *analyses: str) -> Result | None:
        return self._own.of_variant(question[0]).find(question[1], *analyses)

    def _shown(self, question: Question, *analyses: str) -> Estimate | None:
        found = self._find(question, *analyses)
        return Disclosure.of(self.study).recorded(found) if found else None

    def _teller(self, question: Question) -> Teller:
        study = next(each for each in self.study.each_variant if each.variant_id == question[0])
        own, hide = self._own.of_variant(question[0]), Disclosure.of(study)
        return Teller(self._verdicts[question], own, study, hide, None)

    def _table(self, rows: dict[Question, dict[str, str]], labels: Sequence[str]) -> pd.DataFrame:
        names = [self._names[variant] for variant, _ in rows]
        index = pd.MultiIndex.from_arrays([names, labels], names=["Variant", "Outcome"])
        cells = pd.DataFrame(rows.values(), index).replace("", None)
        return cells.dropna(axis="columns", how="all")

    def results(self) -> pd.DataFrame:
        """Each outcome's events, its ratio before and after adjustment, its range and its word."""
        rows, labels, other = {}, [], self.study.compared_with
        for question, fit in self._fits.items():
            found = self._teller(question).finding()
            ratios = {
                "Unadjusted": self._shown(question, "unadjusted"),
                "Adjusted": self._shown(question, "corrected"),
            }
            limits = [*map(text.number, found.ratios[""][1:])] if found.ratios else []
            sure = "" if found.strength == "none" else f"\n{found.confidence}"
            rows[question] = {
                "Events with the variant": found.figures.events,
                f"Events with {other}": found.figures.reference_events,
                **{
                    k: text.interval(r).replace(" (", "\n(") if r else "" for k, r in ratios.items()
                },
                "Range": "\nto ".join(limits),
                "Finding, and confidence": found.word.capitalize() + sure,
            }
            labels.append(f"{SHORT_NAMES[question[1]].capitalize()}\n{fit.about['measure']}")
        return self._table(rows, labels)

    def risks(self) -> pd.DataFrame:
        """The recent cases' risk per 1,000, with the reference and with the variant."""
        rows, labels = {}, []
        names = {"reference": f"With {self.study.compared_with}", "variant": "With the variant"}
        for question in self._fits:
            risks = {
                name: self._shown(question, f"corrected.risk.{k}") for k, name in names.items()
            }
            rows[question] = {
                name: text.interval([1000 * each for each in risk], "figures") if risk else ""
                for name, risk in risks.items()
            }
            labels.append(SHORT_NAMES[question[1]].capitalize() + self._teller(question).within)
        return self._table(rows, labels)

    def ratios(self) -> pd.DataFrame:
        """The ratio behind each word, by `variant_name` and `outcome`."""
        found = {(self._names[q[0]], q[1]): fit.value for q, fit in self._fits.items()}
        return tabulate(found, "variant_name", "outcome")

    def methods(self) -> list[str]:
        """Its paragraphs."""
        fits = self._fits
        undated = {q[1] for q, fit in fits.items() if not fit.about.get("dated", True)}
        tried = [q for q in self._verdicts if q not in fits and self._find(q, "corrected.made")]
        unfitted = subject(tried, self._names) if tried else ""
        return methods(self.study, fits, self._names, undated, unfitted, self.dataset)

    def checklist(self, name: str) -> pd.DataFrame:
        """The items of the list with this `name`, STROBE or RECORD, and who supplies each."""
        ran = [each for each in settings.current().contents if not each.left_out]
        titles = {each.name: f"“{each.title.partition(':')[0]}”" for each in ran} | SUMMARIES
        if self.study.linked and "descriptives" in titles:
            titles["linkage"] = titles["descriptives"]
        if any(id_.startswith("sensitivity.") for id_ in self.records.results):
            titles["sensitivity"] = titles.get("how_sure", "")
        items, rows = yaml.safe_load((BOOK_ROOT / "data/reporting.yml").read_bytes())[name], {}
        for number, item in items.items():
            book = [
                f"{titles[k]}: {has}." for k, has in item.get("book", {}).items() if k in titles
            ]
            lacking = "" if book else item.get("otherwise", "All of it.")
            authors = item.get("authors") or lacking or "Nothing more."
            rows[number] = item["topic"], " ".join(book) or "Nowhere.", authors
        columns = ["Subject", "Where the book has it", "What the authors must add"]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="Item"), columns)
