"""Community tests whose margins follow Extended Data Tables 1 and 2 of Davies et al. (2021)."""

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.dataset import Dataset, taken
from helpers.data.simulate.immunity_and_care import CARE, add_care, add_immunity
from helpers.data.simulate.margins import draw, draw_level, margins, numbered, variant_growth
from helpers.data.sources import published

HAZARD_RATIO = 1.5  # of the variant itself, on every day of follow-up
DATES = pd.date_range("2020-08-01", "2021-02-24")
START, CUTOFF = DATES.get_loc("2020-11-01"), DATES.get_loc("2021-02-14")
PERIOD_STARTS = START + 21 * np.arange(5)

# What the paper does not tabulate is assumed.
LTLAS, UTLAS = 316, 150
AGE_EDGES, AGE_KNOTS = np.array([1, 35, 55, 70, 85, 103]), [20, 45, 62, 77, 91]
CARE_HOME_ODDS = np.array([1, 1.5, 2, 45, 200])
DELAY_MEDIAN, DELAY_SDLOG = 12.5, 0.72
REGISTRATION_MEAN_DAYS = 2.5

# A few values are spoilt, at about the rates that the paper reports, for the exclusions to find.
ERRORS = [("age", 0, 0.007), ("age", np.nan, 7e-5), ("sex", np.nan, 6e-6), ("area", np.nan, 0.0016)]


