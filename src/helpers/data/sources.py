"""The public files: found in a folder or the cache, or downloaded and checked against a hash."""

import functools
from pathlib import Path

import pandas as pd
import requests

from helpers import settings
from helpers.errors import InputError
from helpers.files import BOOK_ROOT, sha256, write_atomically

TIMEOUT_SECONDS = 8


@functools.cache
def public_sources() -> pd.DataFrame:
    """Each public file's `url`, `sha256`, `licence` and `credit`, indexed by its name."""
    return pd.read_csv(BOOK_ROOT / "data" / "sources.tsv", sep="\t", index_col="file")


def published(table: str) -> pd.DataFrame:
    """One of the papers' tables in data/published, by its name without `.csv`."""
    return pd.read_csv(BOOK_ROOT / "data" / "published" / f"{table}.csv", dtype={"level": str})


def _intact(path: Path) -> bool:
    return path.is_file() and sha256(path) == public_sources().at[path.name, "sha256"]


def find_local(name: str) -> Path | None:
    """A sound copy in the folder SEVERITY_DATA or the download cache."""
    if folder := settings.current().data:
        path = folder / name
        if not path.parent.is_dir():
            raise InputError(f"SEVERITY_DATA names {folder}, which is not a folder.")
        if _intact(path):
            return path
        if path.exists():
            raise InputError(
                f"{path} does not match its pinned SHA-256. Run `severity fetch {folder}` again."
            )
    cached = settings.current().cache / "downloads" / name
    return cached if _intact(cached) else None


def _download(name: str, folder: Path) -> None:
    import pooch  # not at the top: in a notebook, importing it warns about progress widgets

    url, expected = public_sources().loc[name, ["url", "sha256"]]
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=1 << 16)
    pooch.retrieve(url, f"sha256:{expected}", name, folder, downloader=downloader)


def fetch(names: list[str], folder: Path | None = None) -> dict[str, str]:
    """Put sound copies in `folder`, or else within reach. Return why each absent file is absent."""
    absent = {}
    unreachable = "SEVERITY_OFFLINE is set" if settings.current().offline else None
    for name in names:
        if folder and _intact(folder / name):
            continue
        try:
            local = find_local(name)
        except InputError:
            if folder is None:
                raise
            local = None  # the copy being replaced may be the damaged one
        if local:
            if folder:
                write_atomically(folder / name, local.read_bytes())
        elif unreachable:
            absent[name] = unreachable
        else:
            try:
                _download(name, folder or settings.current().cache / "downloads")
            except (requests.ConnectionError, requests.Timeout):
                unreachable = absent[name] = "the server cannot be reached"  # so try no more
            except requests.RequestException:
                absent[name] = "the server did not send it"
            except ValueError:
                absent[name] = "the download did not match its pinned SHA-256"
    return absent
