"""`html/estimates`: a build's results as its pages show them, in a folder that may be shared."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

import pandas as pd

from helpers.results.estimate import INTERVAL, published_figures
from helpers.results.files import FIELDS, read_records, write_records
from helpers.results.rule import RANGE, write_verdicts
from helpers.study import ABOUT


def write_estimates(results: Path, verdicts: pd.DataFrame, folder: Path, threshold: int) -> None:
    """Copy the `results`, under the small-count rule if there is a `threshold`."""
    files = sorted(path.name for path in results.glob("*.csv"))
    if threshold > 1:
        names = [name.removesuffix(".csv") for name in files]
        write_records(read_records(results).as_shown(), folder, names)
        (folder / "verdict.csv").unlink()
        for columns in (["estimate", *RANGE], INTERVAL):
            short = map(published_figures, verdicts[columns].to_numpy(float).tolist())
            verdicts = verdicts.assign(**pd.DataFrame(short, columns=columns).to_dict("list"))
        write_verdicts(verdicts, folder / "verdict.csv")  # with its further columns
    else:
        shutil.copytree(results, folder, dirs_exist_ok=True)
    about = json.loads((results / ABOUT).read_bytes())
    about |= {"rounded_to": max(threshold, 1), "files": [*files, FIELDS]}
    text = json.dumps(about, indent=2, ensure_ascii=False) + "\n"
    (folder / ABOUT).write_bytes(text.encode())


def written_by_a_build(folder: Path) -> list[Path]:
    """The files that a folder of estimates lists as its own. Git may have put them there."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        listed = {ABOUT, *json.loads((folder / ABOUT).read_bytes())["files"]}
        return [path for path in folder.iterdir() if path.name in listed and path.is_file()]
    return []
