"""A simulated line list, taken apart into the extracts that an agency would hold."""

from typing import Any

import numpy as np
import pandas as pd

from helpers.data.simulate.infections import DAYS, FIRST, Surveillance, line_list
from helpers.study import Kind

# The study that links them.
EXTRACT_KEYS: dict[str, Any] = {
    "variant_marker": "lineage",
    "variant_lineages": ["NEW"],
    "admission_diagnoses": ["U07.1"],
    "keep": {"sequences": {"quality": ["good"]}},
    "community_start": "2030-01-07",
}
CONDITIONS = {"diabetes": 0.15, "heart disease": 0.12, "asthma": 0.08}
LAST = FIRST + np.timedelta64(DAYS - 1, "D")


class _Agency:
    """Its `people` are the line list's, with an `id`. Each method makes one file."""

    def __init__(self, people: pd.DataFrame, seed: int) -> None:
        self.random = np.random.default_rng([seed, 23])
        self.people = people.assign(id=self._names("P", len(people)))

    def _names(self, prefix: str, size: int) -> pd.Series:
        return prefix + pd.Series(self.random.permutation(size) + 10**7).astype(str)

    def _some(self, rows: pd.DataFrame, chance: Any) -> pd.DataFrame:
        return rows[self.random.random(len(rows)) < chance]

    def _days(self, low: int, high: int, rows: pd.DataFrame) -> np.ndarray:
        return self.random.integers(low, high + 1, len(rows)).astype("timedelta64[D]")

    def _with_strangers(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A register also has people who never tested positive."""
        others = self._some(rows, 0.1)
        others = others.assign(id=others["id"].str.replace("P1", "P2"))
        return pd.concat([rows, others], ignore_index=True)

    def tests(self) -> pd.DataFrame:
        """The admitted are often tested again, and it may be that swab which is sequenced."""
        first = self.people
        again = self._some(first, np.where(first["admission_date"].notna(), 0.6, 0.08))
        again = again.assign(date=again["date"] + self._days(1, 9, again))
        again = again[(again["date"] <= LAST) & ~(again["date"] > again["death_date"])]
        first = first.assign(lineage=first["lineage"].mask(first.index.isin(again.index[::2])))
        past = first[first["reinfection"] == "Yes"]
        past = past.assign(date=FIRST - self._days(90, 400, past), onset_date=pd.NaT, lineage=None)
        rows = pd.concat([first, again, past.astype(first.dtypes)], ignore_index=True)
        return rows.assign(specimen_id=self._names("S", len(rows))).sort_values("date")

    def sequences(self, tests: pd.DataFrame) -> pd.DataFrame:
        good = tests.dropna(subset="lineage").assign(quality="good")
        failed = self._some(tests[tests["lineage"].isna()], 0.005).assign(quality="failed")
        return pd.concat([good, failed])[["specimen_id", "lineage", "sequencing_reason", "quality"]]

    def stays(self) -> pd.DataFrame:
        """Some patients are transferred. A few people are admitted later, for a broken hip."""
        ill = self.people.dropna(subset="admission_date").assign(diagnosis="U07.1")
        hurt = self._some(self.people[self.people["admission_date"].isna()], 0.01)
        hurt = hurt.assign(admission_date=hurt["date"] + self._days(1, 30, hurt), diagnosis="S72.0")
        rows = pd.concat([ill, hurt[hurt["admission_date"] <= LAST]])
        left = rows[["date", "admission_date", "icu_date"]].max(axis=1) + self._days(2, 12, rows)
        rows["discharge_date"] = rows["death_date"].fillna(left.where(left <= LAST))
        moved = self._some(rows[rows["discharge_date"] > rows["admission_date"]], 0.12)
        day = moved["admission_date"] + np.timedelta64(1, "D")
        rows.loc[moved.index, "discharge_date"] = day
        rows = pd.concat([rows, moved.assign(admission_date=day)])
        columns = ["id", "admission_date", "discharge_date", "icu_date", "diagnosis"]
        return self._with_strangers(rows[columns])

    def deaths(self) -> pd.DataFrame:
        return self._with_strangers(self.people[["id", "death_date"]].dropna())

    def doses(self) -> pd.DataFrame:
        """Half a year apart. A few people have one more, too late to count."""
        rows = self.people[["id", "last_dose_date"]].loc[
            self.people.index.repeat(self.people["doses"])
        ]
        earlier = 180 * rows.groupby(level=0).cumcount().to_numpy().astype("timedelta64[D]")
        late = self._some(self.people[["id", "date"]], 0.03)
        late = late.assign(dose_date=late["date"] - self._days(0, 13, late))
        rows = pd.concat([rows.assign(dose_date=rows["last_dose_date"] - earlier), late])
        return self._with_strangers(rows[["id", "dose_date"]])

    def conditions(self) -> pd.DataFrame:
        """They come with age, and here add nothing to its risk."""
        older = (self.people["age"] / 55) ** 2
        rows = [
            self._some(self.people[["id"]], share * older).assign(condition=name)
            for name, share in CONDITIONS.items()
        ]
        return self._with_strangers(pd.concat(rows))


def extracts(
    seed: int, ratio: float = 1.5, people: int = 30_000, typed: float = 0.5
) -> dict[Kind, pd.DataFrame]:
    """Six files on about so many `people`, by input, in which a share of infections is `typed`.

    They hold what `line_list` gives for this `seed` and `ratio`. `EXTRACT_KEYS` is their study.
    """
    agency = _Agency(line_list(seed, ratio, Surveillance(rows=people, typed=typed)).rows, seed)
    tests = agency.tests()
    return {
        "community": tests[["id", "specimen_id", "date", "onset_date", "age", "sex", "region"]],
        "sequences": agency.sequences(tests),
        "stays": agency.stays(),
        "deaths": agency.deaths(),
        "doses": agency.doses(),
        "conditions": agency.conditions(),
    }
