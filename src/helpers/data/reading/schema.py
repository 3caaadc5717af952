"""The columns of the inputs, as data/columns.yml gives them."""

import re
from dataclasses import field, replace
from typing import Annotated, Literal

import yaml
from pydantic import BeforeValidator, ConfigDict
from pydantic.dataclasses import dataclass

from helpers.environment.files import BOOK_ROOT
from helpers.study.text import AS_TEXT


def _flat(words: list) -> list[str]:
    return [word for each in words for word in (_flat(each) if isinstance(each, list) else [each])]


@dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class Column:
    """A column. A `choice` takes only its `levels`; a `label` also takes any other text.

    `levels` gives each level's other spellings. `blank` is the level that an empty cell gets.
    A user's `own` column takes its type from its values, and the `form` it has in the model.
    `most` is the limit on how many labels it may have. Failing a name, a `pattern` finds it.
    A `spare` column has a header that files also use for other things, so its values must fit too.
    """

    type: Literal["id", "date", "number", "whole", "flag", "choice", "label", "own"]
    aliases: tuple[str, ...] = ()
    required: bool = False
    low: float = 0
    high: float = 1e9
    is_count: bool = False
    levels: dict[str, Annotated[list[str], BeforeValidator(_flat)]] = field(default_factory=dict)
    blank: str | None = None
    form: str | None = None
    most: int = 500
    pattern: str = ""
    spare: bool = False

    def without_names(self) -> "Column":
        return replace(self, aliases=(), pattern="")


@dataclass(frozen=True, config=ConfigDict(extra="forbid"))
class Meaning:
    """What an input's `rows` are, and the words by which a column may say that some are not.

    A row is `wanted` or `unwanted` by its label. One that is `unwanted_beside` is so only if others
    are wanted. Under a `status` header, any label that is not wanted is doubted. A no under a
    `wanted_flag`, or a yes under an `unwanted_flag`, is unwanted. A header with words
    `of_something_else` says nothing of the row.
    """

    rows: str
    status: str
    wanted: str
    unwanted: str
    unwanted_beside: str
    wanted_flag: str
    unwanted_flag: str
    of_something_else: str


_FILE = yaml.load((BOOK_ROOT / "data" / "columns.yml").read_bytes(), AS_TEXT)
SCHEMAS = {
    kind: {name: Column(**keys) for name, keys in columns.items()}
    for kind, columns in _FILE["inputs"].items()
}
UNDATED = {name: Column(**keys) for name, keys in _FILE["undated"].items()}
_MEANINGS = yaml.load((BOOK_ROOT / "data" / "meanings.yml").read_bytes(), AS_TEXT)
WORDS: dict[str, str] = _MEANINGS["words"]
MEANINGS = {
    kind: Meaning(**own | {key: f"{own[key]}|{words}" for key, words in _MEANINGS["any"].items()})
    for kind, own in _MEANINGS["inputs"].items()
}
HINTS: dict[str, str] = _FILE["hints"]
YES, NO, UNKNOWN, BOOSTERS = (_FILE["words"][each] for each in ("yes", "no", "unknown", "booster"))
_STATUSES = SCHEMAS["community"]["vaccination"].levels
DOSES = {status: words[0] for status, words in _STATUSES.items() if status != "Unknown"}
DOSE_DATES = ["dose1_date", "dose2_date", "dose3_date"]
ANY_DOSE_DATE = re.compile(r"(?:dose([1-9]\d*)?|last_dose)_date")
OUTCOME_DATES = ["attendance_date", "admission_date", "icu_date", "death_date"]
FLAGS = {"attendance": "attended", "admission": "admitted", "icu": "icu", "death": "died"}
COUNTS = {"attendance": "attendances", "admission": "admissions", "icu": "icu", "death": "deaths"}
IDS = ("id", "specimen_id")
CT = ("ct_orf1ab", "ct_n", "ct_s")
MARKER = ["sgtf", "non_sgtf"]
PLACES = ("area", "upper_area", "region", "trust")
MOST_STRATA = SCHEMAS["community"]["area"].most
