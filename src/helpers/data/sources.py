"""The public files: found in a folder or the cache, or downloaded and checked against a hash."""

import functools
import os
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT, sha256, write_atomically
from helpers.errors import InputError

TIMEOUT_SECONDS = 4, 8  # to connect; and of silence, however long the whole file takes
RETRIES = 2
# requests itself heeds only the first two.
CERTIFICATE_VARIABLES = "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR"
# By the name of requests' error. With any of these, the server's other files are out of reach too.
OUT_OF_REACH = {
    "SSLError": "the server's certificate is not trusted: if your network inspects traffic, set "
    "REQUESTS_CA_BUNDLE or SSL_CERT_FILE to the file of its certificates",
    "ProxyError": "the proxy did not connect: check HTTPS_PROXY, which may need the form "
    "http://USER:PASSWORD@HOST:PORT",
    **dict.fromkeys(["ConnectionError", "ConnectTimeout"], "the server cannot be reached"),
    "ReadTimeout": "the server stalled",
}
PUBLISHED = (BOOK_ROOT / "data" / "published").resolve()


@functools.cache
def public_sources() -> pd.DataFrame:
    """Each public file's `url`, `sha256`, `licence` and `credit`, indexed by its name."""
    return pd.read_csv(BOOK_ROOT / "data" / "sources.tsv", sep="\t", index_col="file")


def published(table: str, as_printed: bool = False) -> pd.DataFrame:
    """The papers' table in data/published whose name, without `.csv`, is `table`.

    If `as_printed`, its numbers are text, with just the digits that the paper gives.
    """
    path = PUBLISHED / f"{table}.csv"
    return pd.read_csv(path, dtype=str if as_printed else {"level": str})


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
            remedy = f"Run `severity fetch {folder}` again."
            raise InputError(f"{path} does not match its pinned SHA-256. {remedy}")
    cached = settings.current().cache / "downloads" / name
    return cached if _intact(cached) else None


def _download(name: str) -> bytes:
    import pooch

    url, expected = public_sources().loc[name, ["url", "sha256"]]
    trusted = next(filter(None, map(os.environ.get, CERTIFICATE_VARIABLES)), True)
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, verify=trusted, chunk_size=2**16)
    with tempfile.TemporaryDirectory() as folder:  # only their owner could read pooch's own files
        known = pooch.Pooch(Path(folder), "", {name: expected}, {name: url}, RETRIES)
        return Path(known.fetch(name, downloader=downloader)).read_bytes()


def _download_all(names: list[str], folder: Path) -> dict[str, str]:
    absent: dict[str, str] = {}
    unreachable: dict[str, str] = {}
    for name in names:
        if (server := urlsplit(public_sources().at[name, "url"]).netloc) in unreachable:
            absent[name] = unreachable[server]
            continue
        try:
            content = _download(name)
        except OSError as error:  # as all of requests' are
            absent[name] = OUT_OF_REACH.get(type(error).__name__, f"it was not sent: {error}")
            if type(error).__name__ in OUT_OF_REACH:
                unreachable[server] = absent[name]
        except ValueError:
            absent[name] = "the download did not match its pinned SHA-256"
        else:
            write_atomically(folder / name, content)
    return absent


def fetch(names: list[str], folder: Path | None = None) -> dict[str, str]:
    """Put sound copies in `folder`, or else within reach. Return why each absent file is absent."""
    wanted = []
    for name in names:
        if folder and _intact(folder / name):
            continue
        try:
            local = find_local(name)
        except InputError:
            if folder is None:
                raise
            local = None  # the copy being replaced may be the damaged one
        if not local:
            wanted.append(name)
        elif folder:
            write_atomically(folder / name, local.read_bytes())
    if settings.current().offline:
        return dict.fromkeys(wanted, "SEVERITY_OFFLINE is set")
    return _download_all(wanted, folder or settings.current().cache / "downloads")


def require(names: list[str]) -> None:
    """Fetch public files for which nothing can stand in."""
    for name, reason in fetch(names).items():
        raise InputError(
            f"The public file {name} is absent ({reason}). Run `severity fetch DIR` on a machine "
            "with a network, and set SEVERITY_DATA=DIR."
        )
