"""The order of a linkage: tests into episodes, and then each extract in turn."""

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.cohorts import breaks
from helpers.data.cohorts.episodes import REPEATED
from helpers.data.dataset import Dataset, Doubt, taken
from helpers.data.linking import admissions, base, doubts, keys, registers, sequences
from helpers.data.reading.schema import FLAGS
from helpers.data.reading.state import Reading
from helpers.environment.sentences import lower_first
from helpers.errors import CannotSay
from helpers.study import EXTRACTS, Kind

SAMPLED_PEOPLE = 20_000
NO_MATCH, IN_DOUBT = "No match", "The person matches, but which episode is in doubt"
EVENTS = {"deaths": "death", "stays": "admission"}
ONLY_FINISHED = Doubt(
    "**The hospital file has only finished stays.** It lacks the latest long ones, so admissions "
    "are followed only to the day by which nearly all had ended.",
    grave=False,
    outcome="admission",
)
GAINED = {
    "sequences": "that were typed",
    "stays": "with an admission",
    "deaths": "of people who died",
    "doses": "with a dose that counts",
    "conditions": "of people with a condition",
}


class Step(NamedTuple):
    """The rows `read` in a `file`, those `unused` by reason, and its `result` in `episodes`."""

    file: str
    read: int
    unused: dict[str, int]
    result: str
    episodes: int


@dataclass(frozen=True, repr=False, eq=False)
class Linkage:
    """The `steps` that linked a study's extracts, their `source` and `cautions`.

    `amended` counts what was done to each file's values. `sample` has, for some of the people, the
    tidy rows of the "tests", of each extract, and of the "linked" columns that those gave.
    """

    steps: list[Step]
    source: str
    sample: dict[str, pd.DataFrame]
    amended: dict[str, int] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


