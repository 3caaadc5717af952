"""The grammar of a study's covariates. Study files get passed around, so none is run as code."""

import re
from itertools import combinations
from typing import NamedTuple

PAPER_COVARIATES = [
    "spline(age, [20, 40, 60, 80, 100])",
    "spline(imd, centiles=[10, 50, 90])",
    "sex",
    "ethnicity",
    "residence",
]
PAPER_STRATA = ["area", "date"]
MOST_CROSSED = 4

# A header may hold any punctuation but what joins terms, and a last + or *. A note in brackets,
# such as a unit, may follow it, unless that would read as a function.
_FUNCTIONS = (
    r"[CIQ]|np\.\w+|as\.\w+|__\w+|spline|factor|log\w*|sqrt|exp|abs|poly|[bn]s|c[rc]|rcs|pspline|"
    r"scale|center|cut|relevel|strata|offset|cluster"
)
_PLAIN = r"[^`()\[\]{}+*:,]"
_NAME = (
    rf"`[^`]+`|(?!(?:{_FUNCTIONS}) ?\()(?! ){_PLAIN}"
    rf"(?:{_PLAIN}|,(?! ?(?:\[|knots|centiles))|\([^`()]*\)|\[[^`\[\]]*\]|[+*:](?=$|\)))*(?<! )"
)
_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]+)?"
_KNOTS = rf"(?:(?P<by>knots|centiles) ?= ?)?\[ ?(?P<knots>{_NUMBER}(?: ?, ?{_NUMBER})*) ?\]"
_FACTOR = re.compile(
    rf" ?(?:(?P<form>spline|log|C|factor)\( ?(?P<inner>{_NAME}) ?(?:, ?{_KNOTS} ?)?\)"
    rf"|(?P<name>{_NAME})) ?(?P<join>[+*:](?=.)|$)"
)
_GRAMMAR = (
    "A term is a column's name, C(name), log(name), spline(name, [20, 40, 60]) or "
    "spline(name, centiles=[10, 50, 90]), or these joined by : or *. Write one term a line, and "
    "put a header that holds +, : or * in `backticks`"
)


class Factor(NamedTuple):
    """A column, as it stands or through one of the functions `C`, `log` and `spline`."""

    column: str
    form: str = ""
    knots: tuple[float, ...] = ()
    centiles: bool = False

    def __str__(self) -> str:
        knots = ", ".join(f"{knot:.15g}" for knot in self.knots)
        if self.form == "spline":
            return f"spline({self.column}, {'centiles=' if self.centiles else ''}[{knots}])"
        return f"{self.form}({self.column})" if self.form else self.column


Term = tuple[Factor, ...]  # the product of its factors


def _factor(found: re.Match[str]) -> Factor:
    column, form = (found["inner"] or found["name"]).strip("`"), found["form"] or ""
    if form != "spline":
        if found["knots"]:
            raise ValueError(_GRAMMAR)
        return Factor(column, "C" if form == "factor" else form)
    if not found["knots"]:
        return Factor(column, form, (10, 50, 90), centiles=True)
    knots, centiles = tuple(map(float, found["knots"].split(","))), found["by"] == "centiles"
    if not 3 <= len(set(knots)) <= 12:
        raise ValueError("A spline needs 3 to 12 different knots")
    if centiles and not 0 <= min(knots) <= max(knots) <= 100:
        raise ValueError("Centiles run from 0 to 100")
    return Factor(column, form, knots, centiles)


def parse(text: str) -> list[Term]:
    """The terms that `text` stands for: `a * b` is `a`, `b` and `a:b`. Else a ValueError."""
    text, position = " ".join(text.split()), 0
    terms: list[Term] = []
    crossed: list[Term] = [()]
    while found := _FACTOR.match(text, position):
        crossed[-1] += (_factor(found),)
        position = found.end()
        if sum(map(len, crossed)) > MOST_CROSSED:
            raise ValueError(f"An interaction can have at most {MOST_CROSSED} columns")
        if found["join"] == "*":
            crossed.append(())
        elif found["join"] != ":":
            sizes = range(1, len(crossed) + 1)
            terms += [sum(parts, ()) for size in sizes for parts in combinations(crossed, size)]
            crossed = [()]
        if not found["join"]:
            return terms
    raise ValueError(_GRAMMAR)


def column_name(text: str) -> str:
    """The name in `text`, which must be a column and nothing more. Else a ValueError."""
    if not re.fullmatch(_NAME, text.strip()):
        raise ValueError("Give a column's name. List each one, like [area, date]")
    return text.strip().strip("`")
