"""A file part of the way from text to typed rows: what each rule reads, and may change."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data.reading.columns import Cells
from helpers.data.reading.dates import is_placeholder
from helpers.data.reading.findings import Findings, Mend, quoted, some
from helpers.data.reading.named import schema_for
from helpers.data.reading.schema import FLAGS, NO, YES
from helpers.data.reading.tables import SHEET
from helpers.data.reading.unnamed import Unused
from helpers.data.reading.values import BLANKS, fold
from helpers.study import Kind, Study
from helpers.study.assumptions import LEAVE_OUT

if TYPE_CHECKING:
    from helpers.data.reading.candidates import Candidate

EXAMPLES, MOST_LABELS_SUGGESTED = 3, 12
# Each outcome, with a column that can say that it happened.
EVENTS = {
    "community": [*((o, f"{o}_date") for o in FLAGS), *FLAGS.items(), ("death", "outcome")],
    "hospital": [("death", "outcome")],
}
MAIN_DATES = dict.fromkeys(["hospital", "stays"], "admission_date")
MAIN_DATES |= {"deaths": "death_date", "doses": "dose_date"}
Mask: TypeAlias = np.ndarray | pd.Series


class Reading(Findings):
    """`cells` holds each column's text, and `rows` its values once they are typed."""

    def __init__(self, kind: Kind, study: Study) -> None:
        super().__init__(kind, study)
        self.schema = schema_for(kind, study)
        self.headers: dict[str, str] = {}  # our name for each column that was read, and the file's
        self.unused: list[str] = []
        self.own = [name for name, spec in self.schema.items() if spec.type == "own"]
        self.listed: dict[str, list[str]] = {}  # the headers of each column that has several
        self.others: list[Unused] = []  # those of the unused that are not ignored
        self.spares: dict[str, Unused] = {}  # these join them, if they are set aside
        self.candidates: dict[str, list[Candidate]] = {}  # for each column that was not found
        self.lineages: dict[str, str] = {}  # those on each side
        self.incomplete = False  # a needed column is missing
        self.cells: dict[str, Cells] = {}
        self.ids: pa.ChunkedArray | None = None
        self.specimens: pa.ChunkedArray | None = None
        self.id_texts: pa.Array | None = None  # what the typed ids stand for, if not numbers
        self.lost_ids: dict[str, list[pa.Array]] = {}  # by reason, where the tests will be linked
        self.spared_ids: list[pa.Array] = []  # of those who were no loss
        self.lost_specimens: list[pa.Array] = []
        self.totals: Counter[str] = Counter()  # of the rows and events that were read
        self.spared: Counter[str] = Counter()  # the same, in rows that were left out at no loss
        self.rows = pd.DataFrame()
        self.numbers = np.zeros(0, np.int64)
        self.in_file = self.numbers  # those of all the rows that were read
        self.uneven: dict[int, str] = {}
        self.sheets: list[str] = []

    @property
    def is_counts(self) -> bool:
        return self.kind in ("surveillance", "sgtf_counts")

    @property
    def main_date(self) -> str:
        return MAIN_DATES.get(self.kind, "date")

    @property
    def is_line_list(self) -> bool:
        return self.kind in ("community", "hospital")

    @property
    def keys(self) -> pa.ChunkedArray | None:
        """The text that identifies each row's person, or else its specimen."""
        return self.specimens if self.ids is None else self.ids

    @property
    def place(self) -> str:
        return "region" if self.kind == "sgtf_counts" else "area"

    @property
    def count_names(self) -> list[str]:
        return [name for name in self.cells if self.schema[name].is_count]

    def is_spare(self, name: str) -> bool:
        """Whether a column was taken for ours by its header alone, which may mislead."""
        stated = [*self.study.columns.get(self.kind, {}), *self.study.labels.get(self.kind, {})]
        return self.schema[name].spare and name not in stated

    def ours(self, name: str) -> Cells | None:
        """A spare column's cells, unless the study has made that name a covariate of its own."""
        return self.cells.get(name) if name in self.schema and self.schema[name].spare else None

    def columns(self, *types: str) -> Iterator[tuple[str, Cells]]:
        return ((k, cells) for k, cells in [*self.cells.items()] if self.schema[k].type in types)

    def row(self, position: int) -> str:
        """A row's number as its editor shows it."""
        sheet, number = divmod(int(self.numbers[position]), SHEET)
        return f"{number} of `{self.sheets[sheet]}`" if len(self.sheets) > 1 else str(number)

    def where(self, rows: Mask) -> str:
        found = np.flatnonzero(rows)
        more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
        return f"{'rows' if len(found) > 1 else 'row'} {', '.join(map(self.row, found[:5]))}{more}"

    def examples(self, name: str, rows: Mask) -> str:
        """The first row of each of the first few distinct values."""
        cells, found = self.cells[name], np.flatnonzero(rows)
        first = np.sort(found[np.unique(cells.codes[found], return_index=True)[1]])[:EXAMPLES]
        return "; ".join(f"row {self.row(n)}: {quoted(cells.given[cells.codes[n]])}" for n in first)

    def question(self, name: str, rows: Mask, fault: str, why: str, *mends: Mend) -> None:
        """Refuse a column for a fault in some rows, and say `why` it matters or what to do."""
        count = int(np.sum(rows))
        have = "1 row has" if count == 1 else f"{count:,} rows have"
        found = f"Column `{self.headers[name]}`: {have} {fault} ({self.examples(name, rows)})."
        self.refuse(f"{found} {why}".rstrip(), *mends)

    def relabel(self, name: str, texts: Mask, ours: object, note: str = "") -> list[Mend]:
        """The study's lines that map each of the marked texts."""
        return self.labels(name, dict.fromkeys(self.cells[name].given[texts], ours), note)

    def note(self, what: str, rows: Mask) -> None:
        if count := int(np.sum(rows)):
            self.count(what, count, self.where(rows))

    def rewrite(self, name: str, texts: Mask, new: object, what: str) -> None:
        """Replace some of a column's texts, and count the rows."""
        cells = self.cells[name]
        if np.any(texts):
            self.note(what, cells.rows(texts))
            cells.texts = cells.texts.mask(texts, new)

    def set_aside(self, name: str) -> None:
        """Go on as if the file did not have a column."""
        del self.cells[name]
        self.unused.append(self.headers.pop(name))
        self.others += [self.spares.pop(name)] if name in self.spares else []

    def unused_columns(self) -> list[Unused]:
        """The `others`, in the rows that are left."""
        if not self.others:
            return []
        positions = self.in_file.searchsorted(self.numbers)
        return [each.at(positions) for each in self.others]

    def events(self) -> dict[str, np.ndarray]:
        """For each outcome, the rows whose text says that it happened, however that is written."""
        found: dict[str, np.ndarray] = {}
        for outcome, name in EVENTS.get(self.kind, []):
            if not (cells := self.cells.get(name)):
                continue
            texts = cells.texts.mask(cells.named == LEAVE_OUT, cells.given).map(fold)
            if self.schema[name].type == "date":
                said = ~texts.isin([*BLANKS, *NO]) & ~texts.map(is_placeholder).astype(bool)
            else:
                said = texts.isin(["death", *YES, *self.schema[name].levels.get("death", [])])
            found[outcome] = found.get(outcome, False) | cells.rows(said)
        return found

    def tally(self, rows: np.ndarray | slice = slice(None)) -> Counter[str]:
        """How many `rows` are marked, and the events and known statuses among them."""
        found = self.events()
        if cells := self.cells.get("lineage") or (not self.is_counts and self.cells.get("sgtf")):
            found["typed"] = cells.rows(cells.texts != "")
        counts = {what: int(had[rows].sum()) for what, had in found.items()}
        return Counter(rows=len(self.numbers[rows]), **counts)

    def leave_out(self, why: str, rows: Mask, is_loss: bool = True) -> None:
        """Exclude rows. One that is only a copy, or was never a case, is no loss."""
        if count := int(np.sum(rows)):
            ledger = self.lost.setdefault(why, Counter()) if is_loss else self.spared
            ledger.update(self.tally(np.asarray(rows)))
            if is_loss and self.ids is not None and self.study.linked:
                self.lost_ids.setdefault(why, []).extend(self.ids.filter(np.asarray(rows)).chunks)
            elif self.ids is not None and self.study.linked:
                self.spared_ids += self.ids.filter(np.asarray(rows)).chunks
            if self.specimens is not None and "sequences" in self.study.linked:
                self.lost_specimens += self.specimens.filter(np.asarray(rows)).chunks
            self.excluded[why] = self.excluded.get(why, 0) + count
            self.places.setdefault(why, self.where(rows))
            self.drop(rows)

    def drop(self, rows: Mask) -> None:
        if np.any(rows):
            self.take(np.flatnonzero(~np.asarray(rows)))

    def take(self, positions: np.ndarray) -> None:
        self.numbers = self.numbers[positions]
        self.ids = None if self.ids is None else self.ids.take(positions)
        self.specimens = None if self.specimens is None else self.specimens.take(positions)
        if len(self.rows):
            self.rows = self.rows.take(positions)
            self.rows.index = pd.RangeIndex(len(positions))
        for cells in self.cells.values():
            cells.take(positions)

    @property
    def series(self) -> np.ndarray:
        """A number for each place and age group of a file of counts."""
        return self.groups(self.place, "age_group")

    def named(self, rows: np.ndarray, dated: bool = False) -> str:
        """The first few places among some rows of counts, for a sentence in the book."""
        found = self.rows[rows].reindex(columns=[self.place, "date"] if dated else [self.place])
        found = found.drop_duplicates()[:100]
        names = found[self.place].astype(str).replace("nan", "all areas")
        return some(names + found["date"].dt.strftime(" on %Y-%m-%d") if dated else names)

    def groups(self, *names: str) -> np.ndarray:
        """A number for each combination of these typed columns, of those that there are."""
        key = np.zeros(len(self.rows), np.int64)
        for name in filter(self.rows.__contains__, names):
            column = self.rows[name]
            is_coded = column.dtype == "category"
            codes = column.cat.codes.to_numpy() if is_coded else pd.factorize(column)[0]
            key = key * (int(codes.max(initial=0)) + 2) + codes + 1
        return key if key.max(initial=0) < 4 * len(key) else pd.factorize(key)[0]
