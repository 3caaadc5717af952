"""What a reader calls the codes in a frame: its columns, their levels, and the variant."""

import re
from collections.abc import Hashable, Iterable, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import pandas as pd

from helpers.environment.sentences import listed
from helpers.report import theme
from helpers.report.inline import is_theirs
from helpers.report.text import HEADINGS, fields, fill
from helpers.study import Study

# Labels that say nothing without their column's name, like 1-2, 85+ or No.
_BARE = re.compile(r"[\d.<>=+–-]+|(?i:yes|no|none|unknown|true|false)")
_MONTH = re.compile(r"\b(?:19|20)\d\d-(?:0[1-9]|1[0-2])(?![\d-])")
# One factor of a term: a column, a function of one, or one of its levels, which may hold anything.
_FACTOR = re.compile(r"(\w+(?:\(.*?\))?(?:\[.*?\])?)(?::(?=\w+(?:[\[(:]|$))|$)")
_OF_COLUMNS = ("factor", "term", "ratio")
# The parts of result ids, by the column that holds them.
CODES: dict[str, dict[Hashable, str]] = {
    "sample": {
        "complete": "Complete cases",
        "ipw": "Weighted",
        "by_stratum": "Weighted, errors by stratum",
    },
    "link": {
        "cauchit": "Cauchit",
        "gosset": "Gosset",
        "logit": "Logit",
        "by_stratum": "Cauchit weights, errors by stratum",
    },
    "parameter": {"slope": "Growth a day", "midpoint": "Midpoint", "false_positive": "Background"},
    "scope": {"region": "By region", "utla": "By area"},
    "method": {
        "lag": "Fixed lag",
        "lag_additive": "Fixed lag, additive",
        "convolution": "Global delay",
        "local_convolution": "Local delays",
    },
    "model": {
        "unadjusted": "Unadjusted",
        "location": "Location",
        "adjusted": "Adjusted",
        "with_weeks": "With week effects",
        "without_weeks": "Without week effects",
        "shr": "Sub-distribution: death",
        "cause_specific.death": "Cause-specific: death",
        "cause_specific.discharge": "Cause-specific: discharge",
    },
    "event": {
        "attendance": "Emergency attendance",
        "admission": "Admission",
        "icu": "Intensive care",
        "death": "Death",
        "hospital_death": "Death after admission",
        "hospital_icu": "Intensive care after admission",
        "hospital_stay": "Days in hospital",
    },
    "source": {
        "real": "Fitted here to public data",
        "published": "From published figures",
        "user": "Fitted to your data",
        "simulated": "Fitted to simulated data",
    },
}
CODES["outcome"] = CODES["event"]
_ANY_CODE = {code: word for codes in CODES.values() for code, word in codes.items()}


def _marking(study: Study) -> str:
    is_plain = study.variant_lineages in ([], [study.variant_name])
    lineages = ", ".join(study.variant_lineages)
    marked_by = {
        "sgtf": "showed S-gene target failure (SGTF)",
        "non_sgtf": "detected the S gene, and so did not show S-gene target failure (SGTF)",
        "lineage": f"was typed as {'such' if is_plain else lineages}",
    }
    return f"A test counts as {study.variant_name} if it {marked_by[study.variant_marker]}."


class EventWords(NamedTuple):
    """What an outcome is called: `one` such event, `many` of them, and what `befell` its people."""

    one: str
    many: str
    befell: str


EVENT_WORDS = {
    "death": EventWords("death", "deaths", "died"),
    "admission": EventWords("admission", "admissions", "were admitted to hospital"),
    "attendance": EventWords("emergency attendance", "emergency visits", "needed emergency care"),
    "icu": EventWords("intensive care", "stays in intensive care", "needed intensive care"),
    "hospital_death": EventWords("death", "deaths", "died"),
    "hospital_icu": EventWords(
        "intensive care", "stays in intensive care", "needed intensive care"
    ),
}


def tab_title(key: Hashable) -> str:
    """That of a tab, whose key is a column, a code or plain words."""
    is_column = key in HEADINGS or key not in _ANY_CODE
    return Words(Study()).heading(str(key)) if is_column else _ANY_CODE[key]


