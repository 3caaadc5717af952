"""One word for each outcome, by rule, from a build's results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from helpers.environment.settings import NOT_CHOSEN
from helpers.results.estimate import INTERVAL
from helpers.results.files import COLUMNS, results_csv
from helpers.study import Kind, Study

Interval = Sequence[float]
SIMILAR = 0.8, 1.25
OUTCOMES = {
    "death": "Death after a positive test",
    "admission": "Admission after a positive test",
    "attendance": "Emergency attendance after a positive test",
    "icu": "Intensive care after a positive test",
    "hospital_death": "Death after admission",
}
RATIO_OF = {"death": "cfr", "admission": "chr", "hospital_death": "hfr"}


def word(ratio: Interval | None) -> str:
    """What one ratio's interval says: similar, higher, lower or unsettled."""
    if ratio is None:
        return "unsettled"
    _, lower, upper = ratio
    if SIMILAR[0] <= lower and upper <= SIMILAR[1]:
        return "similar"
    return "higher" if lower > 1 else "lower" if upper < 1 else "unsettled"


def verdict(
    people: Interval | None = None,
    with_weeks: Interval | None = None,
    without_weeks: Interval | None = None,
) -> str:
    """The rule: individual records decide; without them, areas do if their two models agree."""
    if people is not None:
        return word(people)
    if word(with_weeks) == word(without_weeks):
        return word(with_weeks)
    return "unsettled"


def _of_people(outcome: str, estimates: pd.Series) -> str | None:
    """The id of the adjusted comparison of individual records, if there is one."""
    if outcome == "hospital_death":
        ids = ["hospital.variant.shr"]
    else:
        ids = [f"outcomes.{outcome}.{model}" for model in ("adjusted", "week_strata")]
        ids = [i for i in ids if estimates.get(i) == estimates.get(f"outcomes.{outcome}.headline")]
        ids += ["cox.sgtf"] if outcome == "death" else []
    return next((id_ for id_ in ids if id_ in estimates), None)


def _unread(outcome: str, study: Study, left_out: Mapping[str, str]) -> bool:
    """Whether the study has records that might speak to this outcome, in a chapter not run."""
    kind: Kind = "hospital" if outcome == "hospital_death" else "community"
    chapter = "hospital" if kind == "hospital" else "outcomes"
    return kind in study.own_files and left_out.get(chapter) == NOT_CHOSEN


def verdicts(
    results: pd.DataFrame,
    study: Study,
    published: pd.DataFrame | None = None,
    left_out: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """By outcome, the rows of verdict.csv, with each one's `design` and its `doubts`.

    `published` estimates stand in for those that the build lacks. `left_out` gives the reason for
    each chapter that did not run.
    """
    real = results[results["source"] != "simulated"]
    checks = real.filter(regex=r"^checks\.", axis=0)
    sound = real[~real["label"].astype(str).str.contains("not converged")].dropna(subset=INTERVAL)
    if published is not None:
        quoted = published.set_index("id").assign(source="published")
        sound = pd.concat([sound, quoted.drop(sound.index, errors="ignore")])

    def interval(id_: str | None) -> Interval | None:
        return sound.loc[id_, INTERVAL].tolist() if id_ in sound.index else None

    rows = {}
    for outcome, label in OUTCOMES.items():
        people = _of_people(outcome, sound["estimate"])
        areas = [f"population.split.{RATIO_OF.get(outcome)}.{m}_weeks" for m in ("with", "without")]
        said = verdict(*map(interval, [people, *areas]))
        basis = people or next((id_ for id_ in areas if id_ in sound.index), None)
        design = "people" if people else "areas" if basis else ""
        own = checks.filter(regex=rf"^checks\.{design or '[a-z]+'}\.{outcome}\.", axis=0)
        if not basis and own.empty:
            continue
        doubts = list(own["label"][own["estimate"] > 0])
        if own.empty:
            doubts = ["No check of it was run in this build."]
        if design == "areas" and _unread(outcome, study, left_out or {}):
            said = "unsettled"
            doubts.insert(0, "Your individual records outrank this, and their chapter was not run.")
        found = sound.loc[basis, [*INTERVAL, "source"]] if basis else own[["source"]].iloc[0]
        rows[outcome] = {"id": f"verdict.{outcome}", "label": label, **found.to_dict()}
        rows[outcome] |= {"verdict": said, "basis": basis or "", "design": design, "doubts": doubts}
    columns = [*COLUMNS, "verdict", "basis", "design", "doubts"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="outcome", dtype=str), columns)


def write_verdicts(found: pd.DataFrame, path: Path) -> None:
    """Write verdict.csv. Whatever an edited first page recorded there is kept."""
    extra = ["verdict", "basis"]
    rows = found[[*COLUMNS, *extra]]
    if path.exists():
        theirs = pd.read_csv(path, keep_default_na=False, na_values=dict.fromkeys(INTERVAL, ""))
        rows = pd.concat([rows, theirs.reindex(columns=rows.columns, fill_value="")])
    kept = rows.drop_duplicates("id").itertuples(index=False, name=None)
    path.write_text(results_csv(list(kept), extra), "utf-8", newline="")
