"""A study file: which data to analyse, and every setting a user may change."""

import difflib
import math
import re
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
    WrapValidator,
    model_validator,
)

from helpers.environment import settings
from helpers.environment.sentences import listed, slug
from helpers.errors import InputError
from helpers.study import terms
from helpers.study.assumptions import Assumptions, Calendar, OneOrMore, Order, Texts
from helpers.study.in_memory import as_inputs
from helpers.study.variants import with_leader

Extract = Literal["sequences", "stays", "deaths", "doses", "conditions"]
Kind = Literal["community", "hospital", "table", "surveillance", "sgtf_counts", Extract]
KINDS: tuple[Kind, ...] = get_args(Kind)
EXTRACTS: tuple[Kind, ...] = get_args(Extract)
ABOUT = "study.json"  # in a result folder
PUBLIC_DELTA, PUBLIC_OMICRON = PUBLIC = "public:delta", "public:omicron"
# Public line lists. Each is read as a user's own file would be.
PINNED = {"public:influenza": "datos_abiertos_influenza_covid19.zip"}

Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))]
Age = Annotated[int, Field(ge=0, le=120)]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
Headers = str | Annotated[list[str], Field(min_length=1)]
Label = Annotated[str, BeforeValidator(lambda ours: "NA" if ours is None else ours)]
Covariate = Annotated[str, AfterValidator(lambda text: terms.parse(text) and text)]
Stratum = Annotated[str, AfterValidator(lambda text: terms.column_name(text) and text)]
GROUPED = ("sex", "ethnicity", "residence", "imd_quintile")
Confounder = Literal["age", "vaccination", "reinfection", "comorbidity"]
CONFOUNDERS: tuple[Confounder, ...] = get_args(Confounder)
PAPER_COHORT = {"pillar": "2", "minimum_age": 1}


def least_shown(threshold: int) -> int:
    """The smallest count, other than 0, that may be published: it rounds to two units."""
    return math.ceil(1.5 * threshold) if threshold > 1 else 1


def _rising(starts: list[int]) -> list[int]:
    if starts != sorted(set(starts)) or starts == [0]:
        raise ValueError("Give the age at which each band starts, in rising order, like [0, 5, 65]")
    return starts


