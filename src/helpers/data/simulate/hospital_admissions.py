"""Admissions whose margins follow Supplementary tables 1, 2, 9 and 10 of Kirwan et al. (2022)."""

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.cohorts import hospital as rules
from helpers.data.cohorts.immunity import status_from_doses
from helpers.data.dataset import Dataset, bands
from helpers.data.simulate.margins import draw, draw_level, margins, numbered, variant_growth
from helpers.data.sources import published

ENDINGS = ["death", "discharge", "censored"]
# What the paper does not tabulate is assumed.
AGE_EDGES = np.array([*rules.AGE_STARTS, 101])
TRUSTS_PER_REGION = 14
DEATH_MEDIAN, DEATH_SDLOG = 8.3, 0.85
CENSORING_PER_DAY = 0.0078
FIRST_DOSE_BY_AGE = [420, 230, 175, 100, 62, 36, 24]  # mean days after ROLLOUT
ROLLOUT = pd.Timestamp("2020-12-18")
# The paper has neither third doses nor the variant, so these are invented.
THIRD_DOSE_AFTER_DAYS, THIRD_DOSE_RATIO = 120, 0.4
VARIANT_RATIO, TYPED, TYPED_SHARE = 1.3, ("2020-10-01", "2021-03-31"), 0.6


def _by_month(prefix: str, months: pd.Index) -> np.ndarray:
    estimates = published("estimates").set_index("id")["estimate"]
    return estimates.reindex(f"hospital.{prefix}." + months).fillna(1).to_numpy()


def _months_by_age(counts: dict[str, pd.DataFrame], risks: np.ndarray) -> np.ndarray:
    """Admissions by month and age band: older in the months whose crude risk needs it.

    `risks` is the risk of death in each month and band.
    """
    months, ages = counts["month"], counts["age_group"]
    risk = (ages["death"] / (ages["death"] + ages["discharge"])).to_numpy()
    target, tilt = _by_month("hfr", months.index), np.zeros((len(months), 1))
    base = ages.sum(axis=1).to_numpy(float)
    for _ in range(200):
        mix = special.softmax(np.log(base) + tilt * risk, axis=1)
        tilt += 4 * (target - (mix * risks).sum(axis=1))[:, None]
        joint = mix * months.sum(axis=1).to_numpy()[:, None]
        base *= ages.sum(axis=1).to_numpy() / joint.sum(axis=0)
    return joint.round()


def _days_within_months(monthly: pd.Series) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """Every date, its month's position, and its share of that month along a smooth epidemic."""
    starts = pd.to_datetime(monthly.index)
    dates = pd.date_range(starts[0], starts[-1] + pd.offsets.MonthEnd())
    month = starts.searchsorted(dates, "right") - 1
    middles = (starts - starts[0]).days + 15
    level = np.interp(np.arange(len(dates)), [0, *middles], [0, *monthly])
    return dates, month, level / np.bincount(month, level)[month]


