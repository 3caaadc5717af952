"""Chromium, kept to one book on disk or on a loopback server."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def browsing(html, from_disk=False):
    """A page at phone width, the book's address, and a list of everything that went wrong."""
    if not (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium")):
        pytest.skip("Chromium is not installed; install it, or name it in CHROMIUM")
    handler = partial(QuietHandler, directory=html)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, sync_playwright() as driver:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"{html.as_uri()}/" if from_disk else f"http://127.0.0.1:{server.server_port}/"
        faults = []
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page(
            viewport={"width": 375, "height": 700}
        )

        def refuse(route):
            faults.append(f"left the machine: {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith(address), refuse)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
        yield page, address, faults
        server.shutdown()
