"""Which header holds each column, what is missing, and what an unknown header may be."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from helpers.data.dataset import Doubt
from helpers.data.reading.findings import Mend
from helpers.data.reading.named import DERIVED, column_for, named_columns
from helpers.data.reading.schema import CT, FLAGS, HINTS, OUTCOME_DATES, SCHEMAS, Column
from helpers.data.reading.state import Reading
from helpers.data.reading.tables import Recogniser
from helpers.data.reading.unnamed import MOST_COLUMNS, UNNAMED
from helpers.data.reading.values import fold, header_key, tidy
from helpers.errors import InputError
from helpers.study import Study, suggestion

OTHER_OUTCOMES = (
    " An `admission_date`, `attendance_date` or `icu_date` would do instead; or an `outcome`; or "
    "yes and no in `died`, `admitted`, `attended` or `icu`."
)
INSTEAD = {("community", "death_date"): [*FLAGS.values()], ("sequences", "id"): ["specimen_id"]}
ROW_COUNT = "row count"  # the name of the column that may say how many people a row stands for
_NUMBER_OF = ("n", "num", "numberof", "noof", "")
COUNT_HEADERS = ["count", "counts", "freq", "frequency", "casecount", "anzahl", "anzahlfall"]
COUNT_HEADERS += [n + who for who in ("cases", "people", "persons", "patients") for n in _NUMBER_OF]
# These may as well count something about one person, such as their earlier tests.
WEAK_COUNT_HEADERS = ["n", "number", "num", "total", "weight", "cnt"]
WEAK_COUNT_HEADERS += [n + of for of in ("tests", "admissions", "positives") for n in _NUMBER_OF]


def by_our_names(given: dict[Any, dict[str, Any]], reading: Reading) -> dict[str, Any]:
    """The study's `columns` or `labels`, where a column of the user's own may be spelled freely."""
    study, own = reading.study, set(reading.schema) - set(SCHEMAS[reading.kind])
    return {
        column_for(name, study) if own and column_for(name, study) in own else name: value
        for name, value in given.get(reading.kind, {}).items()
    }


def selections(reading: Reading) -> dict[str, tuple[str, str, list[str]]]:
    """The study's `keep` and `leave_out`, as key, header and values, by a name for the column."""
    return {
        f"{key} {header}": (key, header, values)
        for key in ("keep", "leave_out")
        for header, values in getattr(reading.study, key).get(reading.kind, {}).items()
    }


def _add_later_doses(reading: Reading, names: Iterable[str]) -> dict[str, list[str]]:
    """Doses have no last number, so each that is named gets a column. Return their spellings."""
    keys = [key for key in map(header_key, names) if re.fullmatch(r"dose[1-9]\d?date", key)]
    doses = {key.replace("date", "_date"): [key] for key in keys if reading.is_line_list}
    reading.schema |= dict.fromkeys(doses, Column("date"))
    return doses


