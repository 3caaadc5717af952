"""The headline estimates of the designs, with nothing simulated among them."""

import pandas as pd

from helpers.results.estimate import INTERVAL, Counts
from helpers.results.records import OUTCOMES, Records
from helpers.results.rule import EVIDENCE, with_published

PEOPLE = "People: hazard ratio"
# Each headline's label, and the analyses that can supply it, the most preferred first.
FROM_AREAS = {
    "Areas: with week effects": ["with_weeks"],
    "Areas: without week effects": ["without_weeks"],
    "Areas: odds ratio, convolution": ["convolution.utla", "convolution.region"],
    "Areas: risk ratio, fixed lag": ["lag.utla", "lag.region"],
}


def _from_people(records: Records, outcome: str) -> dict[str, list[str]]:
    """A study has one ratio. Where it has none, there may be a paper's, and the paper's counts."""
    if own := records.find(outcome, "corrected"):
        return {f"People: {own.label.partition(':')[0].lower()}": ["corrected"]}
    false_markers = {f"{PEOPLE}, corrected": ["pvoc.by_stratum", "pvoc.ipw"]}
    return {PEOPLE: ["cox"], **false_markers, "Coarse strata: rate ratio": ["rate_ratio"]}


def evidence(records: Records, published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each headline: the one in `records` unless it is simulated, or else the `published` one."""
    ours = records.of_sources(*EVIDENCE)
    either, rows = with_published(ours, published), []
    for outcome, title in OUTCOMES.items():
        for label, analyses in (_from_people(ours, outcome) | FROM_AREAS).items():
            if found := ours.find(outcome, *analyses) or either.find(outcome, *analyses):
                facts = found.source, found.converged, *found.counts
                rows.append((found.id, title, label, *found.value, *facts))
    columns = ["id", "outcome", "label", *INTERVAL, "source", "converged", *Counts._fields]
    return pd.DataFrame(rows, columns=columns).set_index("id")
