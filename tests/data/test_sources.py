import hashlib
import os
import shutil
import socket
import ssl
import stat
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pooch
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
        status = reply if isinstance(reply, int) else 200
        if reply not in ("silent", "dropped"):
            body = CONTENT.upper() if reply == "altered" else CONTENT
            self.send_response(status)
            if reply != "cut, with no length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:4] if reply in ("cut", "cut, with no length") else body)
        if reply == "silent":
            self.rfile.read()  # until the client hangs up

    def do_CONNECT(self):
        self.server.asked.append("tunnel")
        self.send_error(407)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """Gives each file its replies in turn, and repeats the last."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.asked, self.replies = [], {}
        self.table = pd.DataFrame(columns=["url", "sha256"])

    def offer(self, name, *replies, port=None):
        self.replies[name] = list(replies or ["good"])
        url = f"http://127.0.0.1:{port or self.server_port}/{name}"
        self.table.loc[name] = [url, hashlib.sha256(CONTENT).hexdigest()]


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Replace every pinned address with one on a server of our own."""
    with Server() as http:
        threading.Thread(target=http.serve_forever, args=(0.005,), daemon=True).start()
        monkeypatch.setattr(sources, "public_sources", lambda: http.table)
        monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda _: None))
        monkeypatch.setenv("SEVERITY_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("SEVERITY_DATA", *sources.CERTIFICATE_VARIABLES):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv("SEVERITY_OFFLINE")
        http.offer("good")
        yield http
        http.shutdown()


def test_a_download_is_checked_and_only_a_sound_one_is_kept(server, tmp_path, capsys):
    server.offer("altered", "altered")
    server.offer("gone", 404)
    assert main(["fetch", str(tmp_path / "files")]) == 2
    assert [path.name for path in (tmp_path / "files").iterdir()] == ["good"]
    error = capsys.readouterr().err
    assert "altered: the download did not match" in error
    assert "gone: it was not sent: 404" in error


def test_the_cache_is_used_before_the_network(server):
    assert sources.fetch(["good"]) == sources.fetch(["good"]) == {}
    assert server.asked == ["good"]


@pytest.mark.parametrize("fault", ["dropped", "cut", "cut, with no length", 503], ids=str)
def test_a_passing_fault_is_retried(server, fault):
    server.offer("flaky", fault, fault, "good")
    assert sources.fetch(["flaky"]) == {}
    assert sources.find_local("flaky").read_bytes() == CONTENT


def test_a_server_that_stalls_is_not_asked_for_its_other_files(server, monkeypatch):
    monkeypatch.setattr(sources, "TIMEOUT_SECONDS", (4, 0.05))
    for name in MANY:
        server.offer(name, "silent")
    assert sources.fetch(MANY) == dict.fromkeys(MANY, "the server stalled")
    assert set(server.asked) <= {MANY[0]}


@pytest.mark.parametrize("fault", [socket.gaierror, ConnectionRefusedError, TimeoutError])
def test_with_no_network_only_one_file_is_tried(server, monkeypatch, fault):
    tried = []

    def connect(address, timeout, **_):
        tried.append(timeout)
        raise fault

    monkeypatch.setattr(urllib3.util.connection, "create_connection", connect)
    for name in MANY:
        server.offer(name)
    assert sources.fetch(MANY) == dict.fromkeys(MANY, "the server cannot be reached")
    assert tried == [sources.TIMEOUT_SECONDS[0]] * (1 + sources.RETRIES)


def test_a_server_that_is_down_does_not_condemn_another(server):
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


def test_a_download_goes_through_the_proxy(proxy):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy.offer("beyond", port=closed.getsockname()[1])
        assert sources.fetch(["beyond"]) == {}


def test_a_proxy_that_wants_a_password_is_named_and_asked_for_one_file(proxy):
    for name in MANY:
        proxy.offer(name)
    proxy.table["url"] = proxy.table["url"].str.replace("http", "https")
    assert sources.fetch(MANY) == dict.fromkeys(MANY, sources.OUT_OF_REACH["ProxyError"])
    assert proxy.asked == ["tunnel"] * (1 + sources.RETRIES)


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
    assert sources.fetch(["good"]) == {"good": sources.OUT_OF_REACH["SSLError"]}
    monkeypatch.setenv(variable, "elsewhere.pem")
    assert "elsewhere.pem" in sources.fetch(["good"])["good"]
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
