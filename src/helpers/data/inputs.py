"""A study's inputs, each from the first place that has it: own file, public file or simulator."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from helpers.data import public, sharing, simulate
from helpers.data.areas.series import tidy_counts
from helpers.data.cohorts.community import daily_counts
from helpers.data.cohorts.following import follow_up
from helpers.data.cohorts.hospital import AGE_STARTS, cap_follow_up
from helpers.data.cohorts.marker import for_variant
from helpers.data.cohorts.outcomes import HOSPITAL_OUTCOMES, OUTCOMES, main_outcome, recorded
from helpers.data.cohorts.rare_labels import without_rare_labels
from helpers.data.dataset import Dataset, bands, outside
from helpers.data.inspection import PREPARE, as_read, inspect
from helpers.data.linking.linkage import Linkage
from helpers.data.reading import lineages, stat_files
from helpers.data.reading.tables import check_file_size
from helpers.data.reading.unnamed import UNNAMED
from helpers.environment import settings
from helpers.environment.keeping import fingerprint
from helpers.errors import CannotSay, InputError
from helpers.study import EXTRACTS, KINDS, PUBLIC_DELTA, PUBLIC_OMICRON, Kind, Study, suggestion
from helpers.study.in_memory import HOW, InMemory
from helpers.study.loading import contradictions

QUICK_TESTS, QUICK_ADMISSIONS = 60_000, 15_000
THURSDAY = 3
Made = TypeVar("Made")


class Prepared(NamedTuple):
    """What the chapters need of an inspection that found no problem."""

    datasets: dict[Kind, Dataset]
    linkage: Linkage | None
    no_admissions: str


def tidy_records(records: Dataset, study: Study) -> Dataset:
    """Simulated `records`, of tests or admissions, prepared as a file of the `study` would be."""
    if not isinstance(records, Dataset):
        raise InputError(HOW)
    return PREPARE["hospital" if "outcome_date" in records.rows else "community"](records, study)


def _provide(kind: Kind, study: Study) -> Dataset:
    if kind == "sgtf_counts" and "community" in study.own_files:
        tests = load(study, "community")
        return Dataset(daily_counts(tests.rows), tests.source)
    if kind in EXTRACTS or (not study.is_alpha and kind not in study.data):
        raise CannotSay(f"the study names no `{kind}` file")
    if kind == "community":
        found = simulate.community(QUICK_TESTS if study.quick else None, study.seed)
    elif kind == "hospital":
        found = simulate.hospital(QUICK_ADMISSIONS if study.quick else None, study.seed)
    else:
        found = _public_counts(kind, study)
    return PREPARE[kind](found, study)


def _public_counts(kind: Kind, study: Study) -> Dataset:
    if study.data.get(kind) == PUBLIC_DELTA:
        rows = public.delta_regions()
    elif not study.is_alpha:
        rows = public.omicron_regions()
    else:
        rows = public.alpha_counts() if kind == "sgtf_counts" else public.alpha_areas("2021-01-13")
    if rows is not None:
        found = Dataset(rows, "real")
    else:
        start = None if study.is_alpha else study.population_start
        found = simulate.areas(21 if study.quick else 149, study.seed, start)
    if kind == "surveillance":
        if rows is not None and study.data.get(kind) == PUBLIC_OMICRON:
            ages = tidy_counts(Dataset(public.omicron_ages(), "real"), study)
            return replace(found, by_age=ages.by_age)
        return found
    totals = found.rows.groupby(["region", "date"], observed=True)[["sgtf", "non_sgtf"]].sum()
    return replace(found, rows=totals.reset_index())


def _has_frames(study: Study) -> bool:
    return any(isinstance(each, InMemory) for each in study.data.values())


def _require_study(study: Study) -> None:
    """One that was made in Python has not been through the checks of a study file."""
    if not isinstance(study, Study):
        raise InputError(f"Give a study first. {HOW}")
    if _has_frames(study) and (problems := contradictions(study)):
        raise InputError("\n".join(problems))


def _shared(name: str, study: Study, make: Callable[[], Made]) -> Made:
    """During a build the chapters share one copy, in a private folder that it then removes."""
    if not (scratch := settings.current().scratch) or _has_frames(study):
        return make()
    return sharing.shared(f"{name}-{fingerprint(study.model_dump_json())}", make, scratch)


def parts(study: Study, kind: Kind) -> list[Path]:
    """One of a `study`'s files, and those that say what its values mean."""
    check_file_size(path := study.own_files[kind])
    beside = [stat_files.sas_catalog(path), lineages.key_path(study)]
    return [file for file in [path, *beside] if file and file.is_file()]


def from_files(study: Study, files: list[Kind]) -> Prepared:
    def read() -> Prepared:
        found = inspect(study, files)
        found.require_sound()
        return Prepared(found.datasets, found.linkage, found.no_admissions)

    return _shared(files[0], study, read)


def unsuited(study: Study, kinds: Collection[Kind]) -> str:
    """Why a `study`'s tests cannot serve as these `kinds` of input, if their dates decide that."""
    if not (kinds and study.may_be_undated):
        return ""
    is_dated = "date" in from_files(study.each_variant[0], ["community"]).datasets["community"].rows
    if "table" in kinds:
        return "the study has no table of counts" if is_dated else ""
    return "" if is_dated else "the tests have no dates"


def _note_use(kind: Kind) -> None:
    if workspace := settings.current().workspace:
        (workspace / f"{kind}.loaded").touch()


def loaded_in(build: settings.Settings) -> set[Kind]:
    """The inputs that a chapter of a `build` has loaded."""
    return {k for k in KINDS if build.workspace and (build.workspace / f"{k}.loaded").exists()}