class Linker:
    """Links the `readings` of a study, adding any fault to the findings of its file.

    `found` has the rows of the `first` of them: the tests or, if there are none, the stays.
    """

    def __init__(self, readings: Mapping[Kind, Reading], found: Dataset) -> None:
        self.readings, self.first = readings, readings.get("community") or readings["stays"]
        self.study, self.base = self.first.study, base.start(self.first, found)
        self.episodes, self.timeline = self.base.episodes, self.base.timeline
        self._stays: pd.DataFrame | None = None
        self._sample = {"tests": self.base.tests, "linked": self.episodes.rows[["id", "date"]]}
        self._sample = {
            name: self._sampled(rows[["id", "date"]]) for name, rows in self._sample.items()
        }
        unused = {why: count for why, count in self.episodes.excluded.items() if count}
        size = len(self.timeline)
        self.steps = [Step(self.first.kind, size + sum(unused.values()), unused, "Episodes", size)]
        if not size:
            self.first.refuse("No row has both an identifier and a date. Check those columns.")
            return
        extracts = [readings[kind] for kind in EXTRACTS if kind in readings]
        others = [reading for reading in extracts if reading is not self.first]
        others.sort(key=lambda each: each.kind == "deaths")  # the rest may show a person alive
        with ThreadPoolExecutor(1) as pool:  # the next file's ids are matched while one is added
            for reading, whose in zip(others, pool.map(self._whose, others), strict=True):
                self._add(reading, whose)
        self.steps[1:] = sorted(self.steps[1:], key=lambda step: EXTRACTS.index(step.file))
        for reading in extracts:
            doubts.losses(reading)

    def _sampled(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["id"].to_numpy() % (len(self.base.people) // SAMPLED_PEOPLE + 1) == 0]

    def _for_a_page(self, rows: pd.DataFrame) -> pd.DataFrame:
        if "episode" in rows:
            return rows.assign(tested=self.episodes.rows["date"].to_numpy()[rows["episode"]])
        return rows.assign(icu_date=rows.get("icu_date", pd.NaT)) if "counts" in rows else rows

    def _whose(self, reading: Reading) -> np.ndarray:
        """Each row's person among those with an episode, or else -1."""
        if "id" not in reading.rows or "id" not in self.first.rows:
            return np.full(len(reading.rows), -1)
        theirs = keys.people(reading)
        mine, other = keys.match(self.base.people, theirs, "id", reading, self.first)
        person = np.full(len(theirs.texts) + 1, -1)
        person[other] = np.where(self.timeline.per_person[mine] > 0, mine, -1)
        if reading.kind in EVENTS and self.first.lost_ids:
            self._count_events_lost(reading, theirs.texts.filter(person[:-1] < 0))
        return person[theirs.codes]

    def _count_events_lost(self, reading: Reading, strays: pa.Array) -> None:
        """The tests that were excluded as they were read had no outcomes yet to be counted."""
        assert reading.ids is not None and self.episodes.lost is not None
        if reading.kind == "stays":
            counted = reading.ids.filter(reading.rows["counts"].to_numpy())
            strays = strays.filter(arrow.is_in(strays, counted))
        for why, ids in self.first.lost_ids.items():
            lost = arrow.is_in(strays, pa.chunked_array(ids))
            events = Counter({EVENTS[reading.kind]: lost.true_count})
            self.episodes.lost[why] = self.episodes.lost[why] | events
            strays = strays.filter(arrow.invert(lost))

    def _add(self, reading: Reading, whose: np.ndarray) -> None:
        kind, rows = reading.kind, reading.rows.copy(deep=False)
        rows["id"] = whose
        if kind == "sequences":
            rows = sequences.placed(rows, reading, self.first, self.base)
        if reading.problems:
            return
        known = rows["id"].to_numpy() >= 0
        matched = rows["episode"].to_numpy() >= 0 if kind == "sequences" else known
        if not matched.any():
            doubts.matches(reading, self.first, matched, 0)
            return
        used = rows if matched.all() else taken(rows, np.flatnonzero(matched))
        brought = registers.RULES[kind](used, self.timeline, self.study)
        doubts.matches(reading, self.first, matched, brought.gained.mean())
        doubts.false_links(reading, brought)
        doubts.coverage(reading, self.episodes.rows["date"], brought)
        for name, values in brought.columns.items():
            self._sample["linked"][name] = values[self._sample["linked"].index]
            self._fill(name, pd.Series(values, copy=False), reading)
        self._sample[kind] = self._for_a_page(self._sampled(brought.rows))
        self._stays = brought.rows if kind == "stays" else self._stays
        unused = reading.excluded | {NO_MATCH: (~known).sum(), IN_DOUBT: (known & ~matched).sum()}
        unused = {why: int(count) for why, count in (unused | brought.unused).items() if count}
        unused = {NO_MATCH: 0} | unused
        read, result = len(rows) + sum(reading.excluded.values()), f"Episodes {GAINED[kind]}"
        self.steps.append(Step(kind, read, unused, result, int(brought.gained.sum())))

    def _fill(self, name: str, linked: pd.Series, reading: Reading) -> None:
        """An extract's value comes first, and the tests' own serves where it has none."""
        rows, outcome = self.episodes.rows, name.removesuffix("_date")
        if name in rows and rows[name].dtype.name == linked.dtype.name == "category":
            levels = linked.cat.categories.union(rows[name].cat.categories, sort=False)
            linked = linked.cat.set_categories(levels).fillna(rows[name].cat.set_categories(levels))
        elif name in rows and rows[name].dtype.kind == linked.dtype.kind:
            linked = linked.fillna(rows[name])
        rows[name] = linked
        if self.first.kind == "community" and FLAGS.get(outcome) in rows:
            marked = rows.pop(FLAGS[outcome]) == 1
            if (marked & linked.isna()).sum() > marked.sum() / 10:
                whom = f"those whom the tests mark as `{FLAGS[outcome]}`"
                reading.warn(f"**Over a tenth of {whom} have no match,** and are not counted.")

    @cached_property
    def whole_until(self) -> pd.Timestamp | None:
        """If the stays are only those that have ended, the day to which they are complete."""
        stays = self.readings["stays"].rows if "stays" in self.readings else pd.DataFrame()
        if "discharge_date" not in stays or self.study.design == "paper":
            return None
        return breaks.finished_until(stays["admission_date"], stays["discharge_date"])

    @property
    def tests(self) -> Dataset:
        """The linked list, with a row for each episode."""
        linked = self.episodes.dropping("stay")
        if self.whole_until:
            complete = dict.fromkeys(["admission", "icu"], self.whole_until)
            linked = replace(linked, last_days=complete).doubting(ONLY_FINISHED)
        if self.study.repeat_tests == "exclude":  # only now can it be told what events that loses
            return linked.without({REPEATED: self.base.repeated})
        return linked

    def admissions(self) -> Dataset:
        """A row for each episode's stay, in the hospital format; or an AnalysisError."""
        found, stays = self.episodes, self.readings["stays"].rows
        if "death_date" not in found.rows:
            raise CannotSay("the study names no `deaths` file for its stays")
        if self._stays is not None:
            found = admissions.of_episodes(found, self._stays, self.study)
        dead = self.readings["deaths"].rows if "deaths" in self.readings else self.episodes.rows
        tested = self.episodes.rows["date"]
        cutoff = admissions.deaths_complete_to(tested, stays, dead["death_date"], self.study)
        return admissions.ended(found, min(cutoff, self.whole_until or cutoff), self.study)

    def record(self, cautions: tuple[str, ...]) -> Linkage:
        amended = {
            f"In `{kind}`, {lower_first(what)}": count
            for kind, reading in self.readings.items()
            for what, count in reading.amended.items()
        }
        stays = self.readings["stays"].unmatched if "stays" in self.readings else []
        cautions += tuple(
            f"In {each}." for each in stays if each.startswith("`admission_diagnoses")
        )
        return Linkage(self.steps, self.episodes.source, self._sample, amended, cautions)
