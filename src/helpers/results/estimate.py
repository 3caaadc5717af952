"""What passes from a model to a page: a value that knows its scale, its label and its counts.

Many estimates travel as a frame, with a column for each of those.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

Z = float(special.ndtri(0.975))
INTERVAL = ["estimate", "lower", "upper"]
# A `count`, `share`, `rate` or `gap` is crude: a page works it out again from rounded counts.
# A `date` is in days since 1970.
Scale = Literal["ratio", "percent", "days", "date", "figures", "count", "share", "rate", "gap"]
# What can move a value when neither the data nor the analysis has changed. An `indirect` one is
# fitted exactly to something that was sampled, and `replicates` are each sampled.
Noise = Literal["none", "sampling", "indirect", "bootstrap", "replicates"]
# Each time at which anyone's follow-up ended, with the events, competing outcomes and censored.
LifeTable = tuple[tuple[float, int, int, int], ...]


class Counts(NamedTuple):
    """Those with and without the event, in an estimate's own group and in its reference."""

    events: float = np.nan
    survivors: float = np.nan
    reference_events: float = np.nan
    reference_survivors: float = np.nan

    def any_under(self, least: int) -> bool:
        """Whether one of them is above 0, but under `least`."""
        return any(0 < count < least for count in self)


FACTS: dict[str, Any] = {"scale": "ratio", "label": "", "noise": "none", "converged": True}
FACTS |= {"reference": False, **Counts()._asdict()}
# What a page needs to work a value out again from rounded counts. Most estimates have none.
WORKINGS = ("life_table", "unadjusted", "baseline", "days", "per")


class GroupNote(str):
    """A sentence that may tell what became of a group of so many `people`."""

    people: float

    def __new__(cls, text: str, people: float = 0) -> Self:
        note = super().__new__(cls, text)
        note.people = people
        return note


class _Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


class Estimate(_Interval):
    """An `estimate` with its `lower` and `upper` 95% limits. It unpacks as those three.

    It also knows its `scale` and `label`, the `counts` behind it, what `noise` it is subject to,
    and whether its fit `converged`. A crude one may have the `workings` that it came from.
    """

    scale: Scale = "ratio"
    label: str = ""
    counts: Counts = Counts()
    noise: Noise = "none"
    converged: bool = True
    workings: Mapping[str, Any] = {}

    @classmethod
    def from_log(cls, value: float, error: float) -> Self:
        """A ratio, from the `value` of its logarithm and that value's standard `error`."""
        with np.errstate(over="ignore"):
            return cls(*np.exp([value, value - Z * error, value + Z * error]).tolist())

    @classmethod
    def from_draws(cls, draws: ArrayLike) -> Self:
        """The median and central interval of a sample of `draws`."""
        return cls(*np.quantile(np.asarray(draws), [0.5, 0.025, 0.975]).tolist())

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """One `row` of a frame of estimates."""
        facts = {name: row[name] for name in ("scale", "label", "noise", "converged")}
        counts = Counts(*(float(row[name]) for name in Counts._fields))
        facts["workings"] = {name: row[name] for name in WORKINGS if pd.notna(row.get(name))}
        return cls(*(row.get(name, np.nan) for name in INTERVAL)).described(counts=counts, **facts)

    @property
    def log_error(self) -> float:
        """The standard error of a ratio's logarithm."""
        return float(np.log(self.upper / self.lower) / (2 * Z))

    @property
    def facts(self) -> dict[str, Any]:
        """What it knows beside its value, as a frame's columns."""
        known = {name: getattr(self, name) for name in ("scale", "label", "noise", "converged")}
        return known | self.counts._asdict() | dict(self.workings)

    def described(self, **facts: Any) -> Self:
        """The same value with other `facts`: scale, label, counts, noise or converged."""
        other = type(self)(*self)
        vars(other).update(vars(self), **facts)
        return other

    def derived(self, estimate: float, lower: float = np.nan, upper: float = np.nan) -> Self:
        """Another `estimate`, `lower` and `upper` on the same counts, and so hidden with this."""
        return type(self)(estimate, lower, upper).described(**vars(self) | {"workings": {}})


