"""One word for each outcome, by rule, from a build's records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from helpers.environment.settings import NOT_CHOSEN
from helpers.results.estimate import INTERVAL
from helpers.results.files import COLUMNS, as_records, results_csv
from helpers.results.records import OUTCOMES, Check, Records, Result
from helpers.study import Study

Interval = Sequence[float]
Strength = Literal["fair", "limited", "weak", "none"]
SIMILAR = 0.8, 1.25
FEW_COMPARED = 30  # with fewer events that have someone to be compared with, a ratio is fragile
EVIDENCE = ("real", "published", "user")
UNREAD = "Your individual records outrank this, and their chapter was not run."


def word(ratio: Interval | None) -> str:
    """What the interval of one `ratio` says: similar, higher, lower or unsettled."""
    if ratio is None:
        return "unsettled"
    _, lower, upper = ratio
    if SIMILAR[0] <= lower and upper <= SIMILAR[1]:
        return "similar"
    if lower > 1:
        return "higher"
    if upper < 1:
        return "lower"
    return "unsettled"


def verdict(
    people: Interval | None = None,
    with_weeks: Interval | None = None,
    without_weeks: Interval | None = None,
) -> str:
    """The ratio from `people` decides. Without one, `with_weeks` and `without_weeks` must agree."""
    if people is not None:
        return word(people)
    if word(with_weeks) == word(without_weeks):
        return word(with_weeks)
    return "unsettled"


@dataclass(frozen=True)
class Verdict:
    """An outcome's `word`, the results that the rule was given, and every check of the outcome.

    `unread` means that the study has records of people, whose chapter this build did not run.
    """

    outcome: str
    word: str
    people: Result | None = None
    with_weeks: Result | None = None
    without_weeks: Result | None = None
    checks: Sequence[Check] = ()
    unread: bool = False

    @property
    def basis(self) -> Result | None:
        return self.people or self.with_weeks or self.without_weeks

    @property
    def comparison(self) -> str:
        return self.basis.comparison if self.basis else ""

    @property
    def own_checks(self) -> list[Check]:
        """Those of the comparison that decides."""
        return [each for each in self.checks if self.comparison in (each.comparison, "")]

    @property
    def doubts(self) -> list[Check]:
        """Its own checks that failed, the grave ones first."""
        failed = [each for each in self.own_checks if each.failed]
        return sorted(failed, key=lambda each: not each.grave)

    @property
    def strength(self) -> Strength:
        """Counts by area are always weak. Records are fair only if checked, with no grave doubt."""
        if self.word == "unsettled":
            return "none"
        if self.people is None:
            return "weak"
        if not self.own_checks or any(each.grave for each in self.doubts):
            return "limited"
        return "fair"


def with_published(records: Records, published: pd.DataFrame | None) -> Records:
    """The records, with `published` estimates in place of those that they lack."""
    if published is None:
        return records
    quoted = as_records(published.set_index("id").assign(source="published"))
    return Records(quoted.results | records.results, records.checks)


def _of_people(records: Records, outcome: str) -> Result | None:
    """The adjusted comparison of individual records: the model that leads, if there is one."""
    if headline := records.find(outcome, "headline"):
        for analysis in ("adjusted", "week_strata"):
            if (found := records.find(outcome, analysis)) and found.estimate == headline.estimate:
                return found
    return records.find(outcome, "cox", "shr")


def decide(
    records: Records,
    study: Study,
    published: pd.DataFrame | None = None,
    left_out: Mapping[str, str] | None = None,
    sources: Sequence[str] = EVIDENCE,
) -> list[Verdict]:
    """A verdict for each outcome that records from these `sources` speak to."""
    records = records.of_sources(*sources)
    usable = {
        i: r for i, r in records.results.items() if r.converged and pd.notna(r.lower + r.upper)
    }
    sound = with_published(Records(usable), published)
    found = []
    for outcome in OUTCOMES:
        people = _of_people(sound, outcome)
        areas = sound.find(outcome, "with_weeks"), sound.find(outcome, "without_weeks")
        checks = [each for each in records.checks.values() if each.outcome == outcome]
        kind, chapter = (
            ("hospital",) * 2 if outcome == "hospital_death" else ("community", "outcomes")
        )
        skipped = kind in study.own_files and (left_out or {}).get(chapter) == NOT_CHOSEN
        unread = skipped and not people and any(areas)
        ratios = [each.value if each else None for each in (people, *areas)]
        said = "unsettled" if unread else verdict(*ratios)
        if people or any(areas) or checks:
            found.append(Verdict(outcome, said, people, *areas, checks, unread))
    return found


def _row(found: Verdict) -> dict[str, object]:
    basis, checks = found.basis, found.own_checks
    doubts = [each.finding for each in checks if each.status != "passed"]
    doubts = doubts if checks else ["No check of it was run in this build."]
    return {
        "id": f"verdict.{found.outcome}",
        "label": OUTCOMES[found.outcome],
        **(basis.value._asdict() if basis else {}),
        "source": basis.source if basis else checks[0].source,
        "verdict": found.word,
        "basis": basis.id if basis else "",
        "design": found.comparison,
        "doubts": [UNREAD, *doubts] if found.unread else doubts,
    }


def verdicts(
    results: pd.DataFrame,
    study: Study,
    published: pd.DataFrame | None = None,
    left_out: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """By outcome, the rows of verdict.csv for a `study`'s `results`, with design and doubts.

    `published` estimates stand in for those that the build lacks. `left_out` gives the reason for
    each chapter that did not run.
    """
    found = decide(as_records(results), study, published, left_out)
    outcomes = pd.Index([each.outcome for each in found], name="outcome", dtype=str)
    columns = [*COLUMNS, "verdict", "basis", "design", "doubts"]
    return pd.DataFrame(map(_row, found), outcomes, columns)


def write_verdicts(found: pd.DataFrame, path: Path) -> None:
    """Write verdict.csv. Whatever an edited first page recorded there is kept."""
    extra = ["verdict", "basis"]
    rows = found[[*COLUMNS, *extra]]
    if path.exists():
        theirs = pd.read_csv(path, keep_default_na=False, na_values=dict.fromkeys(INTERVAL, ""))
        rows = pd.concat([rows, theirs.reindex(columns=rows.columns, fill_value="")])
    kept = rows.drop_duplicates("id").itertuples(index=False, name=None)
    path.write_text(results_csv(kept, extra), "utf-8", newline="")
