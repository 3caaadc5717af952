"""How each stay ended, where its outcome, the date of death and later stays may disagree."""

import pandas as pd

from helpers.data.dataset import repeats

AFTER_DISCHARGE_DAYS, AFTER_TEST_DAYS = 14, 90


def _several(rows: pd.DataFrame) -> pd.DataFrame:
    """The stays of patients who have more than one, in order."""
    several = rows[repeats(rows["id"])] if "id" in rows else rows[:0].assign(id=0)
    return several.dropna(subset="admission_date").sort_values(["admission_date", "outcome_date"])


def _end(rows: pd.DataFrame, which: pd.Series, outcome: str, on: pd.Series) -> int:
    if count := int(which.sum()):
        which = which.reindex(rows.index, fill_value=False)
        rows["outcome"] = rows["outcome"].mask(which, outcome)
        rows["outcome_date"] = rows["outcome_date"].mask(which, on)
    return count


def _by_death_date(rows: pd.DataFrame, tested: pd.Series, again: pd.Series) -> dict[str, int]:
    """The register's date of death overrules the hospital's record."""
    death = rows["death_date"].copy()
    death[again.index[again <= death[again.index]]] = pd.NaT  # it belongs to the later stay
    dead = rows[(death >= rows["admission_date"]).to_numpy()].filter(regex="^(outcome|death_|admi)")
    outcome, left, day = dead["outcome"], dead["outcome_date"], dead["death_date"]
    after, in_time = (day - left).dt.days, (day - tested[dead.index]).dt.days <= AFTER_TEST_DAYS
    discharged = (outcome == "discharge") & (left >= dead["admission_date"])
    unended = (outcome == "censored") | outcome.isna()
    undated = left.isna() & ((day - dead["admission_date"]).dt.days <= AFTER_TEST_DAYS)
    soon = discharged & after.between(0, AFTER_DISCHARGE_DAYS) & in_time
    sooner = (outcome == "death") & ~(after >= 0)
    rules = {
        "Died within 14 days of discharge, counted as a death": soon,
        "Date of death before the discharge: counted as a death that day": discharged & (after < 0),
        "Death with a later outcome date or none: dated by its date of death": sooner,
        "Censored or no outcome, but a date of death: counted as a death": unended
        & ((after <= 0) | undated),
    }
    counts = {k: _end(rows, which, "death", death) for k, which in rules.items() if which.any()}
    return {next(iter(rules)): 0} | counts


def settle_outcomes(
    rows: pd.DataFrame, tested: pd.Series
) -> tuple[dict[str, int], tuple[str, ...]]:
    """Complete `outcome` and `outcome_date`. Returns a count of each change, and any caution."""
    several = _several(rows)
    again = several.groupby("id")["admission_date"].shift(-1).dropna()
    amended, cautions = dict[str, int](), []
    if several["id"][several["outcome"] == "death"].duplicated().any():
        cautions.append(
            "**One `id` has more than one death.** Each is counted, as if they were different "
            "patients."
        )
    last = rows[["admission_date", "outcome_date"]].max().max()
    if "death_date" in rows:
        unended = rows["outcome"] != "discharge"
        amended |= _by_death_date(rows, tested, again)
        last = max(last, rows["outcome_date"].where(unended).max())
    ongoing = (rows["outcome"] == "censored") & rows["outcome_date"].isna()
    followed = _end(rows, ongoing, "censored", last)
    first = {"Still in hospital with no date, followed to the file's last date": followed}
    return first | amended, tuple(cautions)
