"""Line lists as an agency has them, made from infections by a process that no model assumes.

Two lineages spread in each region. People fall ill, test, are admitted and are sequenced after
delays and by chances of their own, and the file holds only what was known on its last day.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from helpers.data.dataset import Dataset
from helpers.data.simulate.margins import draw, numbered

FIRST, DAYS, RUN_UP, REGIONS = np.datetime64("2030-01-07", "ns"), 91, 28, 9
TAKEOVER, TAKEOVER_SD = 45, 6
# The hazard of admission at 60 with no immunity, and each outcome's against that.
HAZARD, OUTCOMES = 0.033, {"attendance": 2, "admission": 1, "icu": 0.2, "death": 0.15}
PILOT, CODED_FOR = 20_000, 0.92
NAMED, FEED_STOPS = 40, 55  # the days of those faults


@dataclass(frozen=True)
class Surveillance:
    """How a simulated file of about so many `rows` came to be. By default nothing misleads.

    The variant's log odds have a daily `growth`. The badly ill test `gap` days later than others,
    and a share of them is `first_tested_in_hospital`. Each study draws its growth and gap from
    within 30% of these. Of mild infections a share is `found`, times `variant_found` for the
    variant's, and `incidental` is the chance that one is found on admission for something else.

    A share of tests is `typed`, or `typed_if_admitted`, after a mean of `days_to_type`; so is a
    share of the variant's cases, as `contacts`. The variant's odds are multiplied by `escape_past`
    after an infection, of which a share is `past_recorded`, and by `escape_dose` after a new dose.

    A `hospital` file has only admissions, whose chance the variant multiplies by `admission_ratio`,
    and its gap is in the admission of those who die. The file is `without` any columns named.

    From 60, `ratio_when_old` multiplies the true ratio. From the middle of the file on, the mild
    are `found_later` times as often. A share of them is `screened`, with no symptoms. Those first
    tested in hospital may have that day as a `default_onset`. Samples that were taken late may
    `fail_when_late`. The variant's odds are multiplied by `in_care_homes` there. It may be
    `named_late`, or assigned `by_date` as risk doubles. A share of regions may have their
    `feed_stop`. A hospital file may be `finished_only`, with the variant's stays half as long, and
    a share of its patients may have been infected `on_the_ward`.
    """

    rows: int = 15_000
    growth: float = 0.1
    gap: float = 0
    first_tested_in_hospital: float = 0
    found: float = 0.35
    variant_found: float = 1
    incidental: float = 0
    typed: float = 1
    typed_if_admitted: float | None = None
    days_to_type: float = 0
    contacts: float = 0
    escape_past: float = 1
    past_recorded: float = 1
    escape_dose: float = 1
    hospital: bool = False
    admission_ratio: float = 1
    without: tuple[str, ...] = ()
    ratio_when_old: float = 1
    found_later: float = 1
    screened: float = 0
    default_onset: float = 0
    fail_when_late: bool = False
    in_care_homes: float = 1
    named_late: bool = False
    by_date: bool = False
    feed_stop: float = 0
    finished_only: bool = False
    on_the_ward: float = 0


class _Study:
    """One epidemic, from which any number of infections can be drawn."""

    def __init__(self, seed: int, ratio: float, how: Surveillance) -> None:
        self.random, self.ratio, self.how = np.random.default_rng([seed, 21]), ratio, how
        self.faults = np.random.default_rng([seed, 22])
        growth, self.gap = np.array([how.growth, how.gap]) * self.random.uniform(0.7, 1.3, 2)
        since = np.arange(-RUN_UP, DAYS) - self.random.normal(TAKEOVER, TAKEOVER_SD, (REGIONS, 1))
        self.log_odds = growth * since
        # Infections fall slowly, rise as the variant takes over, and turn three weeks after that.
        change = 0.06 * (expit(growth * since) - 1.2 * expit(0.15 * (since - 21))) - 0.008
        self.incidence = self.random.lognormal(0, 0.4, (REGIONS, 1)) * np.exp(change.cumsum(axis=1))
        self.regional_risk = self.random.normal(0, 0.2, REGIONS)

    def happens(self, chance: np.ndarray | float, size: int) -> np.ndarray:
        return self.random.random(size, np.float32) < chance

    def fault(self, chance: np.ndarray | float, size: int) -> np.ndarray:
        """As `happens`, but from draws of its own, so that a fault changes nothing else."""
        return self.faults.random(size, np.float32) < chance

    def days(self, mean: np.ndarray | float, size: int, spread: float = 0.6) -> np.ndarray:
        return mean * np.exp(spread * self.random.standard_normal(size, np.float32) - spread**2 / 2)

    def found(self, size: int) -> pd.DataFrame:
        """Those of `size` infections that were ever tested, and how ill each would become."""
        how, random = self.how, self.random
        region, day = np.divmod(draw(self.incidence, size, random), RUN_UP + DAYS)
        age = np.floor(random.triangular(1, 55, 100, size))
        male, past = self.happens(0.48, size), self.happens(0.4, size)
        dosed = self.happens(0.85, size)
        recent = dosed & self.happens(0.1 + age / 250, size)
        since = np.where(recent, 14, 180) + np.where(recent, 166, 700) * random.random(size)
        escape = np.log(how.escape_past) * (past - 0.4) + np.log(how.escape_dose) * (recent - 0.3)
        resident = self.fault((how.in_care_homes != 1) * (age > 70) * 0.3, size)
        on_ward = self.fault(how.on_the_ward, size)
        escape += np.log(how.in_care_homes) * resident - on_ward  # it reaches the wards later
        variant = self.happens(expit(self.log_odds[region, day] + escape - (age - 55) / 80), size)

        frailty = 0.04 * (age - 60) + 4e-4 * (age - 60) ** 2 + 0.25 * male
        frailty += self.regional_risk[region] - 0.002 * day + np.log(3) * resident
        is_later = day - RUN_UP > TAKEOVER
        frailty += np.log(2) * how.by_date * is_later
        protected = (1 - dosed * (0.25 + 0.5 * np.exp(-since / 200))) * (1 - 0.55 * past)
        hazard = HAZARD * np.exp(frailty) * protected * (10 if how.hospital else 1)
        by_age = self.ratio * np.where(age >= 60, how.ratio_when_old, 1)
        ratio = how.admission_ratio if how.hospital else by_age
        # Under an outcome's level, it happens.
        luck = random.standard_exponential(size) / (hazard * np.where(variant, ratio, 1))
        severe = luck < OUTCOMES["admission"]
        incidental = ~severe & self.happens(how.incidental * (0.3 + (age / 65) ** 2), size)
        mild = 0 if how.hospital else how.found * np.where(variant, how.variant_found, 1)
        mild *= np.where(is_later, how.found_later, 1)
        tested = incidental | self.happens(np.where(severe, 1 if how.hospital else 0.7, mild), size)
        people = {"region": region, "infected": day - RUN_UP + random.random(size), "age": age}
        people |= {"male": male, "past": past, "since": np.where(dosed, since, np.nan)}
        people |= {"variant": variant, "luck": luck, "severe": severe, "incidental": incidental}
        people |= {"resident": resident, "on_ward": on_ward}
        for side, times in {"reference": 1, "variant": ratio}.items():
            ill = -np.expm1(-hazard * times) * 0.7
            people[f"risk_{side}"] = CODED_FOR * ill / (ill + (1 - ill / 0.7) * mild)
        return pd.DataFrame({name: values[tested] for name, values in people.items()})

    def dated(self, size: int) -> pd.DataFrame:
        """Those found among `size` infections, with the days of their illness, if in the file."""
        how, people = self.how, self.found(size)
        size, severe, incidental = len(people), people["severe"], people["incidental"]
        dies = people["luck"] < OUTCOMES["death"]
        if how.hospital:
            hazard = (
                0.085 * np.exp(0.045 * (people["age"] - 72)) * (1 - 0.3 * (people["since"] < 180))
            )
            hazard *= np.where(incidental, 0.3, np.where(people["variant"], self.ratio, 1))
            dies = self.random.standard_exponential(size) < hazard * (1 + 1.5 * people["on_ward"])
        onset = people["infected"] + self.days(4, size, 0.45)
        test = onset + self.days(
            2.4 + people["age"] / 100 + self.gap * severe * (not how.hospital), size
        )
        admitted = test + self.days(4, size)
        in_hospital = severe & self.happens(
            1 if how.hospital else how.first_tested_in_hospital, size
        )
        unaided = onset + self.days(6 + self.gap * dies * how.hospital, size)
        admitted = np.where(in_hospital, unaided, admitted)
        admitted = np.where(
            incidental, people["infected"] + self.random.uniform(2, 12, size), admitted
        )
        swabbed = admitted + self.random.geometric(0.75, size) - 1
        test = np.where(in_hospital | incidental, swabbed, test)
        stay = np.where(dies, 10, np.where(how.finished_only & people["variant"], 3, 6))
        ended = np.maximum(admitted + self.days(stay, size, 0.8), test)
        admitted = np.where(people["on_ward"], test - self.faults.uniform(5, 20, size), admitted)
        screened = ~severe & ~incidental & self.fault(how.screened, size)
        test = np.where(screened, people["infected"] + self.faults.uniform(3, 20, size), test)
        people = people.assign(dies=dies, onset=onset, test=test, admitted=admitted, ended=ended)
        people = people.assign(on_arrival=in_hospital, screened=screened)
        starts = np.where(people["on_ward"], test, admitted) if how.hospital else test
        return people[(starts >= 0) & (test < DAYS) & ~(how.finished_only & (ended >= DAYS))]


def _dates(days: pd.Series | np.ndarray, known: pd.Series | np.ndarray | bool = True) -> np.ndarray:
    known = np.asarray(known & (days < DAYS))
    whole = np.floor(np.where(known, days, 0)).astype(np.int64).astype("timedelta64[D]")
    return np.where(known, FIRST + whole, np.datetime64("NaT", "ns"))


def _labels(codes: pd.Series | np.ndarray, *labels: str) -> pd.Categorical:
    return pd.Categorical.from_codes(np.asarray(codes, np.int8), list(labels))


def _outcomes(people: pd.DataFrame, study: _Study) -> dict[str, np.ndarray | pd.Categorical]:
    admitted, ended, luck = people["admitted"], people["ended"], people["luck"]
    if study.how.hospital:
        outcome = np.where(ended < DAYS, ~people["dies"], 2)
        return {
            "admission_date": _dates(admitted),
            **({"specimen_date": _dates(people["test"])} if study.how.on_the_ward else {}),
            "outcome": _labels(outcome, "death", "discharge", "censored"),
            "outcome_date": _dates(np.minimum(ended, DAYS - 1)),
        }
    stopped = (people["region"] < study.how.feed_stop * REGIONS) & (admitted > FEED_STOPS)
    in_hospital = (people["severe"] | people["incidental"]) & ~stopped
    return {
        "date": _dates(people["test"]),
        "attendance_date": _dates(admitted, in_hospital | (luck < OUTCOMES["attendance"])),
        "admission_date": _dates(admitted, in_hospital),
        "icu_date": _dates(admitted + (ended - admitted) / 4, luck < OUTCOMES["icu"]),
        "death_date": _dates(ended, people["dies"]),
        "reinfection": _labels(
            people["past"] & study.happens(study.how.past_recorded, len(people)), "No", "Yes"
        ),
    }


def _lineages(people: pd.DataFrame, study: _Study) -> pd.Series:
    """Whether each was recorded as the variant."""
    if study.how.by_date:
        return people["test"] > TAKEOVER + 7
    read_again = study.fault(np.where(people["severe"], 0.7, 0.15), len(people))
    return people["variant"] & (read_again | (people["test"] > NAMED) | (not study.how.named_late))


def line_list(seed: int, ratio: float = 1, scenario: Surveillance | None = None) -> Dataset:
    """13 weeks of tests, in which the variant multiplies the hazard of each outcome by `ratio`.

    In a hospital file it multiplies that of death after admission. The variant's lineage is NEW.
    `seed` fixes the draws, and `scenario` says what is there to mislead. The truth also has the
    last three weeks' risks of admission, as `risk_reference` and `risk_variant`.
    """
    how = scenario or Surveillance()
    study = _Study(seed, ratio, how)
    people = study.dated(round(how.rows * PILOT / len(study.dated(PILOT))))
    size, in_hospital = len(people), people["severe"] | people["incidental"]
    targeted = people["variant"] & study.happens(how.contacts, size)
    chance = np.where(in_hospital, how.typed_if_admitted or how.typed, how.typed)
    result = people["test"] + study.days(how.days_to_type * np.where(in_hospital, 0.7, 1), size)
    typed = (targeted | study.happens(chance, size)) & (result < DAYS)
    late = people["test"] - people["onset"]
    typed &= ~study.fault(how.fail_when_late * expit(late - 6), size)
    recalled = np.minimum(people["onset"] + study.random.normal(0, 1, size), people["test"])
    recalled = recalled.mask(
        people["on_arrival"] & study.fault(how.default_onset, size), people["test"]
    )
    coded_for = study.happens(np.where(people["severe"], CODED_FOR, 0.12), size)
    doses = study.random.integers(2, 6, size) + 2 * (people["since"] < 180)
    rows = {
        "age": people["age"].to_numpy(),
        "sex": _labels(people["male"], "Female", "Male"),
        "region": numbered("Region", people["region"].to_numpy()),
        "lineage": _labels(np.where(typed, _lineages(people, study), -1), "OLD", "NEW"),
        "sequencing_reason": _labels(np.where(typed, targeted, -1), "routine", "targeted"),
        "onset_date": _dates(
            recalled, study.happens(0.55, size) & ~(people["incidental"] | people["screened"])
        ),
        "for_infection": np.where(in_hospital & (people["admitted"] < DAYS), coded_for, np.nan),
        "doses": np.where(people["since"].notna(), doses, 0.0),
        "last_dose_date": _dates(people["test"] - people["since"]),
    }
    if how.screened:
        rows["asymptomatic"] = _labels(people["screened"], "No", "Yes")
    if how.in_care_homes != 1:
        rows["care_home"] = _labels(people["resident"], "No", "Yes")
    frame = pd.DataFrame(rows | _outcomes(people, study)).drop(columns=list(how.without))
    risks = people[people["test"] >= DAYS - 21].filter(like="risk_").mean().to_dict()
    return Dataset(frame, "simulated", truth=dict.fromkeys(["ratio", *OUTCOMES], ratio) | risks)
