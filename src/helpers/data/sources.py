"""The public files: found in a folder or the cache, or downloaded and checked against a hash."""

import functools
import hashlib
import os
import re
import ssl
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import requests
from urllib3 import Retry
from urllib3.exceptions import (
    ConnectTimeoutError,
    InvalidHeader,
    NewConnectionError,
    ReadTimeoutError,
)

from helpers.environment import settings
from helpers.environment.files import BOOK_ROOT, sha256, write_atomically
from helpers.errors import InputError

CONNECT_SECONDS = 4  # for each of a server's addresses
TIMEOUT_SECONDS = 8  # of silence, however long the whole file takes
BACK_OFF_SECONDS = (1, 2)
LONGEST_WAIT_SECONDS = 60  # for one file, over all its tries
PATIENCE_SECONDS = 45  # with a server that fails on one file after another
# requests itself heeds only the first two.
CERTIFICATE_VARIABLES = "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE", "SSL_CERT_DIR"
PROXY_LOGIN = (
    "the proxy asks who you are (HTTP 407): set HTTPS_PROXY to http://USER:PASSWORD@HOST:PORT"
)
UNTRUSTED = (
    "the server's certificate is not trusted: if your network inspects traffic, set "
    "REQUESTS_CA_BUNDLE or SSL_CERT_FILE to the file of its certificates"
)


@functools.cache
def public_sources() -> pd.DataFrame:
    """Each public file's `url`, `sha256`, `licence` and `credit`, indexed by its name."""
    return pd.read_csv(BOOK_ROOT / "data" / "sources.tsv", sep="\t", index_col="file")


def published(table: str, as_printed: bool = False) -> pd.DataFrame:
    """The papers' table in data/published whose name, without `.csv`, is `table`.

    If `as_printed`, its numbers are text, with just the digits that the paper gives.
    """
    path = BOOK_ROOT / "data" / "published" / f"{table}.csv"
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


class _DownloadError(Exception):
    """Why a try failed, how many `retries` that deserves, and the `wait` the server asked for."""

    def __init__(self, reason: str, retries: int = len(BACK_OFF_SECONDS), wait: float = 0) -> None:
        super().__init__(reason)
        self.retries, self.wait = retries, wait


class _UnreachableError(_DownloadError):
    """No connection can be made, so the server's other files are out of reach too."""


def _retry_after(response: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _certificates() -> str | bool:
    """Where an office keeps its own; or True, for the usual ones."""
    for name in CERTIFICATE_VARIABLES:
        if (path := os.environ.get(name)) and Path(path).exists():
            return path
        if path:
            raise _UnreachableError(f"{name} names {path}, which is not there", retries=0)
    return True


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _refused(status: int, who: str = "server", wait: float = 0) -> _DownloadError:
    if status == 407:
        return _UnreachableError(PROXY_LOGIN, retries=0)
    reason = f"the {who} did not send it (HTTP {status})"
    if status in (408, 429) or status >= 500:
        return _DownloadError(reason, wait=wait)
    return _DownloadError(reason, retries=0)


def _explained(error: requests.RequestException) -> _DownloadError:
    """By its first cause: behind a proxy, requests reports every fault as a failure to connect."""
    causes = list(_causes(error))

    def was(*kinds: type) -> bool:
        return any(isinstance(each, kinds) for each in causes)

    if tunnel := re.search(r"Tunnel connection failed: (\d+)", str(error)):
        return _refused(int(tunnel[1]), "proxy")
    if was(ssl.SSLCertVerificationError):
        return _UnreachableError(UNTRUSTED, retries=0)
    if was(NewConnectionError, ConnectTimeoutError):
        who = "proxy" if isinstance(error, requests.exceptions.ProxyError) else "server"
        return _UnreachableError(f"the {who} cannot be reached", retries=1)
    stalled = was(ReadTimeoutError, TimeoutError)
    return _DownloadError("the server stalled" if stalled else "the download broke off")


def _try_once(url: str, expected: str) -> bytes:
    try:
        limits = CONNECT_SECONDS, TIMEOUT_SECONDS
        response = requests.get(url, timeout=limits, verify=_certificates())
    except requests.RequestException as error:
        raise _explained(error) from None
    if not response.ok:
        raise _refused(response.status_code, wait=_retry_after(response))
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
