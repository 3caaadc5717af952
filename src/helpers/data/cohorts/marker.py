"""Which rows carry the variant's marker, from a status, Ct values or a lineage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.data.dataset import Dataset
from helpers.data.reading import lineages
from helpers.data.reading.schema import CT
from helpers.errors import InputError
from helpers.study import Study

NOT_DETECTED = 40  # a Ct of this or more, or of 0, means that the target did not amplify


def sgtf_from_ct(rows: pd.DataFrame, limit: float) -> np.ndarray:
    """1 if only the S gene failed, 0 if all three targets amplified early, and otherwise blank."""
    orf1ab, n, s = (rows[name].to_numpy() for name in CT)
    strong = (orf1ab > 0) & (orf1ab < limit) & (n > 0) & (n < limit)
    failed = (s == 0) | (s >= NOT_DETECTED)
    return np.where(strong & (failed | (s < limit)), failed, np.float32("nan"))


def _sides(lineage: pd.Series, study: Study) -> np.ndarray:
    """The side of each label, and last that of a blank."""
    key = lineages.load_key(study)
    return np.array([*(lineages.side(each, study, key) for each in lineage.cat.categories), ""])


def _by_lineage(lineage: pd.Series, study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Each row's `variant`, and whether it is typed, as a third lineage is too."""
    sides, codes = _sides(lineage, study), lineage.cat.codes
    status = np.select([sides == "variant", sides == "reference"], [1, 0], np.nan)
    typed = np.isin(sides, ["variant", "reference", "neither"])
    return status.astype(np.float32)[codes], typed[codes]


def _require_a_variant(lineage: pd.Series, study: Study) -> None:
    """One of several may be yet to come. If none is there, the patterns are likely to be wrong."""
    if not any("variant" in _sides(lineage, each) for each in study.each_variant):
        key = "`variants`" if study.variants else f"`variant_lineages` {study.variant_lineages}"
        raise InputError(f"No lineage matches {key}.")


def has_status(rows: pd.DataFrame, study: Study) -> np.ndarray:
    """Which rows have a result of the kind that marks the study's variant."""
    by_lineage = study.variant_marker == "lineage"
    known = rows.filter(["lineage" if by_lineage else "sgtf"]).notna().any(axis=1).to_numpy()
    if not by_lineage and set(CT) <= set(rows):
        known = known | np.isfinite(sgtf_from_ct(rows, study.ct_limit))
    return known


def with_status(tests: Dataset, study: Study) -> Dataset:
    """Add `variant`: 1 with the marker, 0 without, and blank if not known."""
    rows, amended = tests.rows.copy(deep=False), {}
    if study.variant_marker == "lineage":
        _require_a_variant(rows["lineage"], study)
        rows["variant"], rows["is_typed"] = _by_lineage(rows["lineage"], study)
        unnamed = rows["lineage"].notna() & rows["variant"].isna()
        amended["Typed as neither of the two groups in this comparison"] = unnamed.sum()
    else:
        given = rows["sgtf"] if "sgtf" in rows else pd.Series(np.nan, rows.index, np.float32)
        sgtf = given
        if set(CT) <= set(rows):
            sgtf = given.where(given.notna(), sgtf_from_ct(rows, study.ct_limit))
            amended["Status derived from Ct values"] = sgtf.count() - given.count()
        rows["variant"] = sgtf if study.variant_marker == "sgtf" else 1 - sgtf
    return tests.noting(amended, rows)


def statuses(rows: pd.DataFrame, study: Study) -> pd.Categorical:
    """`variant` as labels."""
    codes = rows["variant"].fillna(2).to_numpy(np.int8)
    return pd.Categorical.from_codes(codes, [*study.groups, "Missing"])


def is_typed(rows: pd.DataFrame) -> pd.Series:
    """Which of the `rows` have a result: the variant, its reference or some third lineage."""
    return rows["is_typed"] if "is_typed" in rows else rows["variant"].notna()


def for_variant(found: Dataset, study: Study) -> Dataset:
    """What was `found` for the first of the `variants`, as it stands for the study's own."""
    if study.variant_id and "variant" in found.rows:
        found = with_status(found, study)
        found.rows["status"] = statuses(found.rows, study)

    def own(sentences: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(s for s in sentences if getattr(s, "variant", "") in ("", study.variant_name))

    return replace(found, cautions=own(found.cautions), doubts=own(found.doubts))
