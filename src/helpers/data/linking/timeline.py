"""The episodes in order of person and day, so that a register's rows can be placed among them."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.episodes import UNDATED, day_numbers

SLIP_DAYS, LATE_DAYS = 2, 14  # a swab may be taken after death, and a stay closed late
SPAN = 2**21  # more than any day's number, so that one integer orders people and then days


def moments(person: np.ndarray, day: np.ndarray | int) -> np.ndarray:
    return person.astype(np.int64) * SPAN + day


def as_dates(days: np.ndarray, known: np.ndarray) -> np.ndarray:
    return np.where(known, days.astype("datetime64[D]"), np.datetime64("NaT")).astype("M8[ns]")


class Timeline:
    """Each episode's `person`, and the `day` of its first test and the `last` one's.

    `seen` has the last day on which any file yet has shown each person alive.
    """

    def __init__(self, episodes: pd.DataFrame, last: np.ndarray, people: int) -> None:
        self.person, self.day = episodes["id"].to_numpy(np.int64), day_numbers(episodes["date"])
        self.last, self.per_person = last, np.bincount(self.person, minlength=people + 1)
        keys = moments(self.person, self.day)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]
        self.seen = np.zeros(people + 1, np.int64)
        self.sees(self.person, last, LATE_DAYS)

    def sees(self, person: np.ndarray, day: np.ndarray, leeway: int = SLIP_DAYS) -> None:
        np.maximum.at(self.seen, person, np.where(day == UNDATED, 0, day - leeway))

    def after(self, events: np.ndarray) -> np.ndarray:
        """Which episodes began after one of their person's moments among the `events`."""
        earliest = np.full(len(self.per_person), SPAN)
        np.minimum.at(earliest, *np.divmod(events, SPAN))
        return earliest[self.person] < self.day

    def __len__(self) -> int:
        return len(self.person)

    @property
    def follows_another(self) -> np.ndarray:
        """Which episodes are not their person's first."""
        found = np.zeros(len(self), bool)
        found[self._order[1:]] = np.diff(self._keys // SPAN) == 0
        return found

    def holding(self, person: np.ndarray, day: np.ndarray, before: int, after: int) -> np.ndarray:
        """The episode of each day, from `before` its first test to `after` its last; or -1."""
        place = np.searchsorted(self._keys, moments(person, day + before), "right") - 1
        episode = self._order[place]
        fits = (place >= 0) & (self.person[episode] == person) & (day <= self.last[episode] + after)
        return np.where(fits, episode, -1)

    def only(self, person: np.ndarray) -> np.ndarray:
        """Each person's episode if they have just one, or else -1."""
        place = np.searchsorted(self._keys, moments(person, 0)).clip(max=len(self) - 1)
        return np.where(self.per_person[person] == 1, self._order[place], -1)

    def up_to(self, events: np.ndarray, days_before: int) -> tuple[np.ndarray, np.ndarray]:
        """How many of the sorted moments of `events` a person had by so many days before the test.

        The second array has the position of the last of them.
        """
        end = np.searchsorted(events, self._keys - days_before, "right")
        start = np.searchsorted(events, self._keys - self._keys % SPAN)
        count, last = np.empty(len(self), np.int64), np.empty(len(self), np.int64)
        count[self._order], last[self._order] = end - start, end - 1
        return count, last

    def first_of(self, episode: np.ndarray, rank: np.ndarray) -> np.ndarray:
        """For each episode, the position of its row with the lowest `rank`, or else -1."""
        rows = np.flatnonzero(episode >= 0)
        rows = rows[np.lexsort((rank[rows], episode[rows]))]
        rows = rows[np.diff(episode[rows], prepend=-1) != 0]
        first = np.full(len(self), -1)
        first[episode[rows]] = rows
        return first
