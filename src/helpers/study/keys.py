"""A study file: which data to analyse, and every setting a user may change."""

import difflib
import pickle
import re
import reprlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT, named_path
from helpers.environment.sentences import listed, slug
from helpers.errors import InputError
from helpers.study import terms
from helpers.study.assumptions import Assumptions, Calendar, OneOrMore, Order, Texts
from helpers.study.text import read_keys
from helpers.study.variants import faults, with_leader

Extract = Literal["sequences", "stays", "deaths", "doses", "conditions"]
Kind = Literal["community", "hospital", "surveillance", "sgtf_counts", Extract]
KINDS: tuple[Kind, ...] = get_args(Kind)
EXTRACTS: tuple[Kind, ...] = get_args(Extract)
STUDIES = BOOK_ROOT / "data" / "studies"
ABOUT = "study.json"  # in a result folder
PUBLIC_DELTA, PUBLIC_OMICRON = PUBLIC = "public:delta", "public:omicron"
# Public line lists. Each is read as a user's own file would be.
PINNED = {"public:influenza": "datos_abiertos_influenza_covid19.zip"}

Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
Age = Annotated[int, Field(ge=0, le=120)]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
Label = Annotated[str, BeforeValidator(lambda ours: "NA" if ours is None else ours)]
Covariate = Annotated[str, AfterValidator(lambda text: terms.parse(text) and text)]
Stratum = Annotated[str, AfterValidator(lambda text: terms.column_name(text) and text)]
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 2, 200
FROZEN = "study.pickle"  # in a build's private folder
GROUPED = ("sex", "ethnicity", "residence", "imd_quintile")


def _rising(starts: list[int]) -> list[int]:
    if starts != sorted(set(starts)) or starts == [0]:
        raise ValueError("Give the age at which each band starts, in rising order, like [0, 5, 65]")
    return starts


