"""A study's inputs, each from the first place that has it: own file, public file or simulator."""

from collections.abc import Callable
from dataclasses import replace

import joblib
import pandas as pd

from helpers.data import guard, public, sharing, simulate
from helpers.data.areas import tidy_counts
from helpers.data.community import daily_counts, eligible_tests
from helpers.data.dataset import Dataset, bands, outside
from helpers.data.hospital import AGE_STARTS, cap_follow_up, hospital_cohort
from helpers.data.reading.reader import read_file
from helpers.data.reading.schema import OUTCOME_DATES
from helpers.data.reading.state import Reading
from helpers.environment import settings
from helpers.errors import AnalysisError, InputError
from helpers.study import PUBLIC_DELTA, PUBLIC_OMICRON, Kind, Study

PREPARE: dict[Kind, Callable[[Dataset, Study], Dataset]] = {
    "community": eligible_tests,
    "hospital": hospital_cohort,
    "surveillance": tidy_counts,
    "sgtf_counts": tidy_counts,
}
QUICK_TESTS, QUICK_ADMISSIONS = 60_000, 15_000
THURSDAY = 3


def prepare(reading: Reading) -> Dataset | None:
    """Apply an input's exclusions to what was read, adding any fault to its `problems`."""
    kind, study = reading.kind, reading.study
    if reading.rows.empty or reading.incomplete:
        return None
    # An empty column says nothing, and must not exclude every row.
    needed = {"date", *OUTCOME_DATES, "outcome", "outcome_date", "area", "cases", "dose1_date"}
    needed = needed - {"area", "dose1_date"} if kind == "community" else needed
    rows = reading.rows.copy(deep=False)
    for name in set(rows) - needed - {"sgtf", "non_sgtf", "lineage"}:
        if rows[name].isna().all():
            del rows[name]
    simulated = "simulated" in rows and (rows.pop("simulated") == 1).all()
    read = Dataset(rows, "simulated" if simulated else "user", reading.excluded, reading.amended)
    try:
        dataset = PREPARE[kind](replace(read, lost=reading.lost), study)
    except InputError as error:
        reading.refuse(str(error))
        return None
    if dataset.rows.empty and not reading.problems:
        reasons = "; ".join(reason.lower() for reason, rows in dataset.excluded.items() if rows)
        reading.refuse(f"Every row is excluded ({reasons}). Check those columns.")
    elif not reading.problems:
        guard.review(dataset, reading)
    return replace(dataset, lost=None).doubting(*(each.text for each in reading.warnings))


def tidy_records(records: Dataset, study: Study) -> Dataset:
    """Simulated `records`, of tests or admissions, prepared as a file of the `study` would be."""
    return PREPARE["hospital" if "outcome_date" in records.rows else "community"](records, study)


def _provide(kind: Kind, study: Study) -> Dataset:
    if path := study.own_files.get(kind):
        reading = read_file(path, kind, study)
        if (dataset := prepare(reading)) is None or reading.problems:
            raise InputError("\n".join(f"{path}: {problem}" for problem in reading.problems))
        return dataset
    if kind == "sgtf_counts" and "community" in study.own_files:
        tests = load(study, "community")
        return Dataset(daily_counts(tests.rows), tests.source)
    if not study.is_alpha and kind not in study.data:
        raise AnalysisError(f"the study names no `{kind}` file")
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


def load(study: Study, kind: Kind) -> Dataset:
    """One input of the `study`, checked and with its exclusions applied.

    `kind` is community, hospital, surveillance or sgtf_counts. During a build the chapters share
    one copy, in a private folder that the build then removes.
    """
    build = settings.current()
    if not build.scratch:
        return _provide(kind, study)
    if build.workspace:
        (build.workspace / f"{kind}.loaded").touch()
    scratch = build.scratch

    def read() -> Dataset:
        with sharing.unchanged(study.own_files.get(kind), study, scratch):
            return _provide(kind, study)

    return sharing.shared(f"{kind}-{joblib.hash(study.model_dump_json())}", read, scratch)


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
