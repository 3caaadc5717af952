"""`severity init`: a commented study file, and small simulated inputs that show each format."""

from pathlib import Path

import pandas as pd

from helpers.data import simulate
from helpers.data.community import sgtf_from_ct
from helpers.errors import InputError
from helpers.files import BOOK_ROOT, write_atomically


def _examples() -> dict[str, pd.DataFrame]:
    tests = simulate.community(40_000).rows
    tests.insert(2, "sgtf", sgtf_from_ct(tests, 30))
    areas = simulate.areas(14).rows
    counts = areas.groupby(["date", "region"], observed=True)[["sgtf", "non_sgtf"]].sum()
    return {
        "community": tests,
        "hospital": simulate.hospital(8_000).rows,
        "surveillance": areas,
        "sgtf_counts": counts.reset_index(),
    }


def write_starter(folder: Path) -> list[Path]:
    """Write the files, and return their paths. Nothing that exists is overwritten."""
    files = {
        "study.yml": (BOOK_ROOT / "data" / "starter.yml").read_bytes(),
        ".gitignore": b"# Health records stay out of git.\n*\n!.gitignore\n!*.yml\n",
    }
    if (folder / ".gitignore").exists():
        del files[".gitignore"]
    for kind, rows in _examples().items():
        # The mark lets a book made from these files say that they are simulated.
        text = rows.assign(simulated="yes").to_csv(
            index=False, float_format="%g", lineterminator="\n"
        )
        files[f"example-{kind}.csv"] = text.encode()
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists already. Give `severity init` another folder."
        )
    for name, content in files.items():
        write_atomically(folder / name, content)
    return [folder / name for name in files]
