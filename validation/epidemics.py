"""Epidemics by area from a process that none of the models assumes, for scoring the verdict.

Outcomes come from infections, not from cases, after gamma delays that differ by area. Each area
has a wave when the variant arrives, a risk that wanders, quiet weekends and some false markers.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # whose `signal` then takes its second to import only when it is used
from scipy import special

from helpers.data.dataset import Dataset
from helpers.data.simulate.margins import numbered

FIRST, DAYS, RUN_UP, TAKEOVER = pd.Timestamp("2030-01-07"), 140, 60, 84
INFECTIONS, FOUND, TYPED, FALSE_MARKERS, ADVANTAGE = 250, 0.4, 0.3, 0.02, 0.08
AGES, OLD = ["Under 60", "60 and over"], 0.2
# For each age, the risk after infection; then the mean days to it.
OUTCOMES = {"admissions": ([0.01, 0.1], 10), "deaths": ([0.001, 0.026], 20)}
WEEKDAYS = np.array([1.15, 1.1, 1.05, 1.05, 1, 0.85, 0.8])


@dataclass(frozen=True)
class Epidemic:
    """What sets a simulated study apart. With the defaults, nothing is there to mislead.

    The day of takeover has a standard deviation of `spread` among the `areas`. `testing_lost` is
    the fall, by the end, in the share of infections found, and `days_late` the mean wait until an
    event is registered. `vaccination` is the fall in risk as vaccines spread, and `ageing` the rise
    in the share of infections that are in the old; if `local`, both follow each area's own
    takeover. `escape` is the share of the variant's infections in the immune, at a third the risk.
    The counts may be given `by_age`, and `weekly`, and the areas grouped in so many `regions`.
    """

    areas: int = 40
    spread: float = 14
    testing_lost: float = 0
    days_late: float = 0
    vaccination: float = 0
    ageing: float = 0
    escape: float = 0
    local: bool = False
    by_age: bool = False
    weekly: bool = False
    regions: int = 0


def _delayed(counts: np.ndarray, mean: np.ndarray, shape: float) -> np.ndarray:
    below = special.gammainc(shape, np.arange(RUN_UP + 1) * shape / mean)
    spread = scipy.signal.fftconvolve(counts, np.diff(below)[None], axes=-1)
    return spread[..., RUN_UP : RUN_UP + DAYS].clip(0)


def epidemic(seed: int, ratio: float = 1, scenario: Epidemic | None = None) -> Dataset:
    """Counts for 20 weeks, in which the variant multiplies the risk of each outcome by `ratio`.

    `seed` fixes the draws, and `scenario` says what else is there to mislead.
    """
    scenario, random = scenario or Epidemic(), np.random.default_rng([seed, 20])
    day, each = np.arange(-RUN_UP, DAYS), (scenario.areas, 1)

    def wandering(sd: float, days: float) -> np.ndarray:
        keep, shocks = np.exp(-1 / days), random.normal(0, sd, (scenario.areas, len(day)))
        shocks[:, 1:] *= np.sqrt(1 - keep**2)
        return scipy.signal.lfilter([1], [1, -keep], shocks)

    takeover = random.normal(TAKEOVER, scenario.spread, each)
    share = special.expit(ADVANTAGE * (day - takeover))
    # The variant speeds growth until, three weeks behind it, people and governments respond.
    growth = ADVANTAGE * (share - special.expit(ADVANTAGE * (day - takeover - 21)))
    trend = np.cumsum(growth + wandering(0.008, 14) - 0.008, axis=1)
    total = INFECTIONS * random.lognormal(0, 0.6, each) * np.exp(trend - trend[:, [RUN_UP]])
    change = share if scenario.local else special.expit(ADVANTAGE * (day - TAKEOVER))
    old = OLD * random.lognormal(0, 0.2, each) * (1 + scenario.ageing * change)
    infections = total * np.stack([1 - old, old])

    found = FOUND * (1 - scenario.testing_lost * (day / DAYS).clip(0))
    wait = np.full(each, 5.0)
    tested = _delayed(infections * found, wait, 4)
    marked = _delayed(infections * found * (share + FALSE_MARKERS * (1 - share)), wait, 4)
    counts = {"cases": random.poisson(tested * WEEKDAYS[day[RUN_UP:] % 7])}
    typed = random.binomial(counts["cases"], TYPED)
    counts["sgtf"] = random.binomial(typed, (marked / tested).clip(0, 1))
    counts["non_sgtf"] = typed - counts["sgtf"]

    severity = 1 - share + share * ratio * (1 - scenario.escape * 2 / 3)
    severity *= (1 - scenario.vaccination * change) * np.exp(wandering(0.1, 30))
    registered = 1 - np.exp((day[RUN_UP:] - DAYS) / max(scenario.days_late, 1e-9))
    for name, (risks, days) in OUTCOMES.items():
        risk = np.array(risks)[:, None, None] * random.lognormal(0, 0.25, each) * severity
        due = _delayed(infections * risk, days * random.lognormal(0, 0.1, each), 5)
        counts[name] = random.poisson(due * registered)

    step, ages = 7 if scenario.weekly else 1, AGES if scenario.by_age else [None]
    dates = pd.date_range(FIRST, periods=DAYS)[::step]
    age, area, date = np.indices((len(ages), scenario.areas, len(dates))).reshape(3, -1)
    rows = {"area": numbered("County", area), "date": dates[date]}
    rows |= {"region": numbered("Region", area % scenario.regions)} if scenario.regions else {}
    rows |= {"age_group": pd.Categorical.from_codes(age, AGES)} if scenario.by_age else {}
    for name, grid in counts.items():
        grid = grid.reshape(len(ages), -1, scenario.areas, len(dates), step)
        rows[name] = grid.sum((1, 4)).ravel()
    return Dataset(pd.DataFrame(rows), "simulated", truth={"ratio": ratio})
