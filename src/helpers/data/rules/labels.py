"""Labels that are not what they seem."""

import functools
import re
from importlib import resources

import numpy as np
import pandas as pd

from helpers.data.reading import sheet_faults, values
from helpers.data.reading.findings import some
from helpers.data.reading.headers import ROW_COUNT, column_of
from helpers.data.reading.schema import BOOSTERS, CT, DOSES, PLACES
from helpers.data.reading.state import EVENTS, MOST_LABELS_SUGGESTED, Reading
from helpers.data.reading.unnamed import plain
from helpers.study.assumptions import LEAVE_OUT

NOT_YET = (
    r" (no|not|never|still|alive|ongoing|current\w*|in ?patient|in hospital|recovered|refused) "
    r"(?!known|record|stated|date)"
)
ERROR = r"#[^\s#]{2,14}[!?]|#{3,}|#DIV/0|Err:\d{3}"
# A formula names a cell or calls a function, so =>65 and ="00123" stay labels.
FORMULA = rf'{sheet_faults.FORMULA}|=[^"]*(?:[A-Z]\$?\d|[A-Za-z]\().*'
# Signs can be all that tells two groups apart, as in A+ and A-, or <5 and >5.
ACCENTS_AND_PUNCTUATION = (
    r"[\u0300-\u036f]|(?<=[^\W\d])-(?=[^\W\d])|(?<!\d)[^\w<>=+-]|[^\w<>=+-](?!\d)"
)


def _is_needed(reading: Reading, name: str) -> bool:
    """Whether a row cannot do without a column, or would seem to have had no event."""
    events = [column for _, column in EVENTS.get(reading.kind, [])]
    marker = ["sgtf", "result", *CT, "discharge_date"]
    spec = reading.schema[name]
    return spec.required or spec.is_count or name in (*events, *marker) or "dose" in name


def _least_loss(reading: Reading, name: str, text: str) -> str:
    """The label that keeps a value's rows; unless that would make a death, say, seem no death."""
    spec, words = reading.schema[name], f" {plain(text)} "
    within = [
        (len(spelling), level)
        for level, spellings in spec.levels.items()
        for spelling in map(plain, [level, *spellings])
        if len(spelling) > 3 and f" {spelling} " in words
        if not re.search(r" (no|not|non) ", words.replace(spelling, ""))
    ]
    if within:
        return max(within)[1] or "NA"
    if name == "outcome" and reading.kind == "hospital":
        return "censored"
    if name == "result":
        return "positive"
    if spec.type == "date" and name != reading.main_date and re.search(NOT_YET, words):
        return "NA"
    return LEAVE_OUT if _is_needed(reading, name) and name not in ("sgtf", *CT) else "NA"


def refuse_unreadable(
    reading: Reading, name: str, texts: np.ndarray, fault: str, remedy: str, better: str
) -> None:
    """Offer a label for each of a few texts, or else one setting for them all."""
    cells, ours = reading.cells[name], column_of(name)
    mends = [reading.setting("unreadable", "leave_out", "this excludes those rows")]
    if texts.sum() <= MOST_LABELS_SUGGESTED and name != ROW_COUNT:
        mends = []
        for text in cells.given[texts]:
            first = _least_loss(reading, ours, text)
            rest = [each for each in (better, "NA", LEAVE_OUT) if each != first]
            mends += reading.labels(ours, {text: first}, f"or {'; or '.join(rest)}")
    elif not _is_needed(reading, ours):
        note = "or `unreadable: leave_out`, which excludes those rows"
        mends = [reading.setting("ignore", [reading.headers[name]], note)]
    reading.question(name, cells.rows(texts), fault, remedy, *mends)


def spreadsheet_errors(reading: Reading) -> None:
    """An error, or a formula that was never worked out, is not a blank."""
    faults = {
        ERROR: ("a spreadsheet error", "Mend the formulas behind them."),
        FORMULA: ("a formula with no value", "Open the workbook, let it calculate, and save it."),
    }
    unreadable = np.zeros(len(reading.numbers), bool)
    for name, cells in reading.cells.items():
        for pattern, fault in faults.items():
            texts = cells.matching(pattern)
            if texts.any() and reading.assume.unreadable:
                unreadable |= cells.rows(texts)
            elif texts.any():
                refuse_unreadable(reading, name, texts, *fault, "the value that it should have")
                cells.texts, cells.named = cells.texts.mask(texts, ""), cells.named.mask(texts, "")
        if cells.stated.any() and (hit := cells.given.str.fullmatch(f"{ERROR}|{FORMULA}")).any():
            reading.warn(
                f"**Some cells of `{name}` held spreadsheet errors or bare formulas.** The "
                "study's `labels` stand in for their true values, which biases the answer if "
                "those rows differ from the rest.",
                where=", ".join(cells.given[hit][:3]),
            )
    reading.leave_out("Unreadable value", unreadable)


