"""The headline estimates of the designs, with nothing simulated among them."""

import pandas as pd

DEATH, ADMISSION, IN_HOSPITAL = (
    "Death after a positive test",
    "Admission after a positive test",
    "Death after admission",
)
# The outcome, the label, and the ids that can supply it, the most preferred first.
HEADLINES = [
    (DEATH, "People: hazard ratio", ["cox.sgtf"]),
    (DEATH, "People: hazard ratio, corrected", ["misclassification.pvoc.ipw"]),
    (DEATH, "Coarse strata: rate ratio", ["descriptives.published.rate_ratio"]),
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
