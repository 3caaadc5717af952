"""Whether a column that the study does not use changes what a row means.

Each question looks at a column's header and at its values. data/meanings.yml has the words.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from helpers.data.dataset import repeats
from helpers.data.reading import candidates, values
from helpers.data.reading.findings import Mend, quoted, some
from helpers.data.reading.headers import NUMBERED
from helpers.data.reading.lineage_labels import NEGATIVE
from helpers.data.reading.schema import (
    ANY_DOSE_DATE,
    FLAGS,
    HINTS,
    MEANINGS,
    NO,
    UNKNOWN,
    WORDS,
    YES,
)
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import Unused, in_order, plain, stem
from helpers.data.rules.calendar import PARTIAL
from helpers.study.viruses import SARS_COV_2, named_in, virus_of

MOST_LABELS, FEWEST_ROWS = 20, 3
EVENTS = {
    "community": {f"{outcome}_date": flag for outcome, flag in FLAGS.items()},
    "hospital": {"icu_date": "icu", "death_date": ""},
    "stays": {"icu_date": "", "discharge_date": ""},
}
DENIALS = {
    "death_date": ("a death", WORDS["alive"]),
    "admission_date": ("an admission", MEANINGS["stays"].unwanted),
}


def _ask(reading: Reading, header: str, text: str, *mends: Mend) -> bool:
    harmless = f"If it is harmless, list it under `assume.{reading.kind}.ignore`."
    reading.refuse(
        f"Column `{header}` is not used, but {text} {harmless}",
        *(mends or [reading.setting("ignore", [header], "only if it is harmless")]),
    )
    reading.suggest(reading.setting("other_columns", "harmless", "if all the unused ones are"))
    return True


def _naming(reading: Reading, name: str, value: object, note: str = "") -> Mend:
    return Mend(("columns", reading.kind, name), value, note)


def _saying(column: Unused, pattern: str) -> pd.Series:
    """Which of a column's few labels have these words."""
    return column.sample.map(lambda text: bool(re.fullmatch(pattern, plain(text)))).astype(bool)


def _among(column: Unused, words: list[str]) -> pd.Series:
    return column.sample.map(values.fold).isin(words)


def _is_flag(column: Unused) -> bool:
    return bool(_among(column, [*YES, *NO, *UNKNOWN]).all())


def _is_headed(column: Unused, pattern: str) -> bool:
    """Whether a column's header, without its spaces, is one of these words."""
    return bool(re.fullmatch(pattern, plain(column.header).replace(" ", "")))


def second_identifier(reading: Reading, column: Unused) -> bool:
    """A database numbers its rows in `id`, and has the person elsewhere."""
    if "id" not in reading.rows or "id" in reading.study.columns.get(reading.kind, {}):
        return False
    is_personal = re.compile(WORDS["person"]).fullmatch
    if not is_personal(plain(column.header)) or is_personal(plain(reading.headers["id"])):
        return False
    if not candidates.fits(column, reading.schema["id"]) or repeats(reading.rows["id"]).any():
        return False
    has_repeats = np.count_nonzero(column.counts > 1) > (column.blanks > 1)
    if not has_repeats and not (reading.study.linked and reading.id_texts is None):
        return False
    ours, note = reading.headers["id"], f"or {reading.headers['id']}, if that is the person"
    text = f"it may be the person, as `{ours}` never repeats and so may only number the rows."
    return _ask(reading, column.header, text, _naming(reading, "id", column.header, note))


def row_count(reading: Reading, column: Unused) -> bool:
    """A line list has a row for each person, unless a column says how many each row stands for."""
    is_plain, is_weak = (_is_headed(column, WORDS[k]) for k in ("count", "perhaps a count"))
    if not reading.is_line_list or reading.assume.row_counts or not (is_plain or is_weak):
        return False
    numbers = values.parse_numbers(column.sample, whole=True)
    if not ((numbers >= 0).all() and (numbers > 1).any()):
        return False
    if not is_plain:  # it may as well number the rows, or count something about one person
        is_numbering = column.distinct == len(column.codes) > 2 and np.median(np.diff(numbers)) == 1
        is_body_weight = _is_headed(column, "weight") and np.median(numbers) > 20
        if reading.ids is not None or numbers.min() == 0 or is_numbering or is_body_weight:
            return False
    where = reading.where(column.rows(pd.Series(numbers > 1, column.sample.index)))
    text = (
        f"it has a count above 1 ({where}). A row is read as one person, but may stand for several."
    )
    mend = reading.setting("row_counts", column.header, "or none, if it counts something else")
    return _ask(reading, column.header, text, mend)


