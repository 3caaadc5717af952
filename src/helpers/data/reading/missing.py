"""What a file's header lacks, or has twice."""

from helpers.data.dataset import Doubt
from helpers.data.reading import candidates
from helpers.data.reading.headers import FURTHER, ROW_COUNT, Headers, Row, column_of, selections
from helpers.data.reading.named import DERIVED, named_columns
from helpers.data.reading.schema import COUNTS, CT, FLAGS, OUTCOME_DATES, SCHEMAS, UNDATED
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import MOST_COLUMNS
from helpers.data.reading.values import tidy
from helpers.study import Study, suggestion

ADVICE = {
    ("community", "death_date"): "An `admission_date`, `attendance_date` or `icu_date` would do "
    "instead; or an `outcome`; or yes and no in `died`, `admitted`, `attended` or `icu`.",
    ("community", "date"): "To do without dates, and so get low confidence at best, list `date` "
    "under `assume.community.ignore`. Counts by variant and age belong under `data.table`.",
    ("surveillance", "area"): "Counts with a row for each variant belong under `data.table`.",
    ("table", "cases"): "A file with a row for each person belongs under `data.community`.",
    ("table", "deaths"): "`admissions`, `attendances` or `icu` would do instead.",
    ("table", "lineage"): "A table has a row for each variant, and not a column.",
    ("table", "sgtf"): "For names, set `variant_marker: lineage` and `variant_lineages`.",
}
INSTEAD = {
    ("community", "death_date"): [*FLAGS.values(), *OUTCOME_DATES, "outcome"],
    ("sequences", "id"): ["specimen_id"],
    ("table", "deaths"): [*COUNTS.values()],
}
BROUGHT = {
    "sequences": ["lineage"],
    "stays": ["admission_date", "icu_date", "admitted", "icu"],
    "deaths": ["death_date", "died"],
    "doses": ["doses", "last_dose_date", "vaccination"],
}


def _from_extracts(study: Study) -> set[str]:
    """The tests' columns that the study has no need to find in their own file."""
    names = {name for kind in study.data for name in BROUGHT.get(kind, [])}
    return names if "sequences" in study.data else names | {"specimen_id"}


def _is_undated(reading: Reading, unread: set[str]) -> bool:
    """Tests go without dates only if the study says so, or if the file has none at all."""
    if reading.kind != "community" or not reading.study.may_be_undated:
        return False
    dated = {name for name in reading.headers if reading.schema[name].type == "date"}
    has_others = any(each.holds_dates and each.distinct > 1 for each in reading.others)
    return "date" in unread or not (
        dated - {"birth_date"} or has_others or "date" in reading.candidates
    )


def _needed(reading: Reading, unread: set[str]) -> list[str]:
    kind, study = reading.kind, reading.study
    present = {*reading.headers, *(_from_extracts(study) if kind == "community" else [])}
    needed = [name for name, spec in SCHEMAS[kind].items() if spec.required]
    if _is_undated(reading, unread):
        needed.remove("date")
    if kind in ("community", "table"):
        needed.append("death_date" if kind == "community" else "deaths")
        if study.variant_marker == "lineage":
            needed.append("lineage")
        elif not present >= set(CT):
            needed.append("sgtf")
    if kind == "surveillance" and "admissions" not in present:
        needed.append("deaths")
    if kind == "stays" and study.admission_diagnoses:
        needed.append("diagnosis")
    by_specimen = "specimen_id" in present and set(study.linked) <= {"community", "sequences"}
    if kind == "community" and study.linked and not by_specimen:
        needed.append("id")
    if kind == "sequences":
        needed.append("id")
        if "stays" in study.data and "community" not in study.data:
            present.discard("specimen_id")
    return [k for k in needed if present.isdisjoint([k, *INSTEAD.get((kind, k), [])])]


def _refuse_missing(reading: Reading, name: str, header: str) -> None:
    kind, instead = reading.kind, INSTEAD.get((reading.kind, name), [])
    advice, mends = f"Add it, or give its header under `columns.{kind}`.", []
    if serving := next(filter(reading.candidates.__contains__, [name, *instead]), None):
        advice, mends = candidates.question(reading, serving), candidates.line(reading, serving)
        advice += "" if serving == name else f" That would be `{serving}`."
    said = f"Column `{header}` is missing. {advice} {ADVICE.get((kind, name), '')}"
    reading.refuse(said.rstrip(), *mends)


def _require_terms(reading: Reading, needed: list[str]) -> None:
    study = reading.study
    if reading.kind != "community" or "conditions" in study.data:  # which could be any name
        return
    worked_out = {"area", "region", "vaccination", "reinfection"}  # the model checks for these
    worked_out |= _from_extracts(study) | ({"inpatient"} if "stays" in study.data else set())
    worked_out |= {"age"} if "birth_date" in reading.headers else set()
    choices = [*reading.unused, *reading.headers, *sorted(DERIVED)]
    for name, factor in named_columns(study).items():
        if name not in {*reading.headers, *needed, *worked_out} and name[:-1] not in DERIVED:
            reading.refuse(
                f"The study names `{factor.column}` among its covariates or strata, but the file "
                f"has no such column. {suggestion(factor.column, choices)}"
            )


def check_header(reading: Reading, header: list[str], headers: Headers) -> None:
    kind, shown, row = reading.kind, [*map(tidy, header)], Row(header)
    places = headers.matches(row)
    if len(reading.others) == MOST_COLUMNS:
        many = f"**Only {MOST_COLUMNS} of the unused columns are looked into.**"
        advice = "Name any other that matters in `covariates`, `keep` or `leave_out`."
        reading.warn(Doubt(f"{many} {advice}", grave=False))
    reading.headers = {name: shown[each[0]] for name, each in places.items()}
    for name in [each for each in places if FURTHER in each]:
        first = column_of(name)
        reading.schema[name] = reading.schema[first]
        listed = reading.listed.setdefault(first, [reading.headers.get(first, "")])
        listed.append(reading.headers[name])
    used, unread = {each[0] for each in places.values()}, headers.unread(row)
    reading.unused = [cell for n, cell in enumerate(shown) if cell and n not in used]
    settled = {*reading.headers, *unread}
    settled |= _from_extracts(reading.study) if kind == "community" else set()
    settled |= {flag for outcome, flag in FLAGS.items() if f"{outcome}_date" in reading.headers}
    ours = [*SCHEMAS[kind], *(UNDATED if kind == "community" and "date" in unread else [])]
    reading.candidates = candidates.find(reading, [name for name in ours if name not in settled])
    needed, before = _needed(reading, unread), len(reading.problems)
    absent = {name: name for name in needed}
    for name, given in headers.chosen.items():
        lacking = [each for each in given if not row.find(each)]
        if lacking and name not in (*unread, ROW_COUNT):
            absent[name] = lacking[0]
    for name, wanted in absent.items():
        _refuse_missing(reading, name, wanted)
    for name, (key, wanted, _) in selections(reading).items():
        if name not in places:
            advice = suggestion(wanted, filter(None, shown))
            reading.refuse(f"The study's `{key}` names `{wanted}`, which the file lacks. {advice}")
    if (counts := headers.chosen.get(ROW_COUNT)) and ROW_COUNT not in places:
        advice = suggestion(counts[0], reading.unused)
        reading.refuse(f"`row_counts` names `{counts[0]}`, which this file cannot use. {advice}")
    _require_terms(reading, needed)
    for name, each in places.items():
        if each[1:] and not reading.is_spare(name):
            reading.refuse(f"Column `{shown[each[0]]}` appears more than once. Rename all but one.")
    reading.incomplete = len(reading.problems) > before