class Study(BaseModel):
    """The keys of a study file. Dates default to the data's own."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    title: str = "Is the new variant more severe?"
    place: str | None = None
    credit: str | None = None
    limits: Texts = []
    virus: str | None = None
    lineage_word: str = Field(default="lineage", pattern=r"^[a-z]{2,20}$")
    variant_name: str = "the new variant"
    variant_marker: Literal["sgtf", "non_sgtf", "lineage"] = "sgtf"
    variant_lineages: Texts = []
    variants: dict[str, Texts] = {}
    reference_name: str | None = None
    reference_lineages: Texts = []
    alias_key: str | None = None

    data: Annotated[dict[Kind, str], WrapValidator(as_inputs)] = {}
    columns: dict[Kind, dict[str, Headers]] = {}
    labels: dict[Kind, dict[str, dict[str, Label]]] = {}
    assume: dict[Kind, Assumptions] = {}
    keep: dict[Kind, dict[str, Texts]] = {}
    leave_out: dict[Kind, dict[str, Texts]] = {}
    encoding: str | None = None
    date_order: Order | None = None
    week_calendar: Calendar | None = None
    reference_groups: dict[str, str] = {}

    design: Literal["current", "paper"] = "current"
    covariates: Annotated[list[Covariate], OneOrMore] = terms.PAPER_COVARIATES
    strata: Annotated[list[Stratum], OneOrMore] = terms.PAPER_STRATA
    adjusts_for: dict[Confounder, Annotated[list[Stratum], OneOrMore]] = {}
    adjust_for_immunity: bool = True
    main_outcome: Literal["attendance", "admission", "icu", "death"] | None = None
    age_bands: Annotated[list[Age], OneOrMore, AfterValidator(_rising)] = []

    community_start: Day | None = None
    community_end: Day | None = None
    follow_up_days: int = Field(default=28, ge=1, le=1000)
    admission_days: int = Field(default=14, ge=1, le=1000)
    admission_diagnoses: Texts = []
    follow_up_end: Day | None = None
    registration_delay_days: int | None = Field(default=None, ge=0, le=1000)
    repeat_tests: Literal["first", "exclude"] = "first"
    pillar: str | None = None
    minimum_age: float = Field(default=0, ge=0)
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
    calibration_replicates: int = Field(default=1000, ge=2)
    dask_scheduler: str | None = None

    _lead = model_validator(mode="before")(with_leader)

    @model_validator(mode="before")
    @classmethod
    def _with_design(cls, keys: Any) -> Any:
        is_paper = isinstance(keys, dict) and keys.get("design") == "paper"
        return PAPER_COHORT | keys if is_paper else keys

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
        others = f"other {self.lineage_words}"
        return self.reference_name or listed([*filter(None, names)], "or") or others

    @property
    def lineage_words(self) -> str:
        """The plural of its `lineage_word`."""
        if self.lineage_word.endswith(("s", "x", "z", "ch", "sh")):
            return f"{self.lineage_word}es"
        return re.sub(r"(?<=[^aeiou])y$", "ie", self.lineage_word) + "s"

    @property
    def texts(self) -> list[str]:
        """The words of its own that the pages may quote."""
        names = [self.variant_name, *self.variants, self.reference_name, self.title, self.place]
        lists = [self.variant_lineages, self.reference_lineages, *self.variants.values()]
        texts = [*names, self.credit, *self.limits, *(each for one in lists for each in one)]
        return [each for each in texts if each]

    @property
    def declared(self) -> dict[str, str]:
        """Each column in `adjusts_for`, with what it stands for."""
        named = self.adjusts_for.items()
        return {terms.column_name(name): what for what, names in named for name in names}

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
    def threshold(self) -> int:
        """That of the small-count rule, which does not apply to public counts."""
        return self.small_count_threshold if self.own_files else 0

    @property
    def least_shown(self) -> int:
        """The fewest people or events, other than none, that its pages may speak of."""
        return least_shown(self.threshold)

    @property
    def cutoff_dates_an_event(self) -> bool:
        """Whether its cut-off follows from one person's death, and so may not be published."""
        return self.design == "paper" and not self.follow_up_end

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

    @property
    def may_be_undated(self) -> bool:
        """Whether its tests could do without dates, as they are all that it has."""
        return list(self.data) == ["community"] and not self.pinned

    def files_for(self, kind: Kind) -> list[Kind]:
        """The files that must be read to make the input of one `kind`."""
        if kind == "table" and self.may_be_undated:
            return ["community"]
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

    def _expected(self, kind: Kind) -> tuple[str, ...]:
        """What is `expected` of the files behind one `kind` of input."""
        files = [self.assume[each] for each in self.files_for(kind) if each in self.assume]
        return tuple(sorted({oddity for each in files for oddity in each.expected}))

    @property
    def cohort_rules(self) -> dict[str, Any]:
        """The arguments of `data.follow_up` for the main community analysis."""
        return {
            "start": self.community_start,
            "end": self.community_end,
            "days": self.follow_up_days,
            "registration_delay": self.registration_delay_days,
            "cutoff": self.follow_up_end,
            "design": self.design,
            "expected": self._expected("community"),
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
        """The arguments of `data.follow_up` for an `outcome` of tests or of admissions."""
        if outcome.startswith("hospital_"):
            rules = {"days": self.hospital_follow_up_days, "expected": self._expected("hospital")}
            return rules | {"outcome": outcome, "design": self.design}
        days = self.follow_up_days if outcome == "death" else self.admission_days
        return self.cohort_rules | {"outcome": outcome, "days": days}


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.casefold(), choices, 1, 0.5)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Choose from: {', '.join(choices)}."