def _odd_labels(reading: Reading, column: Unused) -> pd.Series:
    """The labels by which a column says that a row is not what the file is taken to hold."""
    meaning, header = MEANINGS[reading.kind], plain(column.header)
    for words, answer in [(meaning.wanted_flag, NO), (meaning.unwanted_flag, YES)]:
        if _is_headed(column, WORDS["flag"].format(words)) and _is_flag(column):
            return _among(column, answer)
    wanted, odd = _saying(column, meaning.wanted), _saying(column, meaning.unwanted)
    if reading.kind == "doses":
        ours, other = (
            _saying(column, WORDS["covid vaccine"]),
            _saying(column, WORDS["other vaccine"]),
        )
        if virus_of(reading.study) not in (SARS_COV_2, ""):
            ours, other = other, ours
        odd |= other & ours.any()
    if reading.kind == "community":
        named = column.sample.map(named_in)
        ours = named.map(lambda each: (virus_of(reading.study) or SARS_COV_2) in each)
        odd |= _untyped(reading, column, named.astype(bool) & ~ours & ours.any())
    if reading.kind == "community" and "result" not in reading.cells:
        odd |= _untyped(reading, column, _saying(column, NEGATIVE))
    if wanted.any():
        odd |= _saying(column, meaning.unwanted_beside)
        if _is_headed(column, meaning.status):
            odd |= ~wanted & ~_among(column, UNKNOWN)
    return odd & (not re.search(meaning.of_something_else, header))


def _untyped(reading: Reading, column: Unused, labels: pd.Series) -> pd.Series:
    """A test that is negative for this virus has no lineage. One for another virus may have."""
    typed, rows = reading.rows.get("lineage"), column.rows(labels)
    typed = reading.rows.get("sgtf") == 1 if typed is None else typed.notna()
    if not (np.any(typed) and rows.any()):
        return labels
    return labels & (typed[rows].mean() < np.mean(typed) / 2)


def _same_day(reading: Reading, column: Unused) -> pd.Series:
    """In any language, a class of visits is one whose rows end on the day that they begin."""
    ended = reading.rows.get("discharge_date" if reading.kind == "stays" else "outcome_date")
    if ended is None or "admission_date" not in reading.rows or column.distinct > 6:
        return pd.Series(False, column.sample.index)
    is_brief = (ended == reading.rows["admission_date"]).to_numpy()
    people, brief = (np.bincount(column.codes, w, len(column.counts)) for w in (None, is_brief))
    marked = (brief >= 0.9 * people) & (brief > max(FEWEST_ROWS, 0.02 * len(is_brief)))
    return pd.Series(marked[column.sample.index] & (is_brief.mean() < 0.9), column.sample.index)


def status(reading: Reading, column: Unused) -> bool:
    """A status, class, result or quality may say that some rows do not belong."""
    meaning = MEANINGS[reading.kind]
    if not 0 < column.distinct <= MOST_LABELS:
        return False
    odd, why = _odd_labels(reading, column), ""
    if not odd.any() and reading.kind in ("stays", "hospital"):
        odd, why = _same_day(reading, column), ", which end on the day that they begin,"
    matters = reading.rows["lineage"].notna() if reading.kind == "sequences" else True
    if (rows := column.rows(odd) & matters).any():
        labels = column.sample[odd].tolist()
        text = f"its rows with {some(map(quoted, labels))} ({reading.where(rows)}){why} would be "
        mend = Mend(("leave_out", reading.kind, column.header), labels)
        return _ask(reading, column.header, f"{text}counted as {meaning.rows}.", mend)
    is_known = _saying(
        column, f"{meaning.wanted}|{meaning.unwanted}|{meaning.unwanted_beside}"
    ).any()
    if is_known or column.distinct < 2 or not _is_headed(column, meaning.status):
        return False
    labels = column.sample.tolist()
    text = f"it may say which rows are {meaning.rows}. It has {some(map(quoted, labels))}."
    labels += ["NA"] if column.blanks else []
    mend = Mend(("keep", reading.kind, column.header), labels, "delete those that are not")
    return _ask(reading, column.header, text, mend)


def denied_event(reading: Reading, column: Unused) -> bool:
    """If most of those who recovered have a date of death, it is the date of any outcome."""
    if not reading.is_line_list or column.distinct > MOST_LABELS:
        return False
    for name, (event, words) in DENIALS.items():
        if name == reading.main_date or name not in reading.rows:
            continue
        denied = column.rows(labels := _saying(column, words))
        rows = denied & reading.rows[name].notna().to_numpy()
        if rows.sum() < max(FEWEST_ROWS, denied.sum() / 2):
            continue
        header, mends = reading.headers[name], []
        if (reading.kind, name) == ("community", "death_date"):
            mends = [_naming(reading, "outcome", column.header)]
            mends.append(_naming(reading, "outcome_date", header))
        text = (
            f"its rows with {some(map(quoted, column.sample[labels]))} have a date in `{header}` "
            f"({reading.where(rows)}), and so each would count as {event}."
        )
        return _ask(reading, column.header, text, *mends)
    return False