class Study(BaseModel):
    """The keys of a study file. Model settings default to the papers', dates to the data's."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str = "Is the new variant more severe?"
    place: str | None = None
    credit: str | None = None
    limits: Texts = []
    lineage_word: str = Field(default="lineage", pattern=r"^[a-z]{2,20}$")
    variant_name: str = "the new variant"
    variant_marker: Literal["sgtf", "non_sgtf", "lineage"] = "sgtf"
    variant_lineages: Texts = []
    variants: dict[str, Texts] = {}
    reference_name: str | None = None
    reference_lineages: Texts = []
    alias_key: str | None = None

    data: dict[Kind, str] = {}
    columns: dict[Kind, dict[str, str]] = {}
    labels: dict[Kind, dict[str, dict[str, Label]]] = {}
    assume: dict[Kind, Assumptions] = {}
    keep: dict[Kind, dict[str, Texts]] = {}
    leave_out: dict[Kind, dict[str, Texts]] = {}
    encoding: str | None = None
    date_order: Order | None = None
    week_calendar: Calendar | None = None
    reference_groups: dict[str, str] = {}

    covariates: Annotated[list[Covariate], OneOrMore] = terms.PAPER_COVARIATES
    strata: Annotated[list[Stratum], OneOrMore] = terms.PAPER_STRATA
    adjust_for_immunity: bool = True
    main_outcome: Literal["attendance", "admission", "icu", "death"] | None = None
    age_bands: Annotated[list[Age], OneOrMore, AfterValidator(_rising)] = []

    community_start: Day | None = None
    community_end: Day | None = None
    follow_up_days: int = Field(default=28, ge=1, le=1000)
    admission_days: int = Field(default=14, ge=1, le=1000)
    admission_diagnoses: Texts = []
    follow_up_end: Day | None = None
    registration_delay_days: int = Field(default=10, ge=0, le=1000)
    repeat_tests: Literal["first", "exclude"] = "first"
    pillar: str = "2"
    minimum_age: float = Field(default=1, ge=0)
    ct_limit: float = Field(default=30, gt=0)
    counts_start: Day | None = None
    counts_end: Day | None = None
    background_start: Day | None = None
    background_end: Day | None = None
    sensitivity_starts: list[Day] = []

    population_start: Day | None = None
    population_end: Day | None = None

    hospital_start: Day | None = None
    hospital_end: Day | None = None
    hospital_follow_up_days: int = Field(default=90, ge=1, le=1000)
    reference_month: Month | None = None
    vaccination_start: Month | None = None

    small_count_threshold: int = Field(default=5, ge=0)
    seed: int = Field(default=0, ge=0, lt=2**31)
    workers: int | None = Field(default=None, ge=1)
    calibration_replicates: int = Field(default=40, ge=2)
    dask_scheduler: str | None = None

    _lead = model_validator(mode="before")(with_leader)

    def for_variant(self, name: str) -> Self:
        """The same study, as it would be if the one of its `variants` with this `name` led it."""
        if name not in self.variants:
            raise InputError(f"`variants` has no {name}. {suggestion(name, self.variants)}")
        return self.model_copy(
            update={"variant_name": name, "variant_lineages": self.variants[name]}
        )

    @property
    def each_variant(self) -> list[Self]:
        """A study for each of the `variants`; or, with none, just this one."""
        return [self.for_variant(name) for name in self.variants] or [self]

    @property
    def variant_id(self) -> str:
        """What marks the ids of this variant's results. The first's have no mark."""
        leads = self.variant_name == next(iter(self.variants), self.variant_name)
        return "" if leads else slug(self.variant_name)

    @property
    def compared_with(self) -> str:
        """What a sentence calls the reference."""
        names = dict.fromkeys(each.rstrip(".*") for each in self.reference_lineages)
        return self.reference_name or listed([*filter(None, names)], "or") or "other lineages"

    def sets(self, key: str) -> bool:
        """Whether the study gives `key` a value other than its default."""
        return bool(getattr(self, key) != type(self).model_fields[key].default)

    @property
    def is_alpha(self) -> bool:
        """Whether this is the built-in study of Alpha, which names no data of its own."""
        return not self.data

    @property
    def own_files(self) -> dict[Kind, Path]:
        """The path of each input that the study names, other than public counts."""
        return {
            kind: settings.current().public_file(PINNED[path]) if path in PINNED else Path(path)
            for kind, path in self.data.items()
            if path not in PUBLIC
        }

    @property
    def pinned(self) -> dict[Kind, str]:
        """The name of each of those files that is a public one."""
        return {kind: PINNED[path] for kind, path in self.data.items() if path in PINNED}

    @property
    def linked(self) -> list[Kind]:
        """The files that are linked together: any extracts, and the tests that they belong to."""
        extracts = [kind for kind in EXTRACTS if kind in self.data]
        return ["community", *extracts] if extracts and "community" in self.data else extracts

    @property
    def inputs(self) -> list[Kind]:
        """Those that the study names, and the hospital study that its `stays` may give."""
        return list(dict.fromkeys([*self.data, *(["hospital"] if "stays" in self.data else [])]))  # type: ignore[list-item]

    def files_for(self, kind: Kind) -> list[Kind]:
        """The files that must be read to make the input of one `kind`."""
        is_linked = kind in self.linked or (kind in self.inputs and kind not in self.data)
        return self.linked if is_linked else [kind] if kind in self.own_files else []

    @property
    def quick(self) -> bool:
        """Whether this run uses small simulated cohorts and short chains."""
        return settings.current().quick

    @property
    def jobs(self) -> int:
        """The workers for a chapter's fits. Quick ones end before another process could start."""
        return self.workers or (1 if self.quick else settings.current().jobs)

    @property
    def groups(self) -> tuple[str, str]:
        """What to call the tests without, and with, the variant's marker."""
        return {
            "sgtf": ("Non-SGTF", "SGTF"),
            "non_sgtf": ("SGTF", "Non-SGTF"),
            "lineage": ("Other lineages", "Variant lineage"),
        }[self.variant_marker]

    @property
    def cohort_rules(self) -> dict[str, Any]:
        """The arguments of `data.follow_up` for the main community analysis."""
        return {
            "start": self.community_start,
            "end": self.community_end,
            "days": self.follow_up_days,
            "registration_delay": self.registration_delay_days,
            "cutoff": self.follow_up_end,
        }

    @property
    def about(self) -> str:
        """What the estimates are of, as JSON. It goes with them, for pooling to check."""
        keys = {"variant_name", "variant_marker", "variant_lineages", "reference_lineages"}
        keys |= {"variants", "reference_name"}
        return self.model_dump_json(include=keys | {"follow_up_days", "admission_days"}, indent=2)

    def age_starts(self, usual: list[int]) -> list[int]:
        """The age at which each band starts: by `age_bands`, or else as is `usual`."""
        return sorted({0, *self.age_bands}) if self.age_bands else usual

    def rules_for(self, outcome: str) -> dict[str, Any]:
        """The arguments of `data.follow_up` for `outcome`: attendance, admission, icu or death."""
        days = self.follow_up_days if outcome == "death" else self.admission_days
        return self.cohort_rules | {"outcome": outcome, "days": days}


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.casefold(), choices, 1, 0.5)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Choose from: {', '.join(choices)}."


def find_study(name: str | Path | None = None) -> Path:
    """The file for a path or a built-in name; by default SEVERITY_STUDY, or else `alpha`.

    A notebook in a study's own `chapters` folder has that study as its default.
    """
    beside = Path.cwd().parent / "study.yml"
    default = beside if Path.cwd().name == "chapters" and beside.is_file() else "alpha"
    name = name or settings.current().study or default
    for path in (named_path(name), STUDIES / f"{name}.yml", Path(name) / "study.yml"):
        if path.is_file():
            return path.resolve()
    known = ", ".join(sorted(path.stem for path in STUDIES.glob("*.yml")))
    raise InputError(f"There is no study file {name}. Give a path, or one of: {known}.")


