"""What counts by area would have said of real variants. It needs the public files."""

from typing import Any

import pandas as pd

from helpers import data, models, recipes, report
from helpers.models import Estimate, priors
from validation.area_words import area_words

FLU = "Influenza"
VARIANTS = ["Alpha", "Delta", "Omicron", FLU]
METHODS = ["lag", "convolution", "without_weeks", "with_weeks"]


def _summed(people: pd.DataFrame) -> pd.DataFrame:
    """A line list as counts for each state and day, which forget who was who."""
    states = people["region"].cat.categories
    days = pd.date_range(people["date"].min(), people["date"].max())
    every = pd.MultiIndex.from_product([states, days], names=["area", "date"])

    def count(rows: pd.DataFrame, day: str = "date") -> pd.Series:
        return rows.groupby(["region", day], observed=True).size().reindex(every, fill_value=0)

    columns = {"cases": count(people), "deaths": count(people, "death_date")}
    columns["variant"] = count(people[people["variant"] == 1])
    columns["other"] = count(people[people["variant"] == 0])
    return pd.DataFrame(columns).reset_index().astype({"area": "category"})


def _counts(variant: str, study: data.Study) -> data.Dataset:
    if variant == FLU:
        people = data.load(study, "community").rows
        return data.tidy_counts(data.Dataset(_summed(people), "real"), study)
    counts = data.load(study, "surveillance")
    if counts.source != "real":
        raise SystemExit("The track record needs the public files. Set SEVERITY_DATA.")
    return counts


def _effect(
    study: data.Study, counts: data.Dataset, ratio: str, model: Any, sampling: models.Sampling
) -> Estimate:
    """Each method as its chapter runs it, with nothing tuned to the variant."""
    window = study.population_start, study.population_end
    if model.endswith("weeks"):
        rows = data.split_series(counts, ratio, *window).rows
        return models.split_ratio(rows, data.USUAL_DELAYS[ratio], model).effect
    daily = data.daily_series(counts, ratio, "area", *window)
    if model == "convolution":
        series, prior = data.convolution_series(daily).rows, priors.convolution(ratio)
    else:
        rebuilt = data.lagged_series(daily, models.lag_correlations(daily.rows).idxmax()).rows
        series, prior = data.archived_weeks(study).get(("utla", ratio), rebuilt), priors.fixed_lag()
    return models.severity_ratio(series, model, "adjusted", prior, sampling).summary("effect")


def _rows(variant: str, seed: int) -> list[dict[str, Any]]:
    study, rows = data.load_study(variant.lower()), []
    counts, sampling = _counts(variant, study), models.Sampling(seed=seed)

    def add(event: str, model: str, found: Estimate) -> None:
        word = report.word(found if found.converged else None)
        place = {"variant": variant, "event": event, "model": model, "word": word}
        rows.append(place | found._asdict() | {"label": found.label, "converged": found.converged})

    for event, ratio in report.RATIO_OF.items():
        has_yardstick = event != "hospital_death" or variant == "Alpha"
        if not (has_yardstick and set(data.RATIOS[ratio]) <= set(counts.rows)):
            continue
        for model in METHODS:
            add(event, model, _effect(study, counts, ratio, model, sampling))
        series = data.split_series(counts, ratio, study.population_start, study.population_end)
        said = area_words(series.rows, ratio)
        for way in ("agreement", "rule"):
            rows.append({"variant": variant, "event": event, "model": way, "word": said[way]})
    if variant == FLU:
        add("death", "records", recipes.main_fit(study, "death").ratio)
    return rows


def score(seed: int, workers: int) -> pd.DataFrame:
    """Each method's estimate and word, for each variant and outcome."""
    found, failed = models.fit_each(
        lambda variant: _rows(variant, seed), VARIANTS, "track_record", workers=workers
    )
    for variant, why in failed.items():
        raise SystemExit(f"{variant} could not be scored: {why}")
    return pd.DataFrame([row for rows in found.values() for row in rows])
