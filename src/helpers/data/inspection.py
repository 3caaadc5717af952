"""A user's files, read, linked and prepared, with all that was found on the way."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from helpers.data import sources
from helpers.data.areas.series import tidy_counts
from helpers.data.cohorts import guard
from helpers.data.cohorts.community import eligible_tests
from helpers.data.cohorts.hospital import hospital_cohort
from helpers.data.cohorts.rare_labels import without_rare_labels
from helpers.data.cohorts.undated import table_cells
from helpers.data.dataset import Dataset, Doubt, Source
from helpers.data.linking import diagnoses, doubts
from helpers.data.linking.linkage import Linkage, Linker
from helpers.data.reading.findings import Findings, Problem, Refusal
from helpers.data.reading.reader import read_file
from helpers.data.reading.schema import OUTCOME_DATES
from helpers.data.reading.state import Reading
from helpers.environment.sentences import lower_first
from helpers.errors import AnalysisError, InputError
from helpers.study import EXTRACTS, Kind, Study

PREPARE: dict[Kind, Callable[[Dataset, Study], Dataset]] = {
    "community": eligible_tests,
    "hospital": hospital_cohort,
    "table": table_cells,
    "surveillance": tidy_counts,
    "sgtf_counts": tidy_counts,
}


@dataclass
class Inspection:
    """The `readings` of some of a `study`'s files, and the `datasets` that they give.

    `findings` are those of each reading, and of a hospital study that has no file of its own. If
    its files cannot give one, `no_admissions` says why.
    """

    study: Study
    readings: dict[Kind, Reading]
    findings: dict[Kind, Findings]
    datasets: dict[Kind, Dataset] = field(default_factory=dict)
    linker: Linker | None = None
    linkage: Linkage | None = None
    no_admissions: str = ""

    @property
    def problems(self) -> list[tuple[Kind, Problem]]:
        return [(kind, each) for kind, found in self.findings.items() for each in found.problems]

    def require_sound(self) -> None:
        """Raise an InputError that lists every problem, if there is any."""
        files = self.study.own_files
        if lines := [
            f"{files.get(kind) or files['stays']}: {each}" for kind, each in self.problems
        ]:
            raise InputError("\n".join(lines))


def as_read(reading: Reading) -> Dataset:
    """A file's typed rows, before any exclusion from a cohort."""
    # An empty column says nothing, and must not exclude every row.
    needed = {"date", *OUTCOME_DATES, "outcome", "outcome_date", "cases", "sgtf", "non_sgtf"}
    needed |= {"lineage", "discharge_date", "diagnosis"}
    needed |= set() if reading.kind == "community" else {"area", "dose1_date"}
    rows = reading.rows.copy(deep=False)
    for name in set(rows) - needed:
        if rows[name].isna().all():
            del rows[name]
    simulated = "simulated" in rows and (rows.pop("simulated") == 1).all()
    is_printed = reading.study.own_files[reading.kind].resolve().is_relative_to(sources.PUBLISHED)
    source: Source = "real" if is_printed or reading.kind in reading.study.pinned else "user"
    source = "simulated" if simulated else source
    return Dataset(rows, source, reading.excluded, reading.amended, lost=dict(reading.lost))


def _prepared(read: Dataset, found: Findings) -> Dataset | None:
    """Apply an input's exclusions and the guard, adding any fault to what was `found`."""
    try:
        dataset = PREPARE[found.kind](read, found.study)
    except InputError as error:
        found.refuse(str(error))
        return None
    if dataset.rows.empty and not found.problems:
        reasons = "; ".join(reason.lower() for reason, rows in dataset.excluded.items() if rows)
        found.refuse(f"Every row is excluded ({reasons}). Check those columns.")
    elif not found.problems:
        guard.review(dataset, found)
    dataset = without_rare_labels(dataset, found.kind, found.study)
    return replace(dataset, lost=None).doubting(*(each.text for each in found.warnings))


def _read(kind: Kind, study: Study) -> Reading:
    try:
        return read_file(study.own_files[kind], kind, study)
    except Refusal as refusal:
        if not refusal.problem.mends:
            raise
        reading = Reading(kind, study)
        text = refusal.problem.text.removeprefix(f"{study.own_files[kind]}: ")
        reading.refuse(text, *refusal.problem.mends)
        reading.incomplete = True
        return reading


def _naming(kind: Kind, text: str) -> Doubt:
    """An extract's caution, for a page that shows those of several files."""
    words = f"**In the `{kind}` file, {lower_first(text[2:])}"
    return Doubt(words, **getattr(text, "__dict__", {}))


def start_linkage(found: Inspection) -> Linker:
    """If any of the files is simulated, so is what they give together."""
    read = {kind: as_read(reading) for kind, reading in found.readings.items()}
    base = read.get("community") or read["stays"]
    if any(each.source == "simulated" for each in read.values()):
        base = replace(base, source="simulated")
    return Linker(found.readings, base)


def _link(found: Inspection) -> None:
    readings, study = found.readings, found.study
    if "sequences" in readings and not found.problems:
        doubts.shared_key(readings["sequences"], readings.get("community") or readings["stays"])
    if "stays" in readings and not found.problems:
        doubts.discharges(readings["stays"])
        diagnoses.mark(readings["stays"])
    if found.problems:
        return
    found.linker = linker = start_linkage(found)
    if found.problems:
        return
    of_extracts = [
        _naming(k, w.text) for k in EXTRACTS if k in readings for w in readings[k].warnings
    ]
    of_tests = (
        [each.text for each in readings["community"].warnings] if "community" in readings else []
    )
    found.linkage = linker.record((*of_tests, *of_extracts))
    if "community" in readings and (tests := _prepared(linker.tests, readings["community"])):
        found.datasets["community"] = tests.doubting(*of_extracts)
    if "hospital" in study.inputs and "hospital" not in study.data:
        _admit(found, linker, (*of_tests, *of_extracts))


def _admit(found: Inspection, linker: Linker, doubted: tuple[str, ...]) -> None:
    """Beside a study of tests, a hospital study is a bonus, and its faults stop nothing else."""
    hospital = Findings("hospital", found.study)
    try:
        admissions = linker.admissions()
        cohort = _prepared(replace(admissions, lost={}), hospital)
    except AnalysisError as error:
        cohort = None
        hospital.refuse(f"{str(error).capitalize()}.")
    if hospital.problems and "community" in found.readings:
        found.no_admissions = lower_first(hospital.problems[0].text.rstrip("."))
        return
    found.findings["hospital"] = hospital
    if cohort:
        found.datasets["hospital"] = cohort.doubting(*doubted)


def inspect(study: Study, kinds: list[Kind]) -> Inspection:
    """Read one of the `study`'s files, or link all the `kinds` that go together."""
    sources.require([name for kind, name in study.pinned.items() if kind in kinds])
    with ThreadPoolExecutor(2) as pool:  # more at once would take much more memory
        each = pool.map if kinds[1:] else map
        readings = dict(zip(kinds, each(lambda kind: _read(kind, study), kinds), strict=True))
    found = Inspection(study, readings, dict(readings))
    if kinds == study.linked and len(kinds) > 1:
        _link(found)
    elif not (reading := readings[kinds[0]]).rows.empty and not reading.incomplete:
        is_whole = reading.kind in PREPARE and reading.kind not in study.linked
        if is_whole and (dataset := _prepared(as_read(reading), reading)):
            found.datasets[reading.kind] = dataset
    return found