def load_study(name: str | Path | None = None, *, inherit: bool = True) -> Study:
    """Read and check a study, with its data paths made absolute.

    `name` is a file, its folder or a built-in study; by default SEVERITY_STUDY, or else `alpha`.
    With `inherit`, a study that names no data starts from the built-in Alpha study. During a build,
    its own study is always the one that it started with.
    """
    build = settings.current()
    frozen = build.scratch / FROZEN if build.scratch and inherit else None
    if frozen and frozen.exists() and (not name or str(find_study(name)) == build.study):
        study = pickle.loads(frozen.read_bytes())
        return study.for_variant(build.variant) if build.variant else study
    path = find_study(name)
    keys = read_keys(path)
    if inherit and not keys.get("data"):
        alpha = read_keys(STUDIES / "alpha.yml") | {"variant_marker": "sgtf"}
        keys = alpha | with_leader(keys)
        if any(keys[key] != alpha[key] for key in ("variant_name", "variant_marker")):
            problem = "a study of another variant must name its files under `data`."
            raise InputError(f"{path}: {problem}")
    try:
        study = Study.model_validate(keys)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {_explain(e)}" for e in error.errors()[:20])) from None
    if problems := _contradictions(study):
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems))
    own = {kind: file for kind, file in study.own_files.items() if kind not in study.pinned}
    files = {kind: str(path.parent / file.expanduser()) for kind, file in own.items()}
    key = study.alias_key and str(path.parent / Path(study.alias_key).expanduser())
    return study.model_copy(update={"data": study.data | files, "alias_key": key})


def _explain(error: Any) -> str:
    place = [str(part) for part in error["loc"]]
    given = _BRIEF.repr(error["input"])
    if error["type"] == "extra_forbidden":
        keys = Assumptions.model_fields if len(place) > 1 else Study.model_fields
        return f"unknown key `{'.'.join(place)}`. {suggestion(place[-1], keys)}"
    if place[-1] == "[key]":
        return f"unknown key `{place[-2]}` under `{place[0]}`. {suggestion(place[-2], KINDS)}"
    if error["type"] == "value_error":
        key = ".".join(part for part in place if not part.isdecimal())
        return f"`{key}` cannot hold {given}. {error['ctx']['error']}."
    if place == ["lineage_word"]:
        return f"`lineage_word` cannot be {given}. Give one word in small letters, like subtype."
    form = {"date": "Write it like 2020-11-01", "string_pattern": "Write it like 2020-06"}
    advice = next((text for kind, text in form.items() if kind in error["type"]), error["msg"])
    return f"`{'.'.join(place)}` cannot be {given}. {advice}."


def _contradictions(study: Study) -> list[str]:
    problems = faults(study.variants, study.reference_lineages)
    leader = study.variant_name, study.variant_lineages
    if leader != next(iter(study.variants.items()), leader):
        problems.append("`variants` takes the place of `variant_name` and `variant_lineages`.")
    named = [f.column for text in study.covariates for term in terms.parse(text) for f in term]
    groups = dict.fromkeys([*GROUPED, *named])
    for key in [each for each in study.reference_groups if each not in groups]:
        problems.append(f"unknown key `{key}` under `reference_groups`. {suggestion(key, groups)}")
    for window in ("community", "counts", "background", "population", "hospital"):
        start, end = getattr(study, f"{window}_start"), getattr(study, f"{window}_end")
        if start and end and start > end:
            problems.append(f"`{window}_start` is after `{window}_end`.")
    try:
        "".encode(study.encoding or "utf-8")
    except LookupError:
        problems.append("`encoding` is not known. Use a name such as cp1251 or shift_jis.")
    by_lineage = study.variant_marker == "lineage"
    if study.linked and not {"community", "stays"} & set(study.data):
        problems.append(f"`{study.linked[0]}` needs a `community` or `stays` file to be linked to.")
    if "stays" in study.data and not {"community", "deaths"} & set(study.data):
        problems.append(
            "`stays` needs a `community` file, or a `deaths` file for a hospital study."
        )
    if "sequences" in study.data and not by_lineage:
        problems.append("`sequences` needs `variant_marker: lineage`.")
    if study.admission_diagnoses and "stays" not in study.data:
        problems.append("`admission_diagnoses` needs a `stays` file. For another, use `keep`.")
    if not all(re.search(r"[^\W_]", code) for code in study.admission_diagnoses):
        problems.append("`admission_diagnoses` has an empty code. Write each like U07.1.")
    if by_lineage and {"community", "sequences"} & set(study.data) and not study.variant_lineages:
        problems.append("`variant_marker: lineage` needs `variant_lineages`, such as [BA.1*].")
    if study.variant_lineages and not by_lineage:
        key = "variants" if study.variants else "variant_lineages"
        problems.append(f"`{key}` needs `variant_marker: lineage`.")
    if study.sets("lineage_word") and not by_lineage:
        problems.append("`lineage_word` needs `variants`, or `variant_marker: lineage`.")
    public = {kind: path for kind, path in study.data.items() if path in PUBLIC}
    if public and (study.own_files or set(public) - {"surveillance", "sgtf_counts"}):
        name = next(iter(public.values()))
        problems.append(f"`{name}` serves only counts, and not beside your own files.")
    return problems
