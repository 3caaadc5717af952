"""A reference that was left open: what it is made of, and whether its parts differ in risk."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from helpers import models
from helpers.data import Comparison
from helpers.errors import AnalysisError, CannotSay
from helpers.models import Estimate
from helpers.recipes.correction import Corrected, correct


@dataclass(frozen=True, repr=False, eq=False)
class Mixture:
    """The reference group of a `corrected` ratio. A named one, or a marker's, has no parts."""

    corrected: Corrected

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each `part`'s share of the reference, with the commonest first."""
        rows = self.corrected.comparison.typed
        part = rows.get("reference_part", pd.Series(dtype="category")).rename("part")
        counts = part.value_counts(sort=False).loc[lambda found: found > 0]
        return models.shares(counts, pd.Series(counts.sum(), counts.index))

    def _with(self, variant: pd.Series) -> Comparison:
        comparison = self.corrected.comparison
        return replace(comparison, everyone=comparison.everyone.assign(variant=variant))

    @cached_property
    def ratios(self) -> dict[str, Estimate]:
        """Each part against the rest of the reference, by the same model, if it has the events."""
        rows, found = self.corrected.comparison.everyone, {}
        for name in self.shares.index[: 1 if len(self.shares) == 2 else None]:
            is_part = (rows["reference_part"] == name).astype("float32")
            comparison = self._with(is_part.where(rows["variant"] == 0))
            if comparison.events.min() >= self.corrected.assumed.fewest_events:
                with suppress(AnalysisError):
                    found[name] = self.corrected.fit.refitted(comparison)
        if not found:
            raise CannotSay("the parts of the reference have too few events")
        return found

    @cached_property
    def against_commonest(self) -> Corrected:
        """The variant's corrected ratio, with the commonest part alone as the reference."""
        rows = self.corrected.comparison.everyone
        kept = (rows["variant"] == 1) | (rows["reference_part"] == self.shares.index[0])
        return correct(self._with(rows["variant"].where(kept)), self.corrected.assumed)
