"""What a build knows, as records: its results and its checks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from helpers.results.estimate import INTERVAL, Counts, Estimate, Noise, Scale, published_figures

Comparison = Literal["people", "areas", ""]
Status = Literal["passed", "failed", "not_made"]
OUTCOMES = {
    "death": "Death after a positive test",
    "admission": "Admission after a positive test",
    "attendance": "Emergency attendance after a positive test",
    "icu": "Intensive care after a positive test",
    "hospital_death": "Death after admission",
    "hospital_icu": "Intensive care after admission",
}
SHORT_NAMES = {
    "death": "death",
    "admission": "admission to hospital",
    "attendance": "emergency care",
    "icu": "intensive care",
    "hospital_death": "death once in hospital",
    "hospital_icu": "intensive care once in hospital",
}
HOW_SURE = "how_sure"  # the chapter that shows the checks on individual records
FOR = ".for."  # it joins an id to the variant that it is of, for any variant but the first
RATIO_OF = {"death": "cfr", "admission": "chr", "hospital_death": "hfr"}


def id_for(id_: str, variant: str) -> str:
    return f"{id_}{FOR}{variant}" if variant else id_


@dataclass(frozen=True)
class Result:
    """A row of a result file, and what it means.

    `analysis` is its part in the answer for its `outcome`, and `comparison` is what it compares.
    `period` has the first and last dates of its data. `variant` is blank for the study's first. If
    it `follows_main`, its outcome is the study's main one, whatever that was. `about` says how it
    was fitted, and lists which of that is `withheld`. Under the small-count rule, `shown` is all
    that may be published of its value, if anything.
    """

    id: str
    label: str
    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    source: str = ""
    outcome: str = ""
    comparison: Comparison = ""
    analysis: str = ""
    scale: Scale = "ratio"
    noise: Noise = "none"
    converged: bool = True
    counts: Counts = Counts()  # noqa: RUF009
    period: tuple[str, ...] = ()
    variant: str = ""
    follows_main: bool = False
    about: Mapping[str, Any] = field(default_factory=dict)
    shown: Estimate | None = None

    @property
    def null(self) -> float:
        """The value that means no effect, if there is one."""
        return {"ratio": 1, "figures": 0}.get(self.scale, math.nan)

    @property
    def value(self) -> Estimate:
        facts = {name: getattr(self, name) for name in ("scale", "noise", "converged", "counts")}
        return Estimate(self.estimate, self.lower, self.upper).described(**facts)


@dataclass(frozen=True)
class Check:
    """Whether a check `failed`, what it `measured` by name, and the `limit` that it was held to.

    `failed` is None if it could not be made. A `grave` failure could alone overturn an answer,
    unless the `way` in which it would move the ratio, "up" or "down", only strengthens that.

    A page fills in the rest. The check has a `name`, bears on an `outcome` by one `comparison`,
    and stands in a `chapter` with data from a `source`. In words it has its `finding`, the
    `rule` by which it fails, and the `doubt` that a failure leaves a lay reader with. Its `variant`
    is blank for the study's first.
    """

    failed: bool | None
    measured: Mapping[str, Any] = field(default_factory=dict)
    limit: Any = None
    grave: bool = False
    way: str = ""
    name: str = ""
    outcome: str = ""
    comparison: str = ""
    chapter: str = ""
    source: str = ""
    finding: str = ""
    rule: str = ""
    doubt: str = ""
    variant: str = ""

    def strengthens(self, word: str) -> bool:
        """Whether its fault could only have hidden some of the effect that a `word` names."""
        return (self.way, word) in [("up", "higher"), ("down", "lower")]

    def overturns(self, word: str) -> bool:
        """Whether it could alone be the reason for a `word`."""
        return bool(self.failed and self.grave) and not self.strengthens(word)

    @property
    def id(self) -> str:
        id_ = ".".join(filter(None, ["checks", self.comparison, self.outcome, self.name]))
        return id_for(id_, self.variant)

    @property
    def anchor(self) -> str:
        """Its place in its chapter's page."""
        return self.id.replace(".", "-")

    @property
    def status(self) -> Status:
        """Passed, failed or not made."""
        return "not_made" if self.failed is None else "failed" if self.failed else "passed"


@dataclass
class Records:
    """Results and checks, each by its id."""

    results: dict[str, Result] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Iterable["Records"]) -> "Records":
        whole = cls()
        for part in parts:
            whole.results |= part.results
            whole.checks |= part.checks
        return whole

    def find(self, outcome: str, *analyses: str) -> Result | None:
        """An outcome's result from the first of these `analyses` that has one."""
        own = {
            r.analysis: r for r in self.results.values() if r.outcome == outcome and not r.variant
        }
        return next((own[name] for name in analyses if name in own), None)

    def of_variant(self, variant: str) -> "Records":
        """One variant's, as if it were the only one."""
        return Records(
            {
                id_: replace(each, variant="")
                for id_, each in self.results.items()
                if each.variant == variant
            },
            {i: replace(c, variant="") for i, c in self.checks.items() if c.variant == variant},
        )

    @property
    def main_outcome(self) -> str | None:
        """That of the results which follow the study's main outcome, if there are any."""
        return next((each.outcome for each in self.results.values() if each.follows_main), None)

    def gated(self) -> "Records":
        """Those of a study under the small-count rule, with only the values that may be shown."""
        shown = {i: replace(r, **r.shown._asdict()) for i, r in self.results.items() if r.shown}
        return Records(shown, self.checks)

    def as_shown(self) -> "Records":
        """The same as they may be published: with rounded counts, few figures, and nothing more."""
        results = {}
        for id_, each in self.results.items():
            # A verdict repeats a model's estimate.
            verdict = Estimate(*each.value) if each.analysis == "verdict" else None
            if shown := each.shown or verdict:
                values: dict[str, Any] = Estimate(*published_figures(shown))._asdict()
                private = ["withheld", *each.about.get("withheld", [])]
                about = {key: value for key, value in each.about.items() if key not in private}
                results[id_] = replace(each, **values, counts=shown.counts, about=about, shown=None)
        return Records(results, {id_: replace(c, measured={}) for id_, c in self.checks.items()})

    @property
    def frame(self) -> pd.DataFrame:
        """The results by id, as a frame of estimates with their sources."""
        rows = {
            id_: each.value._asdict()
            | each.value.facts
            | {"label": each.label, "source": each.source}
            for id_, each in self.results.items()
        }
        frame = pd.DataFrame.from_dict(rows, "index") if rows else pd.DataFrame(columns=INTERVAL)
        return frame.rename_axis("id")

    @property
    def are_private(self) -> bool:
        """Whether these are the exact results of a study under the small-count rule."""
        return any(each.shown for each in self.results.values())

    def of_sources(self, *sources: str) -> "Records":
        return Records(
            {id_: each for id_, each in self.results.items() if each.source in sources},
            {id_: each for id_, each in self.checks.items() if each.source in sources},
        )
