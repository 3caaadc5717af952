"""Columns that the design lacks, and that predict both the lineage and the outcome."""

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.cohorts.designs import linked_conditions
from helpers.data.reading.unnamed import UNNAMED
from helpers.recipes.fits import Fit

OURS = ["sex", "ethnicity", "residence", "imd", "imd_quintile", "comorbidities", "comorbidity"]
MOST_LEVELS, MOST_SUSPECTS, LEVEL = 12, 10, 0.01
SELDOM, NEARLY_ALL = 0.02, 0.95


def _codes(column: pd.Series) -> np.ndarray:
    """Numbers by their fifths, and labels with the rarest as one. The commonest is 0."""
    if column.dtype == "category" and len(column.cat.categories) > MOST_LEVELS:
        numbers = pd.to_numeric(column.cat.categories.astype(str), errors="coerce")
        if numbers.notna().all():
            column = pd.Series(np.append(numbers, np.nan)[column.cat.codes])
    if column.dtype == "category":
        codes = column.cat.codes.to_numpy(np.int64) + 1
    else:
        edges = np.unique(column.quantile([0.2, 0.4, 0.6, 0.8]))
        codes = np.where(column.isna(), 0, 1 + np.searchsorted(edges, column))
    rank = np.argsort(np.argsort(-np.bincount(codes), stable=True))
    return rank.clip(max=MOST_LEVELS - 1)[codes]


def _chance(codes: np.ndarray, residual: np.ndarray) -> float:
    """The P value for the levels of `codes` having the same mean `residual`."""
    people = np.bincount(codes)
    sums, squares = (np.bincount(codes, each)[people > 0] for each in (residual, residual**2))
    variance = np.maximum(squares, people[people > 0] * residual.var() / 2) + 1e-12
    statistic = (sums**2 / variance).sum() - sums.sum() ** 2 / variance.sum()
    return float(special.chdtrc(max(len(sums) - 1, 1), max(statistic, 0)))


def _explained(codes: np.ndarray, residual: np.ndarray, marked: np.ndarray) -> bool:
    """Whether the column says over again who is `marked`, as a clade does the lineage."""
    share = np.bincount(codes, marked) / np.maximum(np.bincount(codes), 1)
    return bool(((marked - share[codes]) ** 2).sum() < (1 - NEARLY_ALL) * (residual**2).sum())


def suspects(fit: Fit) -> dict[str, pd.Categorical]:
    """Each such column of a `fit`'s people, in a few levels, by its name in the file.

    One that only restates the lineage is none. Nor is one that is filled in only for the badly ill,
    as a ward is: that is part of the outcome.
    """
    rows, design = fit.people.rows, fit.design
    ours = [*OURS, *linked_conditions(fit.study, rows)]
    names = [name for name in rows if name in ours or UNNAMED in name]
    held = {*design.columns, *design.strata}
    held |= {"comorbidities"} if "comorbidity" in held else set()
    if not (names := [name for name in names if name not in held]):
        return {}
    stratum, weight = design.stratum(rows), np.asarray(rows.get("weight", 1.0))

    def residual(values: pd.Series, risk: np.ndarray) -> np.ndarray:
        seen, risk = values.to_numpy(float) * weight, risk * weight
        return seen - risk * (np.bincount(stratum, seen) / np.bincount(stratum, risk))[stratum]

    variant, response = rows["variant"].to_numpy(float), rows.get("stay_days", rows["event"])
    score = fit.score.fillna(0).to_numpy()[fit.positions]
    by_lineage = residual(rows["variant"], np.ones(len(rows)))
    # A column that only goes with age, say, tells nothing more of the lineage than the design does.
    by_lineage -= (
        pd.Series(by_lineage).groupby(_codes(pd.Series(score))).transform("mean").to_numpy()
    )
    by_outcome = residual(response, np.exp(score.clip(-20, 20)) * fit.ratio.estimate**variant)
    ill = (
        rows["event"] | ("outcome_date" not in rows and rows.get("was_admitted", False))
    ).to_numpy()
    found = {}
    for name in names:
        codes = _codes(rows[name])
        chance = max(_chance(codes, by_lineage), _chance(codes, by_outcome))
        if chance >= LEVEL or _explained(codes, by_lineage, variant):
            continue
        unusual = codes != np.bincount(codes[~ill], minlength=1).argmax()
        if unusual[~ill].mean() < SELDOM * unusual[ill].mean():
            continue
        found[chance, name.removeprefix(UNNAMED)] = pd.Categorical(codes)
    return {key[1]: found[key] for key in sorted(found)[:MOST_SUSPECTS]}


def with_suspects(fit: Fit) -> tuple[Fit, list[str]]:
    """A `fit` with the columns that it lacks and that may confound it; and their names."""
    found = suspects(fit)
    coded = {f"suspect_{n}": each for n, each in enumerate(found.values())}
    return fit.varied(fit.design.adding(*coded), **coded) if found else fit, list(found)
