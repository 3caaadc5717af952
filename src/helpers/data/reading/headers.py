"""Which of a file's headers holds each column."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from helpers.data.reading.named import column_for, stratum_for
from helpers.data.reading.schema import HINTS, SCHEMAS, UNDATED, WORDS, Column
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import MOST_COLUMNS, UNNAMED, in_order, plain, stem
from helpers.data.reading.values import header_key, tidy
from helpers.errors import InputError
from helpers.study import suggestion

ROW_COUNT = "row count"  # the name of the column that says how many people a row stands for
FURTHER = "#"  # it joins a name to the number of each further header that holds that column
NUMBERED = ("diagnosis", "dose_date", "condition")  # these need no mapping as diagnosis_1 and so on
_TELLING = [*HINTS.values(), WORDS["person"], "status|class|type|result|quality|outcome"]


def by_our_names(given: dict[Any, dict[str, Any]], reading: Reading) -> dict[str, Any]:
    """The study's `columns` or `labels`, where a column of the user's own may be spelled freely."""
    study, ours = reading.study, SCHEMAS[reading.kind]
    own = set(reading.schema) - {*ours, *UNDATED}

    def named(name: str) -> str:
        if reading.kind == "table":
            return name if name in ours else stratum_for(name, study)
        return column_for(name, study) if own and column_for(name, study) in own else name

    return {named(name): value for name, value in given.get(reading.kind, {}).items()}


def selections(reading: Reading) -> dict[str, tuple[str, str, list[str]]]:
    """The study's `keep` and `leave_out`, as key, header and values, by a name for the column."""
    return {
        f"{key} {header}": (key, header, values)
        for key in ("keep", "leave_out")
        for header, values in getattr(reading.study, key).get(reading.kind, {}).items()
    }