def _patients(
    counts: dict[str, pd.DataFrame], risks: np.ndarray, size: int, random: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    totals = {factor: table.sum(axis=1) for factor, table in counts.items()}
    dates, month_of_day, share = _days_within_months(totals["month"])
    cells = _months_by_age(counts, risks)[month_of_day] * share[:, None]
    day, band = np.divmod(draw(cells, size, random), len(AGE_EDGES) - 1)
    admitted, month = dates[day], month_of_day[day]
    frailty = pd.Series(band + random.normal(0, 1.7, size)).rank(pct=True).to_numpy()
    burden = np.searchsorted(totals["comorbidity"].cumsum() / totals["comorbidity"].sum(), frailty)
    charlson = np.array(rules.CHARLSON_STARTS)[burden] + (burden > 0) * random.integers(0, 2, size)
    recorded = random.random(size) < totals["comorbidity"].sum() / totals["sex"].sum()
    rows = pd.DataFrame(
        {
            "id": np.arange(1, size + 1),
            "admission_date": admitted,
            "specimen_date": admitted - pd.to_timedelta(random.poisson(2, size), "D"),
            "age": np.floor(AGE_EDGES[band] + np.diff(AGE_EDGES)[band] * random.random(size)),
            "sex": draw_level(totals["sex"][["Female", "Male"]], size, random),
            "ethnicity": draw_level(totals["ethnicity"], size, random),
            "region": draw_level(totals["region"].sort_index(), size, random),
            "imd_quintile": 1.0 + draw(totals["imd_quintile"], size, random),
            "charlson": np.where(recorded, charlson, np.nan),
            "route": draw_level(totals["route"], size, random),
        }
    )
    rows["onset_date"] = rows["specimen_date"] - pd.to_timedelta(random.poisson(3, size), "D")
    trusts = max(min(TRUSTS_PER_REGION, size // 15_000), 1)
    trust = trusts * rows["region"].cat.codes.to_numpy(int) + random.integers(0, trusts, size)
    rows["trust"] = numbered("Trust", trust)
    offered = np.maximum(np.array(FIRST_DOSE_BY_AGE)[band] + random.normal(0, 20, size), 14).round()
    accepted = random.random(size) < np.array([0, 0.25, 0.3, 0.6, 0.8, 0.85, 0.85])[band]
    rows["dose1_date"] = (ROLLOUT + pd.to_timedelta(offered, "D")).where(accepted)
    rows["dose2_date"] = rows["dose1_date"] + pd.to_timedelta(random.integers(56, 85, size), "D")
    third = rows["dose2_date"] + pd.Timedelta(days=THIRD_DOSE_AFTER_DAYS)
    rows["dose3_date"] = third.where((third <= dates[-1]) & (rows["id"] % 2 == 0))
    return rows, month, burden


def _log_hazard_ratio(rows: pd.DataFrame, burden: np.ndarray) -> np.ndarray:
    ratios = published("kirwan_hazard_ratios").set_index(["factor", "level"])
    table = ratios["estimate"].sort_index()
    status = status_from_doses(rows, rows["specimen_date"])
    by_dose = [*table["vaccination"][status.categories[:4]], THIRD_DOSE_RATIO]
    load = bands(pd.Series(rules.hospital_load(rows)), rules.LOAD_STARTS, "-100", touching=True)
    levels = {
        "sex": rows["sex"].array,
        "ethnicity": rows["ethnicity"].array,
        "imd_quintile": pd.Categorical.from_codes(rows["imd_quintile"].astype(int) - 1, [*"12345"]),
        "comorbidity": pd.Categorical.from_codes(burden, ["0", "1-2", "3-4", "5+"]),
        "load": load.array,
    }
    logs = [np.log(table[f][each.categories].to_numpy())[each.codes] for f, each in levels.items()]
    return np.sum(logs, axis=0) + np.log(by_dose)[status.codes]


def _add_variant(rows: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """Add `sgtf`. Return its hazard ratio over the week's mean, so that months keep theirs."""
    admitted = rows["admission_date"]
    _, shares, _ = variant_growth(pd.DatetimeIndex(admitted))
    variant = random.random(len(rows)) < shares.mean(axis=0)
    typed = admitted.between(*TYPED) & (random.random(len(rows)) < TYPED_SHARE)
    rows["sgtf"] = np.where(typed, variant, np.float32("nan"))
    ratio = pd.Series(np.where(variant, VARIANT_RATIO, 1))
    return (ratio / ratio.groupby(admitted.dt.to_period("W")).transform("mean")).to_numpy()


def _total_hazard(
    counts: dict[str, pd.DataFrame], log_ratio: np.ndarray, month: np.ndarray, band: np.ndarray
) -> np.ndarray:
    """Each patient's cumulative hazard of death, scaled to the published risk at their age."""
    hazard = np.exp(log_ratio) * _by_month("shr.month", counts["month"].index)[month]
    ages = counts["age_group"]
    target = (ages["death"] / (ages["death"] + ages["discharge"])).to_numpy()
    for _ in range(12):
        risk = pd.Series(-np.expm1(-hazard)).groupby(band).mean().reindex(range(len(target)))
        hazard *= (target / risk.to_numpy()).round(4)[band]
    return hazard


def hospital(size: int | None = None, seed: int = 0) -> Dataset:
    """Admissions from March 2020 to September 2021, drawn from `seed`.

    There are `size` of them; by default the paper's 259,727. Deaths follow a Fine-Gray model whose
    true hazard ratios are the published ones. The variant's is 1.3, among those admitted in the
    same week.
    """
    random, table = np.random.default_rng([seed, 2]), published("kirwan_outcomes")
    counts = margins(table, "outcome", "patients")
    size = size or int(counts["sex"].sum().sum())
    months, ages = counts["month"].index, counts["age_group"].index
    by_age = published("kirwan_monthly").query("factor == 'age_group' and measure == 'hfr'")
    by_age = by_age.pivot(index="month", columns="level", values="estimate")
    risks = by_age[ages].fillna(0).to_numpy()
    # A pilot cohort finds this model's own risks, to which the real one's age mix is fitted.
    for people in (100_000, size):
        rows, month, burden = _patients(counts, risks, people, random)
        band = np.searchsorted(AGE_EDGES, rows["age"], "right") - 1
        hazard = _total_hazard(counts, _log_hazard_ratio(rows, burden), month, band)
        found = pd.Series(-np.expm1(-hazard)).groupby([month, band]).mean().unstack()
        found = found.reindex(range(len(months)), columns=range(len(ages)))
        risks = found.fillna(0).to_numpy().round(4)
    hazard *= _add_variant(rows, np.random.default_rng([seed, 2, 1]))
    quantile = random.exponential(size=size) / hazard
    dies = quantile < 1
    to_death = DEATH_MEDIAN * np.exp(DEATH_SDLOG * special.ndtri(np.where(dies, quantile, 0.5)))
    usual = _by_month("stay_discharge", months)[month] * np.exp(0.22 * (band - 3.2))
    stay = np.round(np.where(dies, to_death, usual * random.lognormal(0, 0.95, size)))
    lost = np.floor(random.exponential(1 / CENSORING_PER_DAY, size))
    outcome = np.select([lost < stay, dies], [2, 0], 1)
    left = rows["admission_date"] + pd.to_timedelta(np.minimum(stay, lost), "D")
    # Some who die have gone home first, and are found through their date of death.
    at_home = (outcome == 0) & (stay >= 8) & (stay < 60) & (random.random(size) < 0.1)
    rows["outcome"] = pd.Categorical.from_codes(outcome + at_home, ENDINGS)
    rows["outcome_date"] = left - pd.to_timedelta(at_home * random.integers(1, 8, size), "D")
    rows["death_date"] = left.where(outcome == 0)
    return Dataset(rows, "simulated", truth={"variant": VARIANT_RATIO})
