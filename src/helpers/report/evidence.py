"""The headline estimates of the designs, with nothing simulated among them."""

import pandas as pd

DEATH, ADMISSION, IN_HOSPITAL = (
    "Death after a positive test",
    "Admission after a positive test",
    "Death after admission",
)
PEOPLE, WEEKLY_DEATH = "People: hazard ratio", "outcomes.death.headline"
CORRECTED = ["misclassification.pvoc.by_stratum", "misclassification.pvoc.ipw"]
# The outcome, the label, and the ids that can supply it, the most preferred first.
HEADLINES = [
    (DEATH, f"{PEOPLE}, weekly strata", [WEEKLY_DEATH]),
    (DEATH, PEOPLE, ["cox.sgtf"]),
    (DEATH, f"{PEOPLE}, corrected", CORRECTED),
    (DEATH, "Coarse strata: rate ratio", ["descriptives.published.rate_ratio"]),
    (ADMISSION, PEOPLE, ["outcomes.admission.headline"]),
    ("Emergency attendance after a positive test", PEOPLE, ["outcomes.attendance.headline"]),
    ("Intensive care after a positive test", PEOPLE, ["outcomes.icu.headline"]),
    (IN_HOSPITAL, "People: sub-distribution hazard ratio", ["hospital.variant.shr"]),
    *(
        (
            outcome,
            f"Areas: {label}",
            [f"population.{method}.{level}.adjusted.{ratio}" for level in ("utla", "region")],
        )
        for ratio, outcome in {"cfr": DEATH, "chr": ADMISSION, "hfr": IN_HOSPITAL}.items()
        for method, label in {
            "convolution": "odds ratio, convolution",
            "lag": "risk ratio, fixed lag",
        }.items()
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