class Words:
    """Plain words for a `study`'s columns and their values, and a colour for each group.

    `variant` and `other` name its two groups, and `marking` says how a test is put in one.
    """

    def __init__(self, study: Study) -> None:
        name = study.variant_name
        self.variant, self.other = (
            each[:1].upper() + each[1:] if each.startswith(("the ", "other ")) else each
            for each in (name, study.compared_with)
        )
        self.groups = dict(zip(study.groups, [self.other, self.variant], strict=True))
        self._lineages = {study.compared_with: self.other, name: self.variant}
        self.marking = " ".join(map(_marking, study.each_variant))
        if study.reference_lineages:
            self.marking += f" The reference is {listed(study.reference_lineages, 'or')}."

    def heading(self, column: str) -> str:
        """The name of a `column`, or that of a term or coefficient that is made of columns."""
        if column in self.groups:
            return self.groups[column]
        if is_theirs(column):
            return column
        parts = _FACTOR.findall(column)
        if len(parts) > 1 and ":".join(parts) == column:
            return " × ".join(map(self.heading, parts))
        if found := re.fullmatch(r"(\w+)\[(.*)\]", column):
            return f"{self.heading(found[1])}: {found[2]}"
        name = re.sub(r"^(?:spline|C)\((\w+).*", r"\1", column)
        if name == "variant":
            return self.variant
        if name not in HEADINGS and re.fullmatch(r"\w+", name) and name.islower():
            return name.replace("_", " ").strip().capitalize()
        return HEADINGS.get(name, name)

    def value(self, column: str, value: Hashable) -> str:
        """A `value` as it reads under its `column`'s heading."""
        if column in _OF_COLUMNS:
            return self.heading(str(value))
        if column in ("lineage", "variant", "variant_name"):
            return self._lineages.get(str(value), str(value))
        if column == "status":
            return (self.groups | {"Neither": "Neither"}).get(str(value), "Status missing")
        return CODES.get(column, {}).get(value, str(value))

    def column(self, name: str) -> str:
        """The heading of a table's column with this `name`."""
        return "Variant" if name == "variant" else self.heading(name)

    def in_a_sentence(self, column: str) -> str:
        """A `column`'s heading, with no capital unless it is an abbreviation."""
        return re.sub(r"^[A-Z](?=[a-z])", lambda first: first[0].lower(), self.heading(column))

    def fill(self, template: str, row: Mapping[str, Any]) -> str:
        """A `template` like "{month}", with the words for those values of a `row`."""
        return fill(template, {name: self.value(name, row[name]) for name in fields(template)})

    def sources(self, worded: Iterable[str]) -> list[str]:
        """The codes of some sources that have been `worded`."""
        codes = {words: code for code, words in CODES["source"].items()}
        return [str(codes.get(each, each)) for each in dict.fromkeys(worded)]

    def colours(self, *labels: Iterable[str]) -> dict[str, str]:
        """One for each of the `labels`. A group, source or model keeps its own throughout."""
        fixed = {"Status missing": theme.GREY}
        for kind in ("source", "model"):
            fixed |= zip(CODES[kind].values(), theme.PALETTE, strict=False)
        fixed |= {self.other: theme.OTHER, self.variant: theme.VARIANT}
        names = list(dict.fromkeys(name for each in labels for name in each))
        taken = {fixed.get(name) for name in names}
        spare = cycle([each for each in theme.PALETTE if each not in taken] or theme.PALETTE)
        return {name: fixed.get(name) or next(spare) for name in names}

    def dated(self, text: str) -> str:
        """The `text` with each month, like 2020-06, as a reader says it."""
        return _MONTH.sub(lambda month: f"{pd.Timestamp(month[0]):%b %Y}", text)

    def alone(self, column: str, value: Hashable) -> str:
        """A `column`'s `value` with no heading beside it: on a panel, a row or a legend."""
        text = self.value(column, value)
        if _MONTH.fullmatch(text) or not _BARE.fullmatch(text):
            return self.dated(text)
        if text.isalpha():
            return f"{self.heading(column)}: {text.lower()}"
        return f"{self.heading(column)} {text}"

    def key(self, key: Hashable) -> str:
        """The name of one fit among many, by its `key`."""
        parts = key if isinstance(key, tuple) else (key,)
        first, *rest = (_ANY_CODE.get(part) or self.heading(str(part)) for part in parts)
        codes = _ANY_CODE.values()
        return ", ".join([first, *(word.lower() if word in codes else word for word in rest)])

    def labels(self, frame: pd.DataFrame, column: str) -> pd.Series:
        """A `frame`'s `column` of values, each `alone`. They keep their order, if they have one."""
        values = frame[column]
        if column == "level" and "factor" in frame:
            pairs = zip(frame["factor"], values, strict=True)
            return pd.Series([self.alone(*pair) for pair in pairs], frame.index, object)
        if values.dtype.kind in "iuf":
            values = values.astype(pd.CategoricalDtype(ordered=True))
        if values.dtype != "category":
            return values.map(lambda value: self.alone(column, value), na_action="ignore")
        names = {level: self.alone(column, level) for level in values.cat.categories}
        kind = pd.CategoricalDtype(list(dict.fromkeys(names.values())), values.cat.ordered)
        return values.astype(object).map(names).astype(kind)
