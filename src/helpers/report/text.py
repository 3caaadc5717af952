"""Numbers as a reader should see them, and labels made safe for ids."""

import math
import re
import string
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal

import pandas as pd

from helpers.environment.sentences import counted
from helpers.environment.sentences import listed as listed
from helpers.environment.sentences import slug as slug
from helpers.report.inline import as_html as as_html
from helpers.results.estimate import INTERVAL

Style = Literal["ratio", "percent", "days", "figures"]
DASH, HIDDEN = "–", "hidden"
STYLES: dict[str, Style] = {
    "ratio": "ratio", "rate": "ratio", "percent": "percent", "share": "percent", "days": "days",
    "figures": "figures", "count": "figures", "gap": "figures",
}  # fmt: skip
HEADINGS = {
    "variant": "Variant marker", "age": "Age", "age_group": "Age", "sex": "Sex",
    "residence": "Residence", "ethnicity": "Ethnicity", "imd": "Deprivation",
    "imd_group": "Deprivation decile", "imd_decile": "Deprivation decile",
    "imd_quintile": "Deprivation quintile", "region": "Region",
    "period": "Period", "month": "Month of admission", "vaccination": "Vaccination",
    "comorbidity": "Comorbidity", "load": "Hospital load (%)", "route": "Route of admission",
    "asymptomatic": "Asymptomatic screening", "wave": "Wave", "vaccinated": "Vaccinated",
    "factor": "Characteristic", "level": "Group", "p_voc": "p_VOC",
    "cfr": "CFR", "chr": "CHR", "hfr": "HFR", "onset": "Month of onset", "scope": "Level",
    "time": "Days of follow-up", "day": "Days since the test", "χ²": "χ²", "df": "df",
    "last_dose_band": "Time since the last dose", "doses": "Number of doses",
    "comorbidities": "Number of conditions", "onset_week": "Week of onset",
    "date": "Test date", "week": "Week of the test", "area": "Area", "upper_area": "Upper area",
    "onset_day": "Day within the week of onset", "caught_in_hospital": "Infection in hospital",
}  # fmt: skip


def heading(name: str) -> str:
    """The `name` of a column, or of a spline term, in plain words."""
    return HEADINGS.get(re.sub(r"spline\((\w+).*", r"\1", name), name)


def number(value: float, style: Style = "ratio") -> str:
    """A `value` by its `style`: two decimals for a ratio, one for days, else two figures."""
    if not math.isfinite(value):
        return DASH
    if style == "percent":
        value *= 100
    decimals = {"ratio": 2, "days": 1}.get(style)
    if decimals is None:
        size = int(f"{value:.1e}".partition("e")[2])  # once rounded, so 0.0999 is 0.10
        decimals = max(1 - size, 1 if style == "percent" else 0)
    written = f"{value:z,.{decimals}f}".replace("-", "−")
    return f"{written}%" if style == "percent" else written


def interval(values: Sequence[float], style: Style = "ratio") -> str:
    """An estimate's three `values` in a `style`, like 1.55 (1.39 to 1.72)."""
    estimate, lower, upper = (number(value, style) for value in values)
    return estimate if DASH in (estimate, lower) else f"{estimate} ({lower} to {upper})"


def intervals(frame: pd.DataFrame, style: Style = "ratio") -> pd.Series:
    """`interval`, in a `style`, for each row of a `frame` with estimate, lower and upper."""
    return pd.Series([interval(r, style) for r in frame[INTERVAL].to_numpy(float)], frame.index)


def _dates(days: Sequence[float]) -> str:
    middle, lower, upper = days
    if math.isnan(middle):
        return DASH
    when = date(1970, 1, 1) + timedelta(round(min(max(middle, 0), 50_000)))
    return f"{when.day} {when:%b %Y} ± {(upper - lower) / 2:,.1f} days"


def phrases(shown: pd.DataFrame) -> pd.Series:
    """Each of a page's estimates on its own scale, marked if hidden, unconverged or a reference."""

    def phrase(row: dict[str, Any]) -> str:
        if row["hidden"]:
            return HIDDEN
        if row["reference"]:
            return "1 (reference)"
        values = [row.get(name, math.nan) for name in INTERVAL]
        if STYLES.get(row["scale"]) == "percent" and values[0] == 0 and not values[2] > 0:
            return "no events"  # which is not a risk of exactly nought
        if values[1] == values[2] == 1 and STYLES.get(row["scale"]) == "percent":
            return "100%, with no interval"
        if row["scale"] == "date":
            value = _dates(values)
        elif row["scale"] == "figures" and 0 < values[2] - values[1] < abs(values[0]) / 5:
            value = "{:#.3g} ({:#.3g} to {:#.3g})".format(*values).replace("-", "−")  # a narrow one
        else:
            value = interval(values, STYLES[row["scale"]])
        return value if row["converged"] else f"{value} †"

    return pd.Series([phrase(row) for row in shown.to_dict("records")], shown.index, object)


def fields(template: str) -> list[str]:
    return [name for _, name, _, _ in string.Formatter().parse(template) if name]


class _Filler(string.Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        return slug(str(value)) if spec == "slug" else format(value, spec)


def fill(template: str, values: Mapping[str, Any]) -> str:
    """`str.format`, in which {name:slug} makes a label fit for an id."""
    return _Filler().vformat(template, (), values)


def day(when: date) -> str:
    """The date `when`, like 1 November 2020."""
    return f"{when.day} {when:%B %Y}"


def days(count: int) -> str:
    """A `count` of days, like 1 day or 3 days."""
    return counted(count, "day")


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else number(p, "figures")


def p_phrase(p: float) -> str:
    """A P value `p`, like P = 0.031."""
    return f"P {'' if p < 0.0001 else '= '}{p_value(p)}"


def tests(found: dict[str, Sequence[float]] | pd.DataFrame, name: str) -> pd.DataFrame:
    """The chi-square tests `found`, as a table, with `name` over their labels."""
    pairs: Iterable = found.items()
    if isinstance(found, pd.DataFrame):
        pairs = zip(found.index, found.to_numpy(), strict=True)
    rows = [(heading(k), number(x, "figures"), f"{df:.0f}", p_value(p)) for k, (x, df, p) in pairs]
    return pd.DataFrame(rows, columns=[name, "χ²", "df", "P"])


def direction(values: Sequence[float], null: float = 1) -> str:
    """Higher, lower or not clearly different: where an estimate's `values` lie from its `null`."""
    _, lower, upper = values
    return "higher" if lower > null else "lower" if upper < null else "not clearly different"


def change(ratio: float) -> str:
    """A `ratio` in plain words: 53% lower, 55% higher or 2.3 times as high."""
    if ratio >= 1.995:
        return f"{number(ratio, 'figures')} times as high"
    if abs(ratio - 1) < 0.005:
        return "the same"
    return f"{min(1 - ratio, 0.99):.0%} lower" if ratio < 1 else f"{ratio - 1:.0%} higher"


def tally(ratios: pd.DataFrame) -> str:
    """A sentence on how many intervals of these `ratios` lie above, below and across 1."""
    places = {"higher": "above 1", "lower": "below 1", "not clearly different": "across 1"}
    counts = pd.Series(map(direction, ratios[INTERVAL].to_numpy())).map(places).value_counts()
    if counts.empty:
        return ""
    if len(counts) == 1:
        return f"Every interval lies {counts.index[0]}."
    return f"The intervals lie {', '.join(f'{place} in {n}' for place, n in counts.items())}."
