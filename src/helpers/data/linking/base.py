"""The episodes that the extracts are linked to: from the tests or, with none, from the stays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data.cohorts import immunity
from helpers.data.cohorts.episodes import day_numbers, first_tests, one_row_each
from helpers.data.cohorts.transfers import TRANSFER
from helpers.data.dataset import Dataset
from helpers.data.linking import keys, registers
from helpers.data.linking.timeline import Timeline
from helpers.data.reading.state import Reading
from helpers.study import Study


class Base(NamedTuple):
    """The `episodes` and their `timeline`, in which an `id` is a position among the `people`.

    `repeated` marks the episodes with several tests. `tests` has the `id`, `date` and `episode` of
    each dated test, indexed by its row in the file.
    """

    people: pa.Array
    episodes: Dataset
    timeline: Timeline
    repeated: np.ndarray
    tests: pd.DataFrame


def _people(reading: Reading) -> keys.Keys:
    """Where only sequences are linked, their specimens will do, and a test needs no `id`."""
    nobody = keys.Keys(pa.array([], pa.string()), np.full(len(reading.rows), -1))
    texts, codes = keys.people(reading) if "id" in reading.rows else nobody
    if set(reading.study.linked) - {"community", "sequences"}:
        return keys.Keys(texts, codes)
    unnamed = codes < 0
    codes = np.where(unnamed, len(texts) + np.cumsum(unnamed) - 1, codes)
    return keys.Keys(pa.concat_arrays([texts, pa.nulls(unnamed.sum(), pa.string())]), codes)


def _stays_as_tests(parts: Dataset, study: Study) -> Dataset:
    whole = registers.whole_stays(parts.rows, study)
    joined = parts.excluded | {TRANSFER: len(parts.rows) - len(whole)}
    stays = replace(parts, rows=whole.assign(date=whole["admission_date"]), excluded=joined)
    return stays.without({registers.OTHER_DIAGNOSIS: ~whole["counts"]})


def start(reading: Reading, found: Dataset) -> Base:
    """The episodes in what was `found` by the `reading` of the tests, or of the stays."""
    people, codes = _people(reading)
    found = replace(found, rows=found.rows.copy(deep=False))
    found.rows["id"] = codes
    found = found.without({"No identifier, so no outcome can be found": codes < 0})
    in_file = np.flatnonzero(codes >= 0)
    if reading.kind == "stays":
        found = _stays_as_tests(found, reading.study)
        in_file = np.arange(len(found.rows))
    rows = found.rows
    first, dated = first_tests(rows), rows["date"].notna().to_numpy()
    opens = first == np.arange(len(rows))
    episodes = one_row_each(found, first, reading.study)
    episodes = episodes.without({"Test date missing": ~dated[opens]})
    episode = (np.cumsum(opens & dated) - 1)[first[dated]]
    last = day_numbers(episodes.rows["date"])
    np.maximum.at(last, episode, day_numbers(rows["date"])[dated])
    timeline = Timeline(episodes.rows, last, len(people))
    immunity.set_reinfection(episodes.rows, timeline.follows_another)
    tests = {name: rows[name].to_numpy()[dated] for name in ("id", "date")} | {"episode": episode}
    repeated = np.bincount(episode) > 1
    return Base(
        people, episodes, timeline, repeated, pd.DataFrame(tests, in_file[dated], copy=False)
    )
