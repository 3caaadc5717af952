"""The public files: found in a folder or the cache, or downloaded and checked against a hash."""

import functools
import hashlib
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader, MaxRetryError, ReadTimeoutError

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT, sha256, write_atomically
from helpers.errors import InputError

CONNECT_SECONDS = 4  # for each of a server's addresses
TIMEOUT_SECONDS = 8  # of silence, however long the whole file takes
BACK_OFF_SECONDS = (1, 2)
LONGEST_WAIT_SECONDS = 60  # for one file, over all its tries
PATIENCE_SECONDS = 45  # with a server that fails on one file after another


@functools.cache
def public_sources() -> pd.DataFrame:
    """Each public file's `url`, `sha256`, `licence` and `credit`, indexed by its name."""
    return pd.read_csv(BOOK_ROOT / "data" / "sources.tsv", sep="\t", index_col="file")


def published(table: str) -> pd.DataFrame:
    """The papers' table in data/published whose name, without `.csv`, is `table`."""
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
            remedy = f"Run `severity fetch {folder}` again."
            raise InputError(f"{path} does not match its pinned SHA-256. {remedy}")
    cached = settings.current().cache / "downloads" / name
    return cached if _intact(cached) else None


class _DownloadError(Exception):
    """Why a try failed, how many `retries` that deserves, and the `wait` the server asked for."""

    def __init__(self, reason: str, retries: int = len(BACK_OFF_SECONDS), wait: float = 0) -> None:
        super().__init__(reason)
        self.retries, self.wait = retries, wait


class _UnreachableError(_DownloadError):
    """No connection was made, so the server's other files are out of reach too."""


def _retry_after(response: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _try_once(url: str, expected: str) -> bytes:
    try:
        response = requests.get(url, timeout=(CONNECT_SECONDS, TIMEOUT_SECONDS))
    except requests.RequestException as error:
        cause = error.args[0] if error.args else None
        if isinstance(cause, MaxRetryError):  # requests gives this for a failure to connect alone
            insecure = isinstance(error, requests.exceptions.SSLError)
            reason = "the server cannot be reached" + " securely" * insecure
            raise _UnreachableError(reason, retries=1) from None
        slow = isinstance(cause, ReadTimeoutError)
        raise _DownloadError("the server stalled" if slow else "the download broke off") from None
    if not response.ok:
        reason = f"the server did not send it (HTTP {response.status_code})"
        if response.status_code in (408, 429) or response.status_code >= 500:
            raise _DownloadError(reason, wait=_retry_after(response))
        raise _DownloadError(reason, retries=0)
    if hashlib.sha256(response.content).hexdigest() != expected:
        reason = "the download did not match its pinned SHA-256"
        if "Content-Length" in response.headers:
            raise _DownloadError(reason, retries=0)
        raise _DownloadError(reason)  # with no stated length, it may have been cut short
    return response.content


def _download(name: str) -> bytes:
    """A file's checked content. Under requests, urllib3's own retries would not cover the body."""
    url, expected = public_sources().loc[name, ["url", "sha256"]]
    waits: list[float] = []
    while True:
        try:
            return _try_once(url, expected)
        except _DownloadError as error:
            if len(waits) >= error.retries:
                raise
            if error.wait > LONGEST_WAIT_SECONDS - sum(waits):
                raise _DownloadError(
                    f"the server asks for a wait of at least {sum(waits) + error.wait:.0f} s, "
                    f"and the limit is {LONGEST_WAIT_SECONDS} s"
                ) from None
            waits.append(max(error.wait, BACK_OFF_SECONDS[len(waits)]))
            print(f"  {name}: {error}. Trying again in {waits[-1]:.0f} s.", file=sys.stderr)
            time.sleep(waits[-1])


def _download_all(names: list[str], folder: Path) -> dict[str, str]:
    """Download each file, unless its server is out of reach or has long been failing on others."""
    absent: dict[str, str] = {}
    abandoned: dict[str, str] = {}
    failing_since: dict[str, float] = {}
    for name in names:
        server, start = urlsplit(public_sources().at[name, "url"]).netloc, time.monotonic()
        if server in abandoned:
            absent[name] = abandoned[server]
            continue
        try:
            write_atomically(folder / name, _download(name))
            failing_since.pop(server, None)
        except _UnreachableError as error:
            absent[name] = abandoned[server] = str(error)
        except _DownloadError as error:
            absent[name] = str(error)
            if server not in failing_since:  # one file alone says little of its server
                failing_since[server] = start
            elif time.monotonic() - failing_since[server] > PATIENCE_SECONDS:
                abandoned[server] = "it was not asked for, as the server kept failing"
    return absent


def _share(path: Path) -> None:
    """Earlier versions let only its owner read a download. A new file follows the umask."""
    if stat.S_IMODE(path.stat().st_mode) == 0o600:
        with suppress(OSError):  # the folder may be read-only
            write_atomically(path, path.read_bytes())


def fetch(names: list[str], folder: Path | None = None) -> dict[str, str]:
    """Put sound copies in `folder`, or else within reach. Return why each absent file is absent."""
    wanted = []
    for name in names:
        if folder and _intact(folder / name):
            _share(folder / name)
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