def recogniser(reading: Reading) -> Recogniser:
    schema, chosen = reading.schema, by_our_names(reading.study.columns, reading)
    for key in ("columns", "labels"):
        _add_later_doses(reading, getattr(reading.study, key).get(reading.kind, {}))
        for name in by_our_names(getattr(reading.study, key), reading):
            if name not in schema:
                found = f"The study's `{key}.{reading.kind}` has an unknown key `{name}`."
                found += f" {suggestion(name, schema)}"
                if reading.is_line_list:
                    found += " A column of your own must also be in `covariates` or `strata`."
                raise InputError(found)
    ignored = set(map(header_key, reading.assume.ignore))
    taken = {*map(header_key, chosen.values()), *ignored}
    # The headers that may hold each column, the most specific first.
    spellings = {
        name: [key for key in map(header_key, (*spec.aliases, name)) if key not in taken]
        for name, spec in schema.items()
    } | {name: [header_key(header)] for name, header in chosen.items()}
    spellings = {k: keys for k, keys in spellings.items() if not ignored & {header_key(k), *keys}}
    if reading.kind == "community" and "sequences" not in reading.study.data:
        spellings.pop("specimen_id", None)  # it serves only to find a sequence
    if reading.is_line_list and (stated := reading.assume.row_counts) != "none":
        taken |= {key for keys in spellings.values() for key in keys}
        usual = [key for key in (*COUNT_HEADERS, *WEAK_COUNT_HEADERS) if key not in taken]
        spellings[ROW_COUNT] = [header_key(stated)] if stated else usual
        schema[ROW_COUNT] = Column("whole")
    patterns = {k: schema[k].pattern for k in spellings if schema[k].pattern and k not in chosen}
    claimed = taken | {key for keys in spellings.values() for key in keys}
    for name, (_, header, _) in selections(reading).items():
        spellings[name] = [header_key(header), *spellings.get(header, [])]
        schema[name] = Column("own")

    def recognise(row: Sequence[str]) -> dict[str, int]:
        keys = {header_key(cell): n for n, cell in enumerate(row) if len(cell) < 1000}
        wanted = _add_later_doses(reading, keys.keys() - taken) | spellings
        for name, pattern in patterns.items():
            like = [key for key in keys if key not in claimed and re.fullmatch(pattern, key)]
            wanted[name] = [*wanted[name], *like]
        found = {k: [keys[key] for key in each if key in keys] for k, each in wanted.items()}
        ours = {name: positions[0] for name, positions in found.items() if positions}
        if not (ours and reading.is_line_list):
            return ours
        used = {*ours.values(), *(keys.get(key) for key in (*claimed, "specimenid", ""))}
        others = [n for n in keys.values() if n not in used][:MOST_COLUMNS]
        return ours | {UNNAMED + tidy(row[n]): n for n in others}

    return recognise


def _from_extracts(study: Study) -> set[str]:
    """The tests' columns that the study has no need to find in their own file."""
    brought = {
        "sequences": ["lineage"],
        "stays": ["admission_date", "icu_date", "admitted", "icu"],
        "deaths": ["death_date", "died"],
        "doses": ["doses", "last_dose_date", "vaccination"],
    }
    names = {name for kind in study.data for name in brought.get(kind, [])}
    return names if "sequences" in study.data else names | {"specimen_id"}


def _guesses(reading: Reading, ignored: set[str]) -> dict[str, str]:
    """For unused headers, the absent column that each is most like."""
    wanted = [name for name in SCHEMAS[reading.kind] if header_key(name) not in ignored]
    if reading.kind == "community":  # no header is offered for what another file brings
        wanted = [name for name in wanted if name not in _from_extracts(reading.study)]
    absent = [name for name in wanted if name not in reading.headers]
    scores = []
    for header in [each for each in reading.unused[:500] if header_key(each) not in ignored]:
        words = re.sub(r"[\W_]+", " ", header)
        for name in absent:
            alike = difflib.SequenceMatcher(None, header_key(header[:99]), header_key(name)).ratio()
            hinted = name in HINTS and bool(re.search(HINTS[name], words))
            if hinted or alike > 0.8:
                scores.append((hinted + alike, header, name))
    guesses: dict[str, str] = {}
    for _, header, name in sorted(scores, reverse=True):
        if header not in guesses and name not in guesses.values():
            guesses[header] = name
    return guesses


def _needed(reading: Reading) -> list[str]:
    kind, study = reading.kind, reading.study
    present = {*reading.headers, *(_from_extracts(study) if kind == "community" else [])}
    needed = [name for name, spec in SCHEMAS[kind].items() if spec.required]
    if kind == "community" and not present & {*OUTCOME_DATES, *FLAGS.values(), "outcome"}:
        needed.append("death_date")
    if kind == "community" and reading.study.variant_marker == "lineage":
        needed.append("lineage")
    elif kind == "community" and not present >= set(CT):
        needed.append("sgtf")
    elif kind == "surveillance" and "admissions" not in present:
        needed.append("deaths")
    if kind == "stays" and study.admission_diagnoses:
        needed.append("diagnosis")
    by_specimen = "specimen_id" in reading.headers and set(study.linked) <= {
        "community",
        "sequences",
    }
    if kind == "community" and study.linked and not by_specimen:
        needed.append("id")
    only_stays = "stays" in study.data and "community" not in study.data
    if kind == "sequences" and (only_stays or "specimen_id" not in present):
        needed.append("id")
    return [name for name in needed if name not in present]