def _volume_and_missingness(
    counts: dict[str, pd.DataFrame],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Expected tests (regions, days), and log-odds of a missing status by region-day and person.

    Smooth curves in time are fitted so that region, period, age and residence all match.
    """
    _, variant, marker = variant_growth(DATES)
    day, people = np.arange(len(DATES)), _people(counts)
    period_ends = np.append(PERIOD_STARTS[1:] - 1, CUTOFF)
    period = (day >= PERIOD_STARTS[:, None]) & (day <= period_ends[:, None])
    knots = PERIOD_STARTS + 10

    def unpack(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        size, tilt, lab, rise, drift, age, home = np.split(x, np.cumsum([7, 7, 7, 5, 5, 5]))
        trend = np.interp(day, [0, 30, *knots], [rise[0] - 2.9, rise[0] - 2.2, *rise])
        volume = 3000 * np.exp(size[:, None] + tilt[:, None] * (variant - 0.5) + trend)
        return volume, lab[:, None] + np.interp(day, knots, drift), age[:, None] + home

    def misfit(x: np.ndarray) -> np.ndarray:
        volume, place, person = unpack(x)
        cells = (volume * period.any(axis=0))[..., None, None] * people
        missing = cells / (1 + np.exp(-place)[..., None, None] * np.exp(-person))
        known = (cells - missing).sum(axis=(2, 3))
        status = np.stack([missing.sum(axis=(2, 3)), known * marker, known * (1 - marker)], -1)
        gaps = [
            np.log(status.sum(axis=1) / counts["region"].to_numpy()),
            np.log(period @ status.sum(axis=0) / counts["period"].to_numpy()) * [1, 0.7, 0.7],
            np.log(missing.sum(axis=(0, 1, 3)) / counts["age_group"]["missing"].to_numpy()),
            np.log(missing.sum(axis=(0, 1, 2)) / counts["residence"]["missing"].to_numpy()),
            5 * np.log(period @ status.sum(axis=(0, 2)) / counts["period"].sum(axis=1).to_numpy()),
            1e-3 * x,  # settles the offsets that the margins leave free
        ]
        return np.concatenate([gap.ravel() for gap in gaps])

    # A seed must give the same cohort on every processor, and where an optimiser stops does not.
    # Five Gauss-Newton steps with exact (complex-step) slopes agree far beyond the rounding.
    x = np.zeros(39)
    for _ in range(5):
        slopes = np.transpose([misfit(x + step).imag / 1e-20 for step in 1e-20j * np.eye(len(x))])
        x -= np.linalg.lstsq(slopes, misfit(x))[0]
    return unpack(x.round(3))


def _people(counts: dict[str, pd.DataFrame]) -> np.ndarray:
    """The joint distribution of age group and residence, raked to both margins."""
    age, home = counts["age_group"].sum(axis=1), counts["residence"].sum(axis=1)
    joint = np.column_stack([np.ones(5), CARE_HOME_ODDS, np.ones(5)])
    for _ in range(30):
        joint *= home.to_numpy() / joint.sum(axis=0)
        joint *= (age.to_numpy() / joint.sum(axis=1))[:, None]
    return joint / joint.sum()


def _places(volume: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    """Each LTLA's region, UTLA, share of its region's tests and own level of risk."""
    edges = np.cumsum(volume.sum(axis=1)) / volume.sum()
    upper_region = np.searchsorted(edges, (np.arange(UTLAS) + 0.5) / UTLAS)
    upper = np.arange(LTLAS) * UTLAS // LTLAS
    size = pd.Series(random.lognormal(0, 0.5, LTLAS))
    places = {"upper": upper, "region": upper_region[upper], "risk": random.normal(0, 0.15, LTLAS)}
    return pd.DataFrame(places | {"share": size / size.groupby(places["region"]).transform("sum")})


def _death_delays(
    rows: pd.DataFrame, log_risk: np.ndarray, day: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Days to death, under proportional hazards scaled to the published deaths; inf for none."""
    deaths = margins(published("davies_deaths").query("follow_up == '28 days'"), "status", "deaths")
    followed = np.where((day >= START) & (day <= CUTOFF), np.minimum(CUTOFF - day, 28) + 1, 1e-9)
    reached = special.ndtr(np.log(followed / DELAY_MEDIAN) / DELAY_SDLOG)
    tests = published("davies_tests").query("factor == 'sex'")["tests"].sum()
    scale = (followed >= 1).sum() / tests
    age = rows["age"].to_numpy(int)
    groups = {"age_group": np.searchsorted(AGE_EDGES, age, "right") - 1}
    groups |= {name: rows[name].cat.codes.to_numpy() for name in ("residence", "sex", "region")}
    targets = {f: scale * deaths[f].sum(axis=1) for f in groups}
    shifts = {name: np.zeros(len(target)) for name, target in targets.items()}
    shifts["age_group"] += [-10, -7.5, -5.5, -3.5, -2.5]

    def hazard(part: slice) -> np.ndarray:
        young = 0.1 * np.minimum(np.arange(103) - AGE_KNOTS[0], 0)
        curve = np.interp(np.arange(103), AGE_KNOTS, shifts["age_group"].round(3)) + young
        others = sum(shifts[f].round(3)[groups[f][part]] for f in ("residence", "sex", "region"))
        return np.exp(log_risk[part] + curve[age[part]] + others)

    sample = slice(min(len(rows), 150_000))
    for _ in range(12):
        for name, target in targets.items():
            chances = -np.expm1(-hazard(sample) * reached[sample]) * len(rows) / sample.stop
            expected = np.bincount(groups[name][sample], chances, len(target))
            shifts[name] += np.log(target.to_numpy() / np.maximum(expected, 1e-6)).clip(-1, 1)
    quantile = random.exponential(size=len(rows)) / hazard(slice(None))
    delay, dies = np.full(len(rows), np.inf), quantile < 1
    delay[dies] = np.floor(DELAY_MEDIAN * np.exp(DELAY_SDLOG * special.ndtri(quantile[dies])))
    return delay


def _ct_values(
    sgtf: np.ndarray, variant: np.ndarray, missing: np.ndarray, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """Ct values that imply each status. A tenth of missing statuses are tests with a high Ct."""
    size = len(sgtf)
    level = 10 + 19.4 * random.beta(3.2 - 0.6 * variant, 3)
    weak = np.where(random.random(size) < 0.104, random.uniform(30.5, 37, size), np.nan)
    level = np.where(missing, weak, level)
    ct = {name: level + random.uniform(-0.4, 0.4, size) for name in ("ct_orf1ab", "ct_n", "ct_s")}
    ct["ct_s"] *= ~sgtf
    return {name: values.round(1).astype(np.float32) for name, values in ct.items()}


def community(size: int | None = None, seed: int = 0, escape: float = 1) -> Dataset:
    """Positive tests from August 2020 to February 2021, in which the variant's hazard ratio is 1.5.

    About `size` eligible tests fall from 1 November to 14 February; by default, the paper's
    2,245,263. A small cohort has fewer areas, so that its strata still hold comparisons. `seed`
    fixes the draws, and `escape` multiplies the odds of the variant in those with any immunity.
    """
    random = np.random.default_rng([seed, 1])
    counts = margins(published("davies_tests"), "status", "tests")
    everyone = {factor: table.sum(axis=1) for factor, table in counts.items()}
    full = everyone["sex"].sum()
    volume, place_odds, person_odds = _volume_and_missingness(counts)
    growth, variant_share, _ = variant_growth(DATES)
    places = _places(volume, random)
    if size and size < full / 4:
        places = places.groupby("region").head(max(round(LTLAS * size / full / 3.5), 2))
        places["share"] /= places.groupby("region")["share"].transform("sum")
    cells = places[["share"]].to_numpy() * volume[places["region"]]
    total = round((size or full) * 1.0087 * volume.sum() / volume[:, START : CUTOFF + 1].sum())
    place, day = np.divmod(draw(cells, total, random), len(DATES))
    region = places["region"].to_numpy()[place]
    band, home = np.divmod(draw(_people(counts), total, random), 3)
    skew = random.random(total) ** np.array([0.55, 1, 1.2, 1.25, 2])[band]
    rows = pd.DataFrame(
        {
            "id": np.arange(1, total + 1),
            "date": DATES[day],
            "age": np.floor(AGE_EDGES[band] + np.diff(AGE_EDGES)[band] * skew),
            "sex": draw_level(everyone["sex"], total, random),
            "area": numbered("District", places.index.to_numpy()[place]),
            "upper_area": numbered("County", places["upper"].to_numpy()[place]),
            "region": pd.Categorical.from_codes(region, list(growth.index)),
            "imd": 1.0 + draw(np.repeat(everyone["imd_group"].to_numpy(), 2), total, random),
            "ethnicity": draw_level(everyone["ethnicity"], total, random),
            "residence": pd.Categorical.from_codes(home, list(everyone["residence"].index)),
        }
    )
    screened = random.random(total) < np.array([0.12, 0.7, 0.2])[home]
    rows["asymptomatic"] = pd.Categorical.from_codes(screened.astype(np.int8), ["No", "Yes"])
    invented = np.random.default_rng([seed, 1, 1])
    protection = add_immunity(rows, DATES[-1], invented)
    share, odds = variant_share[region, day], np.where(protection < 0, escape, 1)
    variant = random.random(total) < share * odds / (1 + share * (odds - 1))
    sgtf = variant | (random.random(total) < growth["false_positive"].to_numpy()[region])
    missing = random.logistic(size=total) < place_odds[region, day] + person_odds[band, home]
    rows = rows.assign(**_ct_values(sgtf, variant, missing, random))

    log_risk = protection + places["risk"].to_numpy()[place]
    log_risk += 0.3 * (rows["sex"] == "Male").to_numpy() - 0.05 * rows["imd"].to_numpy()
    death = day + _death_delays(rows, log_risk + np.log(HAZARD_RATIO) * variant, day, random)
    registered = death + np.floor(random.exponential(REGISTRATION_MEAN_DAYS, total)) < len(DATES)
    rows["death_date"] = DATES[np.where(registered, death, 0).astype(int)].where(registered)
    rows["certified"] = np.where(registered, random.random(total) < 0.88, np.float32("nan"))
    add_care(rows, variant, log_risk, DATES[-1], invented)
    truth = {outcome: ratio for outcome, (_, ratio) in CARE.items()}
    truth |= dict.fromkeys(["death", "hazard_ratio"], HAZARD_RATIO)
    for name, value, rate in ERRORS:
        rows.loc[random.random(total) < rate, name] = value
    by_date = np.argsort(day.astype(np.int16), kind="stable")
    return Dataset(taken(rows, by_date), "simulated", truth=truth)
