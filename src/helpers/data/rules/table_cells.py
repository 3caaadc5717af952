"""A table of counts by variant: which rows are its cells, and which columns its strata."""

import numpy as np
import pandas as pd

from helpers.data.reading import candidates, values
from helpers.data.reading.findings import Refusal, some
from helpers.data.reading.headers import by_our_names
from helpers.data.reading.named import column_for, named_columns
from helpers.data.reading.schema import COUNTS, FLAGS, NO, SCHEMAS, YES
from helpers.data.reading.state import Reading
from helpers.data.rules.layout import TOTAL
from helpers.data.rules.numbers import WITHHELD

MARGIN = rf"{TOTAL}|both( sexes)?|persons|all (sexes|variants|lineages|cases|periods|months|groups)"
LARGEST_WITHHELD, LONGEST_FOLLOW_UP = 20, 400
MOST_CASES = 50_000_000  # each becomes a row of the cohort


def labelled(reading: Reading) -> list[str]:
    return [name for name, _ in reading.columns("label", "flag") if name != "simulated"]


def _sides(reading: Reading) -> list[str]:
    return ["lineage" if reading.study.variant_marker == "lineage" else "sgtf"]


def notes_and_totals(reading: Reading) -> None:
    """A margin would count its people twice."""
    if reading.kind != "table" or not (counts := reading.count_names):
        return
    is_counted = np.zeros(len(reading.numbers), bool)
    for cells in map(reading.cells.__getitem__, counts):
        is_counted |= cells.rows(cells.matching(rf"[\d ,.']+(\(.*\))?|{WITHHELD}") | cells.stated)
    within = np.maximum.accumulate(is_counted) & np.maximum.accumulate(is_counted[::-1])[::-1]
    first = reading.cells[counts[0]]
    notes = (~within & is_counted.any()) | first.rows(first.given == reading.headers[counts[0]])
    reading.note("Notes, or the header again: not read as data", notes)
    reading.drop(notes)
    margins = np.zeros(len(reading.numbers), bool)
    for cells in map(reading.cells.__getitem__, labelled(reading)):
        rows = cells.rows(cells.matching(MARGIN))
        margins |= rows & (not rows.all())
    if margins.all() and reading.assume.totals != "keep":
        raise Refusal(
            "Every row is a total over some column, as when counts are given by age and again by "
            "period. Choose one of those under `keep`, and set `totals: keep` under `assume`."
        )
    if reading.assume.totals != "keep":
        reading.leave_out("A total of other rows", margins, is_loss=False)


def blank_labels(reading: Reading) -> None:
    if reading.kind != "table" or reading.assume.fill_down is not None:
        return
    for name in labelled(reading):
        cells = reading.cells[name]
        if (rows := cells.rows((cells.given == "") & cells.open)).any() and not rows[0]:
            why = "The label may be given only on the first row of its group."
            mend = reading.setting("fill_down", [reading.headers[name]], "or [], if it is unknown")
            reading.question(name, rows, "no label", why, mend)


def withheld(reading: Reading) -> None:
    """A count like <5 is read as its least, with its most beside it. A bare mark has no bounds."""
    for name in reading.count_names if reading.kind == "table" else []:
        cells = reading.cells[name]
        if name != "cases" and not cells.counts[cells.given != ""].any():
            reading.set_aside(name)
            continue
        with_share = cells.matching(r"[\d ,.']+\(.*\)")
        bare = cells.texts.str.replace(r" ?\(.*", "", regex=True)
        reading.rewrite(name, with_share, bare, "A count with its share in brackets: read alone")
        most = values.parse_numbers(cells.texts, whole=True)
        shown = most[cells.counts > 0]
        is_marked = cells.named.str.fullmatch(rf"{WITHHELD}|-\d+", case=False) | (cells.texts == "")
        bands = cells.named[is_marked].map(values.parse_band).dropna()
        most[bands.index] = [high for _, high in bands]
        floor = int((shown == 0).any())  # where zeros are shown, a withheld count is not one
        least = pd.Series([f"{max(low, floor):.0f}" for low, _ in bands], bands.index, object)
        what = f"Withheld counts of `{name}`: bounded, and not guessed"
        reading.rewrite(name, cells.texts.index.isin(bands.index), least, what)
        reading.rows[f"{name}_at_most"] = most[cells.codes]
        if (rows := cells.rows(unbounded := is_marked & ~is_marked.index.isin(bands.index))).any():
            smallest = shown[shown > 0].min(initial=LARGEST_WITHHELD)
            bound = f"<{max(min(smallest, LARGEST_WITHHELD), 2):.0f}"
            note = "a bound that is surely true, like 0-9; or 0, if it means none"
            why = "Say what it may stand for. The range will hold for any value within that."
            mends = reading.relabel(name, unbounded & (cells.counts > 0), bound, note)
            reading.question(name, rows, "a count that is withheld or blank", why, *mends)
            cells.texts = cells.texts.mask(unbounded, "")
        guessed = cells.stated & ~is_marked & cells.given.str.fullmatch(WITHHELD, case=False)
        if cells.rows(guessed).any():
            said = "The study's `labels` guess them. A label like <5 would bound them."
            reading.warn(f"**Some counts of `{name}` were withheld.** {said}")


