import hashlib
import os
import shutil
import socket
import ssl
import stat
import subprocess
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
import urllib3

from helpers import data
from helpers.data import sources
from helpers.errors import InputError
from helpers.runner.cli import main

CONTENT = b"date,count\n"
MANY = [f"file-{number}" for number in range(20)]
posix_only = pytest.mark.skipif(os.name != "posix", reason="there are no permission bits")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rsplit("/", 1)[1]  # as a proxy, it is given the whole address
        replies = self.server.replies[name]
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        self.server.asked.append(name)
        status, retry_after = reply if isinstance(reply, tuple) else (200, None)
        if reply not in ("silent", "dropped"):
            body = CONTENT.upper() if reply == "altered" else CONTENT
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            if reply != "cut, with no length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:4] if reply in ("cut", "cut, with no length", "stuck") else body)
        if reply in ("silent", "stuck"):
            self.rfile.read()  # until the client hangs up

    def do_CONNECT(self):
        self.server.asked.append("tunnel")
        self.send_error(self.server.tunnel_status)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Gives each file its replies in turn, and repeats the last. It is also the client's clock."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.tunnel_status = 407
        self.asked, self.waits, self.replies = [], [], {}
        self.table = pd.DataFrame(columns=["url", "sha256"])

    def offer(self, name, *replies, port=None):
        self.replies[name] = list(replies or ["good"])
        url = f"http://127.0.0.1:{port or self.server_port}/{name}"
        self.table.loc[name] = [url, hashlib.sha256(CONTENT).hexdigest()]

    def sleep(self, seconds):
        self.waits.append(seconds)

    def monotonic(self):
        return sum(self.waits) + 8 * sum(
            self.replies.get(name) == ["silent"] for name in self.asked
        )


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Replace every pinned address with one on a server of our own."""
    with Server() as http:
        threading.Thread(target=http.serve_forever, args=(0.005,), daemon=True).start()
        monkeypatch.setattr(sources, "public_sources", lambda: http.table)
        monkeypatch.setattr(sources, "time", http)
        monkeypatch.setenv("SEVERITY_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("SEVERITY_DATA", *sources.CERTIFICATE_VARIABLES):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv("SEVERITY_OFFLINE")
        http.offer("good")
        yield http
        http.shutdown()


@pytest.fixture
def impatient(server, monkeypatch):
    """Shorten the time-out of just the replies that stall, so that a busy machine fails no other."""
    get = sources.requests.get

    def get_impatiently(url, timeout, verify):
        stalls = server.replies[url.rsplit("/", 1)[1]][0] in ("silent", "stuck")
        before = len(server.asked)
        try:
            return get(url, timeout=(timeout[0], 0.05) if stalls else timeout)
        finally:
            while len(server.asked) == before:
                time.sleep(0.005)

    monkeypatch.setattr(sources.requests, "get", get_impatiently)


def test_a_download_is_checked_and_only_a_sound_one_is_kept(server, tmp_path, capsys):
    server.offer("altered", "altered")
    server.offer("gone", (404, None))
    assert main(["fetch", str(tmp_path / "files")]) == 2
    assert [path.name for path in (tmp_path / "files").iterdir()] == ["good"]
    error = capsys.readouterr().err
    assert "altered: the download did not match" in error
    assert "gone: the server did not send it (HTTP 404)" in error
    assert server.asked == ["good", "altered", "gone"]


def test_the_cache_is_used_before_the_network(server):
    assert sources.fetch(["good"]) == sources.fetch(["good"]) == {}
    assert server.asked == ["good"]


@pytest.mark.parametrize(
    "fault",
    ["silent", "stuck", "dropped", "cut", "cut, with no length", (429, None), (500, None), (503, "soon")],
    ids=str,
)  # fmt: skip
def test_a_passing_fault_is_retried_after_a_wait_that_is_announced(
    server, impatient, fault, capsys
):
    server.offer("flaky", fault, fault, "good")
    assert sources.fetch(["flaky"]) == {}
    assert sources.find_local("flaky").read_bytes() == CONTENT
    assert server.waits == [1, 2]
    first, second = capsys.readouterr().err.splitlines()
    assert first.startswith("  flaky: the ")
    assert second.endswith(". Trying again in 2 s.")


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1_600_000_000)
    server.offer("busy", (429, "7"), (503, formatdate(time.time() + 30, usegmt=True)), "good")
    assert sources.fetch(["busy"]) == {}
    assert server.waits == [7, 30]


@pytest.mark.parametrize(("asked", "waits", "total"), [("3600", [], 3600), ("40", [40], 80)])
def test_too_long_a_wait_is_reported_and_not_cut_short(server, asked, waits, total):
    server.offer("busy", (429, asked))
    assert sources.fetch(["busy", "good"]) == {
        "busy": f"the server asks for a wait of at least {total} s, and the limit is 60 s"
    }
    assert (server.waits, server.asked.count("busy")) == (waits, len(waits) + 1)


def test_files_that_keep_failing_do_not_condemn_the_others(server, impatient):
    replies = {"a": "silent", "b": "good", "c": "silent", "d": (500, None), "e": "cut", "f": "good"}
    for name, reply in replies.items():
        server.offer(name, reply)
    assert sources.fetch(list(replies)) == {
        "a": "the server stalled",
        "c": "the server stalled",
        "d": "the server did not send it (HTTP 500)",
        "e": "the download broke off",
    }


def test_a_server_that_stalls_on_every_file_is_left_after_two(server, impatient):
    for name in MANY:
        server.offer(name, "silent")
    absent = sources.fetch(MANY)
    assert list(absent) == MANY
    assert absent[MANY[-1]] == "it was not asked for, as the server kept failing"
    assert server.asked == [MANY[0]] * 3 + [MANY[1]] * 3


@pytest.mark.parametrize("fault", [socket.gaierror, ConnectionRefusedError, TimeoutError])
def test_with_no_network_two_connections_are_tried_in_all(server, monkeypatch, fault):
    tried = []

    def connect(address, timeout, **_):
        tried.append(timeout)
        raise fault

    monkeypatch.setattr(urllib3.util.connection, "create_connection", connect)
    for name in MANY:
        server.offer(name)
    assert sources.fetch(MANY) == dict.fromkeys(MANY, "the server cannot be reached")
    assert (tried, server.waits) == ([sources.CONNECT_SECONDS] * 2, [1])


def test_a_server_that_is_down_does_not_condemn_another(server, monkeypatch):
    monkeypatch.setattr(sources, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server.offer("down", port=closed.getsockname()[1])
        assert sources.fetch(["down", "good"]) == {"down": "the server cannot be reached"}


@pytest.fixture
def proxy(server, monkeypatch):
    """The same server, as an office's proxy."""
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "https_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
    return server


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_password_says_so_once(proxy, scheme):
    for name in MANY:
        proxy.offer(name, (407, None))
    proxy.table["url"] = proxy.table["url"].str.replace("http", scheme)
    assert sources.fetch(MANY) == dict.fromkeys(MANY, sources.PROXY_LOGIN)
    assert len(proxy.asked) == 1