def published_figures(values: Sequence[float]) -> list[float]:
    """An estimate and its limits to three figures; or to more, if their gap needs them for two."""
    _, lower, upper = values
    figures = 3
    if 0 < upper - lower < math.inf:
        figures = max(3, 2 + math.ceil(math.log10(max(-lower, upper) / (upper - lower))))
    return [each if each % 1 == 0 else float(f"{each:.{figures}g}") for each in values]


def with_facts(frame: pd.DataFrame, **facts: Any) -> pd.DataFrame:
    """The frame, with a column for each of the `facts` that hold for all its rows."""
    return frame.assign(**{name: value for name, value in facts.items() if name not in frame})


def in_columns(estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
    """Estimates as a plain frame, with their named index and every fact as columns."""
    if isinstance(estimates, Estimate):
        return pd.DataFrame([estimates._asdict() | FACTS | estimates.facts])
    frame = estimates.reset_index(drop=not any(estimates.index.names))
    for name, value in FACTS.items():
        if name not in frame:
            frame[name] = value
        elif frame[name].hasnans and pd.notna(value):  # rows that were joined on from elsewhere
            frame[name] = [value if pd.isna(given) else given for given in frame[name]]
    frame.attrs = {}
    return frame


def _leaves(found: Mapping, path: tuple = ()) -> Iterator[tuple[tuple, pd.DataFrame | Estimate]]:
    for key, value in found.items():
        longer = path + (key if isinstance(key, tuple) else (key,))
        yield from _leaves(value, longer) if isinstance(value, Mapping) else [(longer, value)]


def tabulate(found: Mapping, *names: str) -> pd.DataFrame:
    """The estimates or frames in `found` as one frame. Its keys become the columns `names`.

    A key may be a tuple, and mappings may be nested.
    """
    parts = [
        in_columns(value).assign(**dict(zip(names, key, strict=True)))
        for key, value in _leaves(found)
    ]
    empty = in_columns(pd.DataFrame(columns=[*names, *INTERVAL], dtype=float))
    return pd.concat(parts, ignore_index=True) if parts else empty


def labelled(found: pd.DataFrame) -> pd.DataFrame:
    """What a grid found, indexed by its lists, which come before the estimate."""
    return found.set_index(list(found.columns[: found.columns.get_loc("estimate")]))


def failures(found: pd.DataFrame) -> dict[Any, str]:
    """The reason for each failure among what a grid `found`, by label or by tuples of several."""
    return dict(labelled(found).query("failure != ''")["failure"])


def event_column(rows: pd.DataFrame, name: str = "died") -> str:
    """Rows that were followed to an outcome other than death have `event`, and no `died`."""
    return "event" if name == "died" and name not in rows and "event" in rows else name


def life_table(times: ArrayLike, *counts: ArrayLike) -> LifeTable:
    """From the `times`, and the `counts` of events, competing outcomes and censored at each."""
    columns = np.asarray(times, float).tolist(), *np.asarray(counts, int).tolist()
    return tuple(zip(*columns, strict=True))


def counted(counts: pd.Series, among: pd.Series | None = None) -> pd.DataFrame:
    """`counts` of people, as a page needs them. Even a zero is hidden if it is `among` a few."""
    rest = np.nan if among is None else among - counts
    return pd.DataFrame({"estimate": counts, "events": counts, "survivors": rest, "scale": "count"})


def shares(events: pd.Series, total: pd.Series, interval: bool = False) -> pd.DataFrame:
    """The crude share `events` / `total`, with Wilson's `interval` if asked."""
    share = events / total.where(total > 0)
    frame = pd.DataFrame({"estimate": share, "events": events, "survivors": total - events})
    if interval:
        from statsmodels.stats.proportion import proportion_confint

        limits = proportion_confint(events, total.where(total > 0), method="wilson")
        frame["lower"], frame["upper"] = np.round(limits, 15)  # so that none and all are exact
    return frame.assign(scale="share")


def poisson_rates(events: pd.Series, units: pd.Series) -> pd.DataFrame:
    """Events for each unit of time, with exact intervals."""
    from statsmodels.stats.rates import confint_poisson

    lower, upper = confint_poisson(events.to_numpy(float), units.to_numpy(float), "exact-c")
    return pd.DataFrame({"estimate": events / units, "lower": lower, "upper": upper})