def group_numbers(reading: Reading, names: list[str]) -> pd.Series:
    codes = {name: reading.cells[name].codes for name in names}
    frame = pd.DataFrame(codes | {"": np.zeros(len(reading.numbers))})
    return frame.groupby(list(frame)).ngroup()


def strata(reading: Reading) -> None:
    """A column of rates or of other counts would part the variants, and tell no rows apart."""
    if reading.incomplete:
        return
    study, sides = reading.study, _sides(reading)
    kept = [name for name in labelled(reading) if name not in ("lineage", "sgtf")]
    stated = {*SCHEMAS["table"], *by_our_names(study.columns, reading), *named_columns(study)}

    def likely_measure(name: str) -> tuple[bool, int]:
        cells = reading.cells[name]
        return bool(cells.matching(r"[<>]?\d.*").any()), int(np.count_nonzero(cells.counts))

    def groups(names: list[str]) -> int:
        return int(group_numbers(reading, names).max())

    for name in sorted(set(kept) - stated, key=likely_measure, reverse=True):
        rest, header = [each for each in kept if each != name], reading.headers[name]
        cells, ours = reading.cells[name], column_for(header, study)
        is_outcome = cells.texts[cells.counts > 0].map(values.fold).isin([*YES, *NO]).all()
        if groups([*sides, *rest]) == groups([*sides, *kept]) and groups(rest) < groups(kept):
            offers = [k for k, each in reading.candidates.items() if each[0].headers == [header]]
            mends = candidates.line(reading, offers[0]) if offers else []
            reading.refuse(
                f"Column `{header}` is no stratum: it differs between the variants' rows, and "
                "tells no others apart. Name it under `columns.table`, or `ignore` it.",
                *(mends or [reading.setting("ignore", [header])]),
            )
            kept = rest
        elif ours == "outcome" or (is_outcome and ours.rstrip("_") in FLAGS.values()):
            reading.refuse(
                f"Column `{header}` is an outcome, so it cannot be a stratum. Give the events a "
                "column of counts, or name the file as `community` with `row_counts`."
            )
    twice = group_numbers(reading, [*sides, *kept]).duplicated(keep=False)
    if twice.any() and reading.assume.repeated_rows != "add" and not reading.problems:
        reading.refuse(
            f"Some rows are of the same variant and strata ({reading.where(twice)}). They may be "
            "two reports of the same people, or split by a column that is not read.",
            reading.setting("repeated_rows", "add", "only if they are different people"),
        )


def impossible_counts(reading: Reading) -> None:
    rows = reading.rows
    if reading.problems:
        return
    if rows["cases_at_most"].sum() > MOST_CASES:
        reading.refuse(
            f"Column `{reading.headers['cases']}` adds up to over {MOST_CASES:,} cases, which is "
            "past the limit. Check that it counts cases, or keep fewer periods."
        )
    outcomes = [name for name in COUNTS.values() if name in rows]
    for name in outcomes:
        if (over := rows[name] > rows["cases_at_most"]).any():
            why = f"Its people must all be among those in `{reading.headers['cases']}`."
            reading.question(name, over, "more events than cases", why)
    if "person_days" not in rows:
        return
    each = (rows["person_days"] / rows["cases_at_most"])[rows["cases_at_most"] > 0]
    if outcomes[1:] or not each.between(0.25, LONGEST_FOLLOW_UP).all():
        header = reading.headers["person_days"]
        fault = f"cannot serve {some(outcomes)} at once" if outcomes[1:] else "does not fit `cases`"
        reading.refuse(
            f"Column `{header}` is read as each row's days of follow-up, but it {fault}.",
            reading.setting("ignore", [header], "this gives odds ratios"),
        )
