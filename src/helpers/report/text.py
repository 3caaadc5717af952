"""Numbers as a reader should see them, and labels made safe for HTML, CSV and ids."""

import html
import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import Literal

import pandas as pd

Style = Literal["ratio", "percent", "days", "figures"]
DASH, HIDDEN = "–", "hidden"
INTERVAL = ["estimate", "lower", "upper"]
HEADINGS = {
    "variant": "Variant marker", "age": "Age", "age_group": "Age", "sex": "Sex",
    "residence": "Residence", "ethnicity": "Ethnicity", "imd": "Deprivation",
    "imd_group": "Deprivation decile", "imd_decile": "Deprivation decile",
    "imd_quintile": "Deprivation quintile", "region": "Region",
    "period": "Test date", "month": "Month of admission", "vaccination": "Vaccination",
    "comorbidity": "Charlson index", "load": "Hospital load (%)", "route": "Route of admission",
    "asymptomatic": "Asymptomatic screening", "wave": "Wave", "vaccinated": "Vaccinated",
}  # fmt: skip


def heading(name: str) -> str:
    """A column's, or a spline term's, name in plain words."""
    return HEADINGS.get(re.sub(r"spline\((\w+).*", r"\1", name), name)


def number(value: float, style: Style = "ratio") -> str:
    """Two decimals for a ratio, one for days, and two or three figures otherwise."""
    if not math.isfinite(value):
        return DASH
    if style == "percent":
        value *= 100
    decimals = {"ratio": 2, "days": 1}.get(style)
    if decimals is None:
        size = math.floor(math.log10(abs(value))) if value else 0
        decimals = max(1 - size, 1 if style == "percent" else 0)
    return f"{value:,.{decimals}f}".replace("-", "−") + "%" * (style == "percent")


def interval(values: Sequence[float], style: Style = "ratio") -> str:
    """An estimate with its interval, like 1.55 (1.39 to 1.72)."""
    estimate, lower, upper = (number(value, style) for value in values)
    return estimate if DASH in (estimate, lower) else f"{estimate} ({lower} to {upper})"


def intervals(frame: pd.DataFrame, style: Style = "ratio") -> pd.Series:
    """`interval` for each row of a frame with `estimate`, `lower` and `upper`."""
    return pd.Series([interval(r, style) for r in frame[INTERVAL].to_numpy(float)], frame.index)


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def p_value(p: float) -> str:
    return "< 0.0001" if p < 0.0001 else number(p, "figures")


def p_phrase(p: float) -> str:
    return f"P {'' if p < 0.0001 else '= '}{p_value(p)}"


def tests(found: dict[str, Sequence[float]] | pd.DataFrame, name: str) -> pd.DataFrame:
    """Chi-square tests as a table, with `name` over their labels."""
    if isinstance(found, pd.DataFrame):
        found = dict(zip(found.index, found.to_numpy(), strict=True))
    rows = [
        (heading(k), number(x, "figures"), f"{df:.0f}", p_value(p))
        for k, (x, df, p) in found.items()
    ]
    return pd.DataFrame(rows, columns=[name, "χ²", "df", "P"])


def direction(values: Sequence[float], null: float = 1) -> str:
    """Higher, lower or not clearly different, by where the interval lies."""
    _, lower, upper = values
    return "higher" if lower > null else "lower" if upper < null else "not clearly different"


def tally(ratios: pd.DataFrame) -> str:
    """A sentence on how many of these intervals lie above, below and across 1."""
    places = {"higher": "above 1", "lower": "below 1", "not clearly different": "across 1"}
    counts = pd.Series(map(direction, ratios[INTERVAL].to_numpy())).map(places).value_counts()
    if len(counts) == 1:
        return f"Every interval lies {counts.index[0]}."
    return f"The intervals lie {', '.join(f'{place} in {n}' for place, n in counts.items())}."


def slug(label: str) -> str:
    """A label as part of an id: North West becomes north_west."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", plain.casefold().replace("+", " plus")).strip("_")


def as_html(text: object) -> str:
    """Text that can never become markup, but for `code` and **bold**."""
    safe = re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(str(text)))
    return re.sub(r"\*\*(.+?)\*\*", r"<strong>\1</strong>", safe)


def as_cell(text: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if str(text).startswith(("=", "+", "-", "@", "\t", "\r")) else str(text)