def test_behind_a_proxy_a_dropped_connection_costs_only_a_retry(proxy):
    for name in MANY:
        proxy.offer(name)
    proxy.offer(MANY[0], "dropped", "dropped", "good")
    proxy.offer(MANY[1], "dropped")
    assert sources.fetch(MANY) == {MANY[1]: "the download broke off"}


def test_a_proxy_that_fails_is_named_and_tried_again(proxy):
    proxy.table["url"], proxy.tunnel_status = proxy.table["url"].str.replace("http", "https"), 502
    assert sources.fetch(["good"]) == {"good": "the proxy did not send it (HTTP 502)"}
    assert proxy.waits == [1, 2]


@pytest.mark.skipif(not shutil.which("openssl"), reason="it needs openssl to make a certificate")
@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_an_offices_own_certificate_is_trusted_once_it_is_named(
    server, monkeypatch, tmp_path, variable
):
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=office"
    make += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out office.pem"
    subprocess.run(["openssl", *make.split()], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "office.pem", tmp_path / "key.pem")

    def accept_securely():
        connection, address = server.socket.accept()
        return context.wrap_socket(connection, server_side=True), address

    server.get_request = accept_securely
    server.table["url"] = server.table["url"].str.replace("http", "https")
    assert sources.fetch(["good"]) == {"good": sources.UNTRUSTED}
    monkeypatch.setenv(variable, "elsewhere.pem")
    assert sources.fetch(["good"]) == {
        "good": f"{variable} names elsewhere.pem, which is not there"
    }
    monkeypatch.setenv(variable, str(tmp_path / "office.pem"))
    assert sources.fetch(["good"]) == {}


@posix_only
@pytest.mark.parametrize("umask", [0o022, 0o007, 0o077], ids=oct)
def test_fetched_files_follow_the_umask(server, tmp_path, umask):
    folder = tmp_path / "for colleagues"
    before = os.umask(umask)
    try:
        sources.fetch(["good"], folder)
        modes = [stat.S_IMODE(path.stat().st_mode) for path in (folder, folder / "good")]
    finally:
        os.umask(before)
    assert modes == [0o777 & ~umask, 0o666 & ~umask]
    assert server.asked == ["good"]


def test_offline_asks_for_nothing(server, monkeypatch):
    monkeypatch.setenv("SEVERITY_OFFLINE", "1")
    assert sources.fetch(["good"]) == {"good": "SEVERITY_OFFLINE is set"}
    assert server.asked == []


def test_the_data_folder_comes_first_and_a_damaged_copy_is_refused(server, monkeypatch, tmp_path):
    monkeypatch.setenv("SEVERITY_DATA", str(tmp_path))
    (tmp_path / "good").write_bytes(CONTENT)
    assert (sources.fetch(["good"]), server.asked) == ({}, [])
    (tmp_path / "good").write_bytes(b"cut short")
    with pytest.raises(InputError, match="does not match its pinned SHA-256"):
        sources.fetch(["good"])
    assert sources.fetch(["good"], tmp_path) == {}
    assert (tmp_path / "good").read_bytes() == CONTENT


def test_the_omicron_study_is_found_by_name_and_reads_real_counts():
    study = data.load_study("omicron")
    if data.public.omicron_regions() is None:
        pytest.skip("the public files are not in SEVERITY_DATA")
    areas = data.load(study, "surveillance")
    assert (areas.source, areas.rows["region"].nunique()) == ("real", 7)
    assert areas.rows["date"].max() == pd.Timestamp("2022-01-09")
    totals = areas.by_age.groupby("date")["cases"].sum() / areas.rows.groupby("date")["cases"].sum()
    assert totals["2021-09":].between(0.999, 1.001).all()


def test_the_delta_study_has_a_takeover_in_every_region():
    if data.public.delta_regions() is None:
        pytest.skip("the public files are not in SEVERITY_DATA")
    study = data.load_study("delta")
    series = data.split_series(data.load(study, "surveillance"), "cfr", end=study.population_end)
    assert list(data.takeover_dates(series.rows).dt.month) == [5] * 7