def _holds_codes(column: Unused) -> bool:
    is_named = re.search(HINTS["diagnosis"], plain(column.header))
    return bool(is_named and column.sample.str.contains(r"[A-Za-z]\d\d|\d{3}").mean() > 0.5)


def numbered_siblings(reading: Reading, columns: list[Unused]) -> None:
    """Beside `diag_1`, what is under `diag_2` would be lost."""
    stems = {each.header: stem(each.header) for each in columns if each.distinct}
    for name in [*reading.cells]:
        is_date = reading.schema[name].type == "date" and name not in ("birth_date", "onset_date")
        is_needed = name != "diagnosis" or reading.study.admission_diagnoses
        if not (is_date or name in (*NUMBERED, "lineage", *FLAGS.values())) or not is_needed:
            continue
        ours = reading.listed.get(name, [reading.headers[name]])
        others = [header for header, shared in stems.items() if shared == stem(ours[0])]
        others += [c.header for c in columns if name == "diagnosis" and _holds_codes(c)]
        others = [each for each in dict.fromkeys(others) if plain(each) != plain(ours[0])]
        if not others:
            continue
        every = sorted([*ours, *others], key=in_order)
        mends = [_naming(reading, name, every)]
        if ANY_DOSE_DATE.fullmatch(name) and reading.is_line_list:
            used = [each for each in reading.headers.values() if stem(each) == stem(ours[0])]
            every = sorted([*used, *others], key=in_order)
            mends = [_naming(reading, f"dose{n}_date", h) for n, h in enumerate(every, 1)]
        text = f"it looks like more of `{ours[0]}`."
        if name == "admission_date" == reading.main_date or name == "discharge_date":
            text, mends = f"{text} Give each stay a row of its own.", []
        _ask(reading, "`, `".join(others) if mends else others[0], text, *mends)
        stems = {header: shared for header, shared in stems.items() if header not in others}


def dated_conditions(reading: Reading, columns: list[Unused]) -> None:
    """A complication of the infection would pass for its cause."""
    dated = [c for c in columns if c.distinct > 1]
    dated = [c for c in dated if c.holds_dates or c.sample.str.fullmatch(PARTIAL).all()]
    dated = [c for c in dated if not re.search(HINTS["birth_date"] + "|dob", plain(c.header))]
    why = "a condition that was recorded after the test would count, and may be its complication."
    if reading.kind == "conditions" and dated and "date" not in reading.headers:
        reading.candidates["date"] = candidates.ranked("date", dated, reading.schema["condition"])
        siblings = [c.header for c in dated if stem(c.header) == stem(dated[0].header)]
        if siblings[1:] and reading.listed:
            reading.candidates["date"].insert(0, candidates.Candidate(siblings, 0))
        _ask(reading, dated[0].header, f"without a date {why}", *candidates.line(reading, "date"))
    for name in [k for k in reading.cells if reading.schema[k].levels.keys() == {"No", "Yes"}]:
        for column in dated if reading.schema[name].form is None and name in reading.own else ():
            rest = re.sub(WORDS["dating"], "", plain(column.header)).strip()
            if rest == plain(reading.headers[name]):
                text = f"{why} Set `{reading.headers[name]}` to No wherever it came after the test."
                _ask(reading, column.header, text)


def lost_outcomes(reading: Reading, columns: list[Unused]) -> None:
    """An outcome under a header that is not ours would have no answer, or the wrong one."""
    by_header = {each.header: each for each in columns}
    for dated, flag in EVENTS.get(reading.kind, {}).items():
        present = {dated, flag, *(["outcome"] if flag == "died" else [])} & set(reading.headers)
        for name in [] if present else filter(reading.candidates.__contains__, (dated, flag)):
            column = by_header.get(reading.candidates[name][0].headers[0])
            if column is None or not column.distinct:
                continue
            is_flag = _among(column, YES).any() and _is_flag(column)
            if column.holds_dates if name == dated else is_flag:
                text = f"it may be `{name}`, which would be lost."
                _ask(reading, column.header, text, *candidates.line(reading, name))
                break


ONE_BY_ONE: list[Callable[[Reading, Unused], bool]] = [
    second_identifier,
    row_count,
    denied_event,
    status,
]


def account(reading: Reading) -> None:
    """Nothing is asked while a column is missing, as an unused one may be that column."""
    if reading.assume.other_columns or reading.incomplete:
        return
    unused = reading.unused_columns()
    columns = [c for c in unused if not any(ask(reading, c) for ask in ONE_BY_ONE)]
    numbered_siblings(reading, columns)
    dated_conditions(reading, columns)
    lost_outcomes(reading, columns)
