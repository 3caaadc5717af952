"""Score the methods on studies with a known answer, and store that with the code's digest."""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

from helpers import data, models
from helpers.data.scores import DIGESTS, FOLDER, digest
from validation import areas, intervals, records, track_record

WORDS: dict[str, Any] = {"records": records, "areas": areas}
SETS = [*WORDS, "intervals", "track_record"]
EFFECTS = 1.7, 0.5


def score_words(
    name: str, studies: int, effects: int, workers: int, dask: str | None
) -> pd.DataFrame:
    """For each scenario, so many `studies` with no effect, and `effects` with each true one."""
    scenarios, score = WORDS[name].SCENARIOS, WORDS[name].score
    truths = [(1.0, seed) for seed in range(studies)]
    truths += [(truth, studies + seed) for truth in EFFECTS for seed in range(effects)]
    keys = [(scenario, *each) for scenario in scenarios for each in truths]
    found, failed = models.fit_each(
        lambda key: score(scenarios[key[0]], *key[1:]),
        keys,
        name,
        workers=workers,
        dask_scheduler=dask,
    )
    for key, why in failed.items():
        raise SystemExit(f"{key} could not be scored: {why}")
    rows = [{"scenario": k[0], "truth": k[1]} | row for k, each in found.items() for row in each]
    return _tallied(pd.DataFrame(rows))


def run(name: str, asked: argparse.Namespace) -> pd.DataFrame:
    study = data.load_study(asked.study)
    dask = asked.dask or study.dask_scheduler
    if name == "intervals":
        return intervals.score(study, asked.workers, dask)
    if name == "track_record":
        return track_record.score(study.seed, asked.workers)
    return score_words(name, asked.studies, asked.effects, asked.workers, dask)


def _tallied(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each kind of answer, with how many `studies` gave it. A risk is its median."""
    risks = rows.filter(like="risk_")
    typical = risks.groupby([rows["scenario"], rows["truth"]]).transform("median").round(3)
    rows = rows.drop(columns=risks.columns).join(typical)
    return rows.groupby(list(rows), dropna=False, sort=False).size().reset_index(name="studies")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("make validate", description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}; by default all")
    parser.add_argument(
        "--studies", type=int, default=100, help="for each scenario, with no effect"
    )
    parser.add_argument("--effects", type=int, default=20, help="with a ratio of 1.7, and of 0.5")
    parser.add_argument("--study", default="alpha", help="for its `calibration_replicates`")
    parser.add_argument("--workers", type=int, default=-1, help="by default, every core")
    parser.add_argument("--dask", metavar="ADDRESS", help="a Dask scheduler, to run them there")
    parser.add_argument("--out", type=Path, default=FOLDER, help="by default, where the book reads")
    asked = parser.parse_args(arguments)
    if unknown := set(asked.sets) - set(SETS):
        parser.error(f"there is no set {min(unknown)}; choose from {', '.join(SETS)}")
    asked.out.mkdir(parents=True, exist_ok=True)
    for name in asked.sets or SETS:
        code, path = digest(name), asked.out / DIGESTS
        found = run(name, asked)
        found.to_csv(
            asked.out / f"{name}.csv", index=False, lineterminator="\n", float_format="%.8g"
        )
        digests = json.loads(path.read_bytes()) if path.exists() else {}
        path.write_text(
            json.dumps(digests | {name: code}, indent=2, sort_keys=True) + "\n", "ascii"
        )
        print(f"Wrote {asked.out / name}.csv")


if __name__ == "__main__":
    main()