def load(study: Study, kind: Kind) -> Dataset:
    """One input of the `study`, checked, linked to any extracts, and with its exclusions applied.

    `kind` is community, hospital, table, surveillance or sgtf_counts. An extract, such as deaths,
    gives its own rows as they were read. Tests with no dates stand in for a table.
    """
    _require_study(study)
    _note_use(kind)
    if not (files := study.files_for(kind)):
        return _shared(kind, study, lambda: _provide(kind, study))
    if kind in EXTRACTS:
        found = inspect(study, [kind])
        found.require_sound()
        return without_rare_labels(replace(as_read(found.readings[kind]), lost=None), kind, study)
    prepared = from_files(study.each_variant[0], files)  # so that the variants share one reading
    if kind == "table" and kind not in files:
        if why := unsuited(study, [kind]):
            raise CannotSay(why)
        kind = "community"
    if kind not in prepared.datasets:
        raise CannotSay(prepared.no_admissions.partition(". ")[0])  # the rest may quote labels
    return for_variant(prepared.datasets[kind], study)


def outcome_for(study: Study, outcome: str | None) -> str | None:
    """In a `study` with no tests, "death" is death in hospital, and so on."""
    _require_study(study)
    has_tests = study.is_alpha or bool({"community", "table"} & set(study.inputs))
    if not (has_tests or (outcome or "").startswith("hospital_")):
        outcome = f"hospital_{outcome or 'death'}"
    if not outcome and list(study.data) == ["table"]:
        outcome = main_outcome(study, load(study, "table").rows)
    known = [*OUTCOMES, *HOSPITAL_OUTCOMES]
    if outcome and outcome not in known:
        raise InputError(f"There is no outcome `{outcome}`. {suggestion(outcome, known)}")
    return outcome


def table_outcomes(study: Study) -> list[str]:
    """The outcomes of a `study`'s table, but for those on which its dated tests outrank it."""
    has_both = {"community", "table"} <= set(study.data)
    outranked = recorded(load(study, "community").rows) if has_both else []
    return [each for each in recorded(load(study, "table").rows) if each not in outranked]


def followed(study: Study, outcome: str | None, **changes: Any) -> Dataset:
    """The `study`'s tests or admissions, followed by its rules to an `outcome`, or its main one."""
    kind: Kind = "hospital" if outcome in HOSPITAL_OUTCOMES else "community"
    may_be_table = kind == "community" and "table" in study.data
    if may_be_table and (kind not in study.data or (outcome and outcome in table_outcomes(study))):
        kind = "table"
    found = load(study, kind)
    return follow_up(found, **study.rules_for(outcome or main_outcome(study, found.rows)) | changes)


def cohort(study: Study, outcome: str | None = None) -> pd.DataFrame:
    """The people whom a `study` compares for an `outcome`: a frame with a `variant` in every row.

    It has their `time`, `event`, `week`, `onset_week`, covariates and any `weight`. With no dates
    it has no weeks, and a table's strata in their place.
    """
    everyone = followed(study, outcome_for(study, outcome))
    rows = everyone.without({"": everyone.rows["variant"].isna()}).rows
    return rows.rename(columns=lambda name: name.removeprefix(UNNAMED)).loc[
        :, lambda found: ~found.columns.duplicated()
    ]


def linkage(study: Study) -> Linkage:
    """How the `study`'s extracts were linked."""
    if not study.linked:
        raise CannotSay("the study names no separate extracts")
    _note_use(study.linked[-1])
    found = from_files(study, study.linked).linkage
    assert found
    return found


def marker_counts(
    counts: pd.DataFrame, study: Study, mid_week: bool = False
) -> dict[str, pd.DataFrame]:
    """Each region's marker `counts`, from `counts_start` to `counts_end` of the `study`.

    With `mid_week`, weekly counts move to the Thursday of their week, from Monday to Sunday.
    """
    rows = counts[~outside(counts["date"], study.counts_start, study.counts_end)]
    rows = rows.dropna(subset=["variant", "other"])
    weekday = rows["date"].dt.weekday
    if mid_week and weekday.nunique() == 1 < rows["date"].nunique():
        rows = rows.assign(date=rows["date"] + pd.to_timedelta(THURSDAY - weekday, "D"))
    return {str(region): part for region, part in rows.groupby("region", observed=True)}


def divine_cohort(days: int) -> Dataset | None:
    """The real DIVINE admissions, followed for `days`; None when the files are out of reach."""
    if (rows := public.divine()) is None:
        return None
    unknown = rows["outcome"].isna() | rows["stay"].isna()
    rules = {"Outcome or its date missing": unknown, "Outcome before admission": rows["stay"] < 0}
    cohort = Dataset(rows, "real").without(rules)
    cap_follow_up(cohort.rows, cohort.rows["stay"], days)
    cohort.rows["age_group"] = bands(cohort.rows["age"], [18, *AGE_STARTS[3:]])
    return cohort


def archived_weeks(study: Study) -> dict[tuple[str, str], pd.DataFrame]:
    """The authors' own weekly tables if the `study` is the built-in Alpha one, or else none."""
    return (public.weekly_tables() if study.is_alpha else None) or {}


def alpha_vintage(study: Study, vintage: str) -> Dataset:
    """The real daily counts by UTLA, tidied for the `study`, with the S-gene file of a date.

    That `vintage` is "2021-01-13" or "2021-01-27".
    """
    return tidy_counts(Dataset(public.alpha_areas(vintage), "real"), study)
