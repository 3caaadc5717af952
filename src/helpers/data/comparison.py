"""The people that a corrected ratio compares, in one shape for tests and for admissions."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from helpers.data.covariates import MainModel, confounders, main_model
from helpers.data.dataset import CROWD, Dataset, with_blank_level
from helpers.data.marker import is_typed
from helpers.data.mixtures import parts
from helpers.data.outcomes import DAY, DAYS_BEFORE_TEST, flagged, follow_up, stratum_dates
from helpers.data.reading.named import column_for
from helpers.errors import CannotSay
from helpers.study import Study
from helpers.study.terms import Factor

ONSET_DAYS = -14, 28  # from onset to test or admission; beyond them it is another illness
DOSE_TERMS = ["last_dose_band", "vaccination", "doses"]
HOSPITAL_TERMS = ["sex", "ethnicity", "imd_quintile", "comorbidity", "load"]
READ = [
    "date", "variant", "onset_date", "sequencing_reason", "for_infection", "age", "reinfection",
    "area", "upper_area", "region", "is_typed", "lineage",
]  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """`everyone` who was followed, typed or not, and the fullest `model` that their columns allow.

    A targeted sample has no `variant`. Nor has a third lineage, though it `is_typed`.
    An open reference's rows have their `reference_part`. Each row has its `event` and `time`, the
    `week`, `weekday` and `study_day` of its test or admission, any `onset_days` before that, and
    whether it is `for_something_else`. A test also says if it `was_admitted` at any time, and if it
    was `found_on_arrival`. Of the `optional` columns, `absent` names those that the file
    lacks. `changes` counts what was done to its rows, of which some were `excluded`. `in_hospital`
    is true of admissions, and false of tests. `cutoff_dates_an_event` is the study's.
    """

    everyone: pd.DataFrame
    model: MainModel
    absent: list[str]
    changes: dict[str, int]
    in_hospital: bool
    excluded: dict[str, int] = field(default_factory=dict)
    optional: list[str] = field(default_factory=list)
    cutoff_dates_an_event: bool = False

    @cached_property
    def counted(self) -> pd.DataFrame:
        """Everyone but those admitted for something else."""
        return _where(self.everyone, ~self.everyone["for_something_else"])

    @cached_property
    def typed(self) -> pd.DataFrame:
        """The counted whose variant is known. These are the rows that a model is fitted to."""
        return _where(self.counted, self.counted["variant"].notna())

    @property
    def events(self) -> pd.Series:
        """The number of events among the typed without the variant, at 0, and with it, at 1."""
        return self._on_each_side(self.typed["event"])

    @property
    def survivors(self) -> pd.Series:
        """The same as `events`, for those who had none."""
        return self._on_each_side(~self.typed["event"])

    def _on_each_side(self, among: pd.Series) -> pd.Series:
        variant = self.typed["variant"][among]
        return pd.Series([(variant == 0).sum(), (variant == 1).sum()])

    @cached_property
    def dated(self) -> bool:
        """Whether events have dates. If they are only a yes or no, nobody has a `time`."""
        return not self.everyone["time"].isna().all()

    @property
    def weights(self) -> str | None:
        """The column of weights, if it has been `balanced`."""
        return "weight" if "weight" in self.everyone else None

    @property
    def event_share(self) -> float:
        """The share of the typed who had the event, after any weights."""
        return float(np.average(self.typed["event"], weights=self.typed.get("weight")))

    @property
    def last_day(self) -> int:
        """The last `study_day` on which anyone was followed."""
        return int((self.everyone["study_day"] + self.everyone["time"].fillna(0) // 1).max())

    @property
    def cutoff(self) -> date:
        """That last day, as a date."""
        first = self.everyone.iloc[0]
        return (first["date"] + (self.last_day - int(first["study_day"])) * DAY).date()

    @property
    def public_cutoff(self) -> date | None:
        """The same, unless it may give away the day of one person's test, death or discharge."""
        rows = self.everyone
        reached = (rows["study_day"] + rows["time"].fillna(0) // 1 == self.last_day).sum()
        return None if self.cutoff_dates_an_event or reached < CROWD else self.cutoff

    @property
    def totals(self) -> dict[str, int]:
        """How many `tests` or admissions count, how many are `typed`, and all their `events`."""
        rows = self.counted
        return {
            "tests": len(rows),
            "typed": int(rows["is_typed"].sum()),
            "events": int(rows["event"].sum()),
        }

    @property
    def left_out(self) -> dict[str, int]:
        """Of `everyone`, how many are not among the `typed`, by reason."""
        rows, labelled = self.counted, "sequencing_reason" in {*self.optional} - {*self.absent}
        return {
            "Admitted for something else": len(self.everyone) - len(rows),
            "Not typed" + ", or picked on purpose" * labelled: int((~rows["is_typed"]).sum()),
            "Typed as another lineage": int((rows["is_typed"] & rows["variant"].isna()).sum()),
        }

    def covariates(self, *more: str) -> pd.DataFrame:
        """The model's columns for the `counted`, and any `more`, with their blanks as they were."""
        rows = self.counted
        named = ["age", *self.model.columns, *self.model.other_strata, *more]
        found = rows.filter(dict.fromkeys(n for n in named if not n.endswith("_blank")))
        flagged = [name for name in found if f"{name}_blank" in rows]
        return found.assign(**{n: found[n].mask(rows[f"{n}_blank"] == 1) for n in flagged})

    def with_incidental(self) -> "Comparison":
        """The same comparison with every admission counted, whatever it was for."""
        rows = self.everyone.copy(deep=False)
        rows["for_something_else"] = False
        return replace(self, everyone=rows)

    def balanced(self) -> "Comparison":
        """The same, with the admitted who had no event counted as if typed like the others.

        Their `weight` is the others' chance of being typed that week, over their own, up to 1.
        """
        rows = self.everyone
        admitted, others = (~rows["event"] & (rows["was_admitted"] == was) for was in (True, False))

        def chance(group: pd.Series) -> pd.Series:
            typed = rows["is_typed"].astype(float).where(group)
            return typed.groupby(rows["week"], observed=True).transform("mean")

        weight = (chance(others) / chance(admitted)).where(admitted).fillna(1).clip(upper=1)
        rows = rows.assign(weight=weight, variant=rows["variant"].where(weight > 0))
        return replace(self, everyone=rows)


def _where(rows: pd.DataFrame, keep: pd.Series) -> pd.DataFrame:
    return Dataset(rows, "user").without({"": ~keep}).rows


def _with_terms(model: MainModel, rows: pd.DataFrame, names: list[str]) -> MainModel:
    placed = {*model.columns, *model.strata}
    added = [(Factor(name),) for name in dict.fromkeys(names) if name in set(rows) - placed]
    return replace(model, terms=(*model.terms, *added))


def _fill_blanks(rows: pd.DataFrame, model: MainModel) -> MainModel:
    """A blank covariate becomes a level of its own, so that its row stays in the model."""
    flags = []
    for name in [each for each in {*model.columns, *model.strata} if rows[each].hasnans]:
        column = rows[name]
        if column.dtype == "category":
            rows[name] = with_blank_level(column)
        else:
            rows[name] = column.fillna(column.median() if column.count() else 1)
            rows[f"{name}_blank"] = column.isna().astype(np.int8)
            flags.append(f"{name}_blank")
    return _with_terms(model, rows, sorted(flags))


def _compared(
    rows: pd.DataFrame, model: MainModel, study: Study, changes: dict[str, int]
) -> Comparison:
    in_hospital = "outcome" in rows
    optional = ["onset_date", "for_infection"]
    optional += ["sequencing_reason"] if study.variant_marker == "lineage" else []
    absent = [name for name in optional if name not in rows]
    rows["is_typed"] = is_typed(rows)
    if "sequencing_reason" in rows:
        targeted = rows.pop("sequencing_reason").isin(["targeted", "Targeted"])
        changes["Targeted samples, whose lineage is not used"] = rows["variant"][targeted].count()
        rows["variant"] = rows["variant"].mask(targeted)
        rows["is_typed"] = rows["is_typed"] & ~targeted
    if "lineage" in rows:
        lineage = rows.pop("lineage").where(rows["variant"] == 0)
        if study.variant_marker == "lineage" and not study.reference_lineages:
            rows["reference_part"] = parts(lineage, study)
    rows["for_something_else"] = "for_infection" in rows and rows["for_infection"].isin([0, "No"])
    changes["Admitted for something else, and left out"] = rows["for_something_else"].sum()
    if "onset_date" in rows:
        days = (rows["date"] - rows.pop("onset_date")) / DAY
        rows["onset_days"] = days.where(days.between(*ONSET_DAYS)).astype(np.float32)
        unused = days.count() - rows["onset_days"].count()
        changes["Onset too far from the test or admission to be used"] = unused
    for name, values in stratum_dates(rows).items():
        rows[name] = values
    rows["study_day"] = 7 * rows["week"].cat.codes.astype(np.int16) + rows["weekday"]
    model = replace(model, strata=[*model.without("date", "week").strata, "week"])
    model = _fill_blanks(rows, model)
    counted = {what: int(count) for what, count in changes.items()}
    found = Comparison(rows, model, absent, counted, in_hospital, optional=optional)
    return replace(found, cutoff_dates_an_event=study.cutoff_dates_an_event)


def followed_tests(
    tests: Dataset, study: Study, outcome: str, columns: Iterable[str] = ()
) -> Dataset:
    """The `tests` at risk of an `outcome`, with their `event`, `time` and any `columns`."""
    name = f"{outcome}_date"
    ends = [name, f"{outcome}_flag", "death_date", "next_test", "end_date"]
    narrow = tests.dropping(*set(tests.rows) - {"date", "variant", "inpatient", *ends, *columns})
    rows, narrow = narrow.rows, replace(narrow, amended={})
    if name not in rows and f"{outcome}_flag" in rows:
        return flagged(narrow, study, outcome).dropping(*ends)
    if outcome != "death" and name in rows:
        early = (rows["date"] - rows[name]).between(1 * DAY, DAYS_BEFORE_TEST * DAY)
        rows[name] = rows[name].mask(early, rows["date"])
        moved = f"Event up to {DAYS_BEFORE_TEST} days before the test, counted on its day"
        narrow = narrow.noting({moved: early.sum()}, rows)
    return follow_up(narrow, **study.rules_for(outcome)).dropping(*ends, "died")


def compare_tests(
    tests: Dataset, study: Study, outcome: str, cutoff: date | None = None
) -> Comparison:
    """The community `tests`, followed to an `outcome` by the `study`'s rules, or to a `cutoff`.

    Care that began up to three days before a test counts on the day of the test. Vaccination is a
    covariate, with the number of doses and the time since the last.
    """
    study = study.model_copy(update={"follow_up_end": cutoff}) if cutoff else study
    model = main_model(study.model_copy(update={"adjust_for_immunity": False}), tests.rows)
    if study.adjust_for_immunity:
        model = _with_terms(model, tests.rows, [*DOSE_TERMS, "reinfection"])
    rows = tests.rows.copy(deep=False)
    days_in = rows["date"] - rows.get("admission_date", pd.NaT)
    rows["was_admitted"] = days_in.notna() | (rows.get("admission_flag") == 1)
    rows["found_on_arrival"] = days_in.between(0 * DAY, DAYS_BEFORE_TEST * DAY)
    wanted = {*READ, *model.columns, *model.strata, *DOSE_TERMS, "was_admitted", "found_on_arrival"}
    followed = followed_tests(replace(tests, rows=rows), study, outcome, wanted)
    found = _compared(followed.rows, model, study, dict(followed.amended))
    return replace(found, excluded=followed.excluded)


def _until(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """The stays as they stood at the end of a `day`."""
    watched = (pd.Timestamp(day) - rows["admission_date"]) / DAY
    outcome = rows["outcome"].mask(rows["time"] // 1 > watched, "censored")
    rows = rows.assign(outcome=outcome, time=np.minimum(rows["time"], watched.clip(lower=0.5)))
    if not (watched >= 0).any():
        raise CannotSay("no admission is so early")
    return _where(rows, watched >= 0)


def compare_admissions(admissions: Dataset, study: Study, cutoff: date | None = None) -> Comparison:
    """The hospital `admissions` of a `study`, with death as the event, up to any `cutoff`.

    The model has the paper's covariates, with age and vaccination among them, in strata of region
    and week.
    """
    rows = _until(admissions.rows, cutoff) if cutoff else admissions.rows.copy(deep=False)
    if "variant" not in rows or rows["variant"].isna().all():
        raise CannotSay("no admission has a status under the `variant_marker`")
    rows["date"], rows["event"] = rows["admission_date"], rows["outcome"] == "death"
    age = [(Factor("age", "spline", (10, 50, 90), centiles=True),)] if "age" in rows else []
    categories = frozenset(rows.select_dtypes("category"))
    model = MainModel(tuple(age), ["region"] if "region" in rows else [], [], categories)
    model = replace(model, stands_for=confounders(study))
    declared = [column_for(name, study) for name in study.declared]
    model = _with_terms(model, rows, [*HOSPITAL_TERMS, *DOSE_TERMS, *declared])
    wanted = {*READ, *model.columns, "event", "time", "outcome"}
    found = _compared(rows.filter(sorted(wanted)).copy(), model, study, {})
    return replace(found, excluded=admissions.excluded)
