"""What passes from a model to a page: a value that knows its scale, its label and its counts.

Many estimates travel as a frame, with a column for each of those. What is the same for every row
may stand in the frame's `attrs` instead.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

Z = float(special.ndtri(0.975))
INTERVAL = ["estimate", "lower", "upper"]
# A `count`, `share` or `rate` is crude: a page works it out again from rounded counts.
# A `date` is in days since 1970.
Scale = Literal["ratio", "percent", "days", "date", "figures", "count", "share", "rate"]


class Counts(NamedTuple):
    """Those with and without the event, in an estimate's own group and in its reference."""

    events: float = np.nan
    survivors: float = np.nan
    reference_events: float = np.nan
    reference_survivors: float = np.nan


FACTS = {"scale": "ratio", "label": "", "converged": True, "reference": False, **Counts()._asdict()}


class _Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


class Estimate(_Interval):
    """A value and its 95% interval. It unpacks as those three, whatever else it knows."""

    scale: Scale = "ratio"
    label: str = ""
    counts: Counts = Counts()
    converged: bool = True

    @classmethod
    def from_log(cls, value: float, error: float) -> Self:
        """A ratio, from its logarithm and that logarithm's standard error."""
        with np.errstate(over="ignore"):
            return cls(*np.exp([value, value - Z * error, value + Z * error]).tolist())

    @classmethod
    def from_draws(cls, draws: ArrayLike) -> Self:
        """The median and central interval of a sample."""
        return cls(*np.quantile(np.asarray(draws), [0.5, 0.025, 0.975]).tolist())

    @property
    def log_error(self) -> float:
        """The standard error of a ratio's logarithm."""
        return float(np.log(self.upper / self.lower) / (2 * Z))

    @property
    def facts(self) -> dict[str, Any]:
        """What it knows beside its value, as a frame's columns or `attrs`."""
        known = {"scale": self.scale, "label": self.label, "converged": self.converged}
        return known | self.counts._asdict()

    def described(self, **facts: Any) -> Self:
        """The same value with another `scale`, `label`, `counts` or `converged`."""
        other = type(self)(*self)
        vars(other).update(vars(self), **facts)
        return other

    def derived(self, estimate: float, lower: float = np.nan, upper: float = np.nan) -> Self:
        """Another value that rests on the same counts, and so is hidden with this one."""
        return type(self)(estimate, lower, upper).described(**vars(self))


def with_facts(frame: pd.DataFrame, **facts: Any) -> pd.DataFrame:
    """The frame, with `facts` that hold for all its rows."""
    frame.attrs = frame.attrs | facts
    return frame


def in_columns(estimates: pd.DataFrame | Estimate) -> pd.DataFrame:
    """Estimates as a plain frame, with their named index and every fact as columns."""
    if isinstance(estimates, Estimate):
        return pd.DataFrame([estimates._asdict() | FACTS | estimates.facts])
    frame = estimates.reset_index(drop=not any(estimates.index.names))
    for name, value in (FACTS | estimates.attrs).items():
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
    """Estimates, or frames of them, as one frame. Their keys become the columns `names`.

    A key may be a tuple, and mappings may be nested.
    """
    parts = [
        in_columns(value).assign(**dict(zip(names, key, strict=True)))
        for key, value in _leaves(found)
    ]
    empty = in_columns(pd.DataFrame(columns=[*names, *INTERVAL], dtype=float))
    return pd.concat(parts, ignore_index=True) if parts else empty


def counted(counts: pd.Series) -> pd.DataFrame:
    """Counts of people, as a page needs them."""
    return pd.DataFrame({"estimate": counts, "events": counts, "scale": "count"})


def shares(events: pd.Series, total: pd.Series, interval: bool = False) -> pd.DataFrame:
    """The crude share `events` / `total`, with Wilson's interval if asked."""
    share = events / total.where(total > 0)
    frame = pd.DataFrame({"estimate": share, "events": events, "survivors": total - events})
    if interval:
        margin = Z * np.sqrt(total * share * (1 - share) + Z**2 / 4)
        frame["lower"] = (events + Z**2 / 2 - margin) / (total + Z**2)
        frame["upper"] = (events + Z**2 / 2 + margin) / (total + Z**2)
    return frame.assign(scale="share")


def poisson_rates(events: pd.Series, units: pd.Series) -> pd.DataFrame:
    """Events for each unit of time, with exact intervals."""
    lower = special.gammaincinv(events, 0.025).fillna(0)
    upper = special.gammaincinv(events + 1, 0.975)
    return pd.DataFrame({"estimate": events, "lower": lower, "upper": upper}).div(units, axis=0)