def refuse_labels(reading: Reading, name: str, count: int) -> None:
    spec, header = reading.schema[name], reading.headers[name]
    found = f"Column `{header}` has {count:,} labels, and the limit for `{name}` is {spec.most:,}."
    mends = [] if spec.required else [reading.setting("ignore", [header])]
    reading.refuse(f"{found} Is it the right column? Group its labels, or do without it.", *mends)
    reading.incomplete = True


def wholly_blank(reading: Reading) -> None:
    """A blank joins Unknown only where some rows are known. Otherwise the column is absent."""
    for name, cells in reading.columns("label", "choice"):
        if reading.schema[name].blank and not cells.counts[cells.texts != ""].any():
            reading.set_aside(name)


def too_many(reading: Reading) -> None:
    """Each label becomes a row of a table, or a column of a model."""
    for name, cells in reading.columns("label"):
        if len(cells.texts) > (most := reading.schema[name].most):
            count = cells.texts[(cells.counts > 0) & (cells.texts != "")].map(values.fold).nunique()
            if count > most:
                refuse_labels(reading, name, count)
                del reading.cells[name]


@functools.cache
def _country_codes() -> set[str]:
    lines = (resources.files("tzdata") / "zoneinfo" / "iso3166.tab").read_text("utf-8").splitlines()
    return {line[:2] for line in lines} | {"UK", "EL", "XK", "EU", "OC", "AN"}  # and continents


def places_spelled_like_blanks(reading: Reading) -> None:
    """NA is Namibia or North America among such codes, and Nan is a province of Thailand."""
    for name in filter(reading.cells.__contains__, PLACES):
        cells = reading.cells[name]
        cells.texts = cells.texts.mask((cells.given == "Nan") & cells.open, "Nan")
        others = cells.texts[(cells.texts != "") & (cells.counts > 0)]
        na = (cells.given == "NA").to_numpy() & cells.open
        if not na.any() or not others.str.fullmatch("[A-Z]{2}").all():
            continue
        if reading.is_counts and len(others):
            reading.rewrite(name, na, "NA", "The place NA, among two-letter codes: read as a place")
        elif len(others) and set(others) <= _country_codes():
            fault, why = "NA among the codes of countries", "It may be a place, or missing."
            mends = reading.relabel(name, na, "Namibia", "or NA, if it is missing")
            reading.question(name, cells.rows(na), fault, why, *mends)


def padded_codes(reading: Reading) -> None:
    """A spreadsheet drops the leading zeros of some rows' codes."""
    if reading.assume.leading_zeros == "matter":
        return
    for name, cells in reading.columns("label"):
        if not cells.matching(r"0\d+").any():
            continue
        digits = cells.texts.map(values.fold)[cells.matching(r"\d+(\.0+)?")]
        longest = digits.groupby(digits.str.lstrip("0")).transform(lambda same: max(same, key=len))
        short = cells.texts.index.isin(digits.index[digits != longest])
        what = f"Codes in `{name}` without their leading zeros: joined to the same code with them"
        reading.rewrite(name, short, longest, what)


def near_twins(reading: Reading) -> None:
    """St Helens and St. Helens would be two places, and "White." a group of its own."""
    for name, cells in reading.columns("label"):
        if name in ("lineage", "diagnosis", "age_group"):  # where punctuation has a meaning
            continue
        what = "place" if name in PLACES else "group"
        rows = pd.Series(cells.counts).groupby(cells.texts.map(values.fold)).sum()
        names = pd.Series(rows[rows > 0].sort_values(ascending=False, kind="stable").index)
        bare = names.str.normalize("NFKD").str.replace(ACCENTS_AND_PUNCTUATION, "", regex=True)
        usual = names.groupby(bare).transform("first")
        if len(odd := usual[(usual != names) & (bare != "")]):
            joined = dict(zip(names[odd.index], odd, strict=True))
            reading.warn(
                f"**Names in `{name}` differ only by accents or punctuation.** They are read as "
                f"different {what}s. `severity check` lists them.",
                *reading.labels(name, joined, f"if they are one {what}")[:MOST_LABELS_SUGGESTED],
                where=some(f"{a} and {b}" for a, b in joined.items()),
            )


def boosters(reading: Reading) -> None:
    if cells := reading.cells.get("vaccination"):
        texts = cells.texts.map(values.fold).isin(BOOSTERS) & (cells.counts > 0)
        what = "A booster, with no date to go by: read as 14 days or more after a third dose"
        reading.rewrite("vaccination", texts, list(DOSES)[-1], what)
