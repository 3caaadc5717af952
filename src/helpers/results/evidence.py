"""The headline estimates of the designs, with nothing simulated among them."""

import pandas as pd

from helpers.results.rule import OUTCOMES, RATIO_OF

DEATH = OUTCOMES["death"]
PEOPLE, WEEKLY_DEATH = "People: hazard ratio", "outcomes.death.headline"
CORRECTED = ["misclassification.pvoc.by_stratum", "misclassification.pvoc.ipw"]
LEVELS = ("utla", "region")
AREAS = {
    "with week effects": ["split.{}.with_weeks"],
    "without week effects": ["split.{}.without_weeks"],
    "odds ratio, convolution": [f"convolution.{level}.adjusted.{{}}" for level in LEVELS],
    "risk ratio, fixed lag": [f"lag.{level}.adjusted.{{}}" for level in LEVELS],
}
# The outcome, the label, and the ids that can supply it, the most preferred first.
HEADLINES = [
    (DEATH, f"{PEOPLE}, weekly strata", [WEEKLY_DEATH]),
    (DEATH, PEOPLE, ["cox.sgtf"]),
    (DEATH, f"{PEOPLE}, corrected", CORRECTED),
    (DEATH, "Coarse strata: rate ratio", ["descriptives.published.rate_ratio"]),
    *(
        (OUTCOMES[outcome], PEOPLE, [f"outcomes.{outcome}.headline"])
        for outcome in ("admission", "attendance", "icu")
    ),
    (OUTCOMES["hospital_death"], "People: sub-distribution hazard ratio", ["hospital.variant.shr"]),
    *(
        (OUTCOMES[outcome], f"Areas: {label}", [f"population.{id_}".format(ratio) for id_ in ids])
        for outcome, ratio in RATIO_OF.items()
        for label, ids in AREAS.items()
    ),
]


def evidence(results: pd.DataFrame, published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each headline: this build's estimate unless simulated, or else the published one."""
    pools = [results[results["source"] != "simulated"]]
    # A file too small for daily strata is too small for the corrections, which use them.
    estimates = pools[0]["estimate"]
    weekly = estimates.get(WEEKLY_DEATH, 0) == estimates.get("outcomes.death.week_strata")
    pools[0] = pools[0].drop(CORRECTED if weekly else WEEKLY_DEATH, errors="ignore")
    if published is not None:
        pools.append(published.set_index("id").assign(source="published"))
    rows = []
    for outcome, label, ids in HEADLINES:
        found = [(id_, pool.loc[id_]) for pool in pools for id_ in ids if id_ in pool.index]
        for id_, row in found[:1]:
            values = row[["estimate", "lower", "upper", "source"]]
            rows.append(
                (id_, outcome, label, *values, "not converged" not in str(row.get("label")))
            )
    columns = ["id", "outcome", "label", "estimate", "lower", "upper", "source", "converged"]
    return pd.DataFrame(rows, columns=columns).set_index("id")