def check_header(reading: Reading, header: list[str], positions: dict[str, int]) -> None:
    kind, study, shown = reading.kind, reading.study, [fold(cell) for cell in header]
    if sum(UNNAMED in name for name in positions) == MOST_COLUMNS:
        many = f"**Only the first {MOST_COLUMNS} unused columns are tried as confounders.**"
        reading.warn(Doubt(f"{many} Name any other that matters in `covariates`.", grave=False))
    positions = {name: n for name, n in positions.items() if UNNAMED not in name}
    reading.headers = {name: shown[n] for name, n in positions.items()}
    used = {n for name, n in positions.items() if name != ROW_COUNT or reading.assume.row_counts}
    reading.unused = [cell for n, cell in enumerate(shown) if cell and n not in used]
    ignored = set(map(header_key, reading.assume.ignore))
    reading.guesses, before = _guesses(reading, ignored), len(reading.problems)
    guessed = {name: header for header, name in reading.guesses.items()}
    chosen = by_our_names(study.columns, reading)
    needed = _needed(reading)
    unread = ignored | ({"specimenid"} if "sequences" not in study.data else set())
    needed += [k for k, h in chosen.items() if not unread & {header_key(k), header_key(h)}]
    for name in dict.fromkeys(each for each in needed if each not in positions):
        advice = (
            f"Is it `{guessed[name]}`?"
            if name in guessed
            else f"Add it, or give its header under `columns.{kind}`."
        )
        advice += OTHER_OUTCOMES if (kind, name) == ("community", "death_date") else ""
        serving = [name, *INSTEAD.get((kind, name), [])]
        mends = [
            Mend(("columns", kind, each), guessed[each]) for each in serving if each in guessed
        ]
        reading.refuse(f"Column `{chosen.get(name, name)}` is missing. {advice}", *mends[:1])
    for name, (key, wanted, _) in selections(reading).items():
        if name not in positions:
            advice = suggestion(wanted, filter(None, shown))
            reading.refuse(f"The study's `{key}` names `{wanted}`, which the file lacks. {advice}")
    stated = reading.assume.row_counts
    if stated is not None and stated != "none" and ROW_COUNT not in positions:
        advice = suggestion(stated, reading.unused)
        reading.refuse(f"`row_counts` names `{stated}`, which this file cannot use. {advice}")
    headers = [*reading.unused, *reading.headers, *sorted(DERIVED)]
    worked_out = {"area", "region", "vaccination", "reinfection"}  # the model checks for these
    is_whole = kind == "community" and "conditions" not in study.data  # which could be any name
    worked_out |= _from_extracts(study) | ({"inpatient"} if "stays" in study.data else set())
    worked_out |= {"age"} if "birth_date" in positions else set()
    for name, factor in (named_columns(study) if is_whole else {}).items():
        if name not in {*positions, *needed, *worked_out} and name[:-1] not in DERIVED:
            reading.refuse(
                f"The study names `{factor.column}` among its covariates or strata, but the file "
                f"has no such column. {suggestion(factor.column, headers)}"
            )
    keys = [header_key(cell) for cell in header]
    for name, each in reading.headers.items():
        if keys.count(header_key(each)) > 1 and name != ROW_COUNT and not reading.is_spare(name):
            reading.refuse(f"Column `{each}` appears more than once. Rename all but one.")
    reading.incomplete = len(reading.problems) > before