class Row:
    """A row of cells that may be the header."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells, self.keys = cells, dict[str, list[int]]()
        for n, cell in enumerate(cells):
            if len(cell) < 1000 and (key := header_key(cell)):
                self.keys.setdefault(key, []).append(n)

    def find(self, header: str) -> list[int]:
        """The places of a header as it is spelled; or else in any case and punctuation."""
        alike = self.keys.get(header_key(header), [])
        return [n for n in alike if tidy(self.cells[n]) == tidy(header)] or alike


class Headers:
    """Called with a row, it gives the position of each column of a `reading` that the row names."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.schema, study = reading, reading.schema, reading.study
        self.chosen: dict[str, list[str]] = {
            name: [given] if isinstance(given, str) else given
            for name, given in by_our_names(study.columns, reading).items()
        }
        self._require_known("columns", self.chosen)
        self._require_known("labels", by_our_names(study.labels, reading))
        if reading.is_line_list and (counts := reading.assume.row_counts) not in (None, "none"):
            self.chosen[ROW_COUNT], self.schema[ROW_COUNT] = [str(counts)], Column("whole")
        self.selected = {name: each[1] for name, each in selections(reading).items()}
        self.schema |= dict.fromkeys(self.selected, Column("own"))

    def _require_known(self, key: str, names: Iterable[str]) -> None:
        self._add_later_doses(names)
        for name in [each for each in names if each not in self.schema]:
            if self.reading.kind == "table":
                self.schema[name] = self.schema["period"].without_names()
                continue
            found = f"The study's `{key}.{self.reading.kind}` has an unknown key `{name}`."
            found += f" {suggestion(name, self.schema)}"
            if self.reading.is_line_list:
                found += " A column of your own must also be in `covariates` or `strata`."
            raise InputError(found)

    def _add_later_doses(self, names: Iterable[str]) -> None:
        """Doses have no last number, so each that is named gets a column."""
        for key in map(header_key, names) if self.reading.is_line_list else ():
            if re.fullmatch(r"dose[1-9]\d?date", key):
                self.schema.setdefault(key.replace("date", "_date"), Column("date"))

    def unread(self, row: Row) -> set[str]:
        """Our columns that the study does without."""
        study, names = self.reading.study, set()
        ours = {header_key(name): name for name in self.schema}
        for entry in self.reading.assume.ignore:
            name = ours.get(header_key(entry))
            if name and not (name in self.chosen and row.find(entry)):
                names.add(name)
            for name, headers in self.chosen.items():
                if all(
                    entry == each or row.find(entry) == row.find(each) != [] for each in headers
                ):
                    names.add(name)
        if self.reading.kind == "community" and "sequences" not in study.data:
            names.add("specimen_id")  # it serves only to find a sequence
        return names

    def _by_default(self, name: str, row: Row, taken: set[int]) -> dict[str, list[int]]:
        for spelling in (*self.schema[name].aliases, name):
            if places := [n for n in row.find(spelling) if n not in taken]:
                return {name: places}
        if name not in NUMBERED:
            return {}
        siblings = [n for each in row.keys.values() for n in each if n not in taken]
        siblings = [n for n in siblings if stem(row.cells[n]) == stem(name)]
        siblings.sort(key=lambda n: in_order(row.cells[n]))
        return {_further(name, k): [n] for k, n in enumerate(siblings)}

    def _by_pattern(self, name: str, row: Row, taken: set[int]) -> list[int]:
        """A spare column takes the first header that fits. Any other must have just one."""
        spec = self.schema[name]
        like = [each for key, each in row.keys.items() if re.fullmatch(spec.pattern, key)]
        like = [each for each in like if taken.isdisjoint(each)]
        return like[0] if like and (spec.spare or len(like) == 1) else []

    def matches(self, row: Row) -> dict[str, list[int]]:
        """Each column's places. Two are headers that cannot be told apart."""
        unread = self.unread(row)
        self._add_later_doses(row.keys)
        found = {
            _further(name, k): row.find(header)
            for name, headers in self.chosen.items()
            for k, header in enumerate(headers)
            if name not in unread
        }
        if found.get("outcome_date") == found.get("death_date") and "outcome" in found:
            found.pop("death_date", None)  # the header has been given its truer name
        taken = {n for header in self.reading.assume.ignore for n in row.find(header)}
        taken |= {n for places in found.values() for n in places}
        settled = {*self.chosen, *self.selected, *unread}
        wanted = [name for name in self.schema if name not in settled and FURTHER not in name]
        for name in wanted:
            found |= self._by_default(name, row, taken)
        taken |= {n for places in found.values() for n in places}
        if "id" in found:  # a pipeline's name for a sample is then no specimen's, unless it is said
            wanted = [name for name in wanted if name != "specimen_id"]
        for name in [each for each in wanted if self.schema[each].pattern and each not in found]:
            found[name] = self._by_pattern(name, row, taken)
            taken |= set(found[name])
        found = {name: places for name, places in found.items() if places}
        if self.reading.kind == "community" and self._has_dates(found) and "date" not in unread:
            found = {k: v for k, v in found.items() if k not in UNDATED or k in self.chosen}
        for name, header in self.selected.items():
            if places := row.find(header) or found.get(header):
                found[name] = places
        return found

    def _has_dates(self, found: Iterable[str]) -> bool:
        names = [name for name in found if FURTHER not in name and name != "birth_date"]
        return any(self.schema[name].type == "date" for name in names)

    def __call__(self, cells: Sequence[str]) -> dict[str, int]:
        row = Row(cells)
        ours = {name: each[0] for name, each in self.matches(row).items()}
        is_table, unread = self.reading.kind == "table", self.unread(row)
        used = {n for name, n in ours.items() if not (is_table and name in self.selected)}
        for header in [*self.reading.assume.ignore, *unread - {*self.chosen, "date"}]:
            used |= set(row.find(header))
        others = sorted(n for places in row.keys.values() for n in places if n not in used)
        if len(others) > MOST_COLUMNS and ours:
            others.sort(key=lambda n: not any(re.search(w, plain(cells[n])) for w in _TELLING))
        return ours | {UNNAMED + tidy(cells[n]): n for n in others[:MOST_COLUMNS]}


def _further(name: str, place: int) -> str:
    return f"{name}{FURTHER}{place + 1}" if place else name


def column_of(part: str) -> str:
    """Our name for the column that a further header holds, such as diagnosis for diagnosis#2."""
    return part.partition(FURTHER)[0]
