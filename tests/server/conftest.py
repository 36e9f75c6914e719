import json
import os
import socket
import subprocess
import sys

import httpx
import pytest

from textfst import TextClassifier, certify, load

PHONE = {"width": 375, "height": 553}


class Server:
    """A command that listens on a free loopback port, with a client for it."""

    def __init__(self, *arguments, token=""):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "textfst", *map(str, arguments), "--port=0", "--json"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, "TEXTFST_TOKEN": token},
        )
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        self.url = json.loads(line)["url"]
        self.client = httpx.Client(base_url=self.url, trust_env=False, timeout=120)

    def begin(self, path, *headers):
        """Send the head of a POST, and give the connection."""
        address = self.client.base_url
        connection = socket.create_connection((address.host, address.port), timeout=60)
        lines = [f"POST {path} HTTP/1.1", f"Host: localhost:{address.port}", *headers, "", ""]
        connection.sendall("\r\n".join(lines).encode())
        return connection

    def stop(self):
        """Send SIGTERM, and give the exit status and the log."""
        self.process.terminate()
        log = self.process.communicate(timeout=120)[1].decode()
        return self.process.returncode, log


@pytest.fixture(scope="module")
def start():
    servers = []

    def start_server(*arguments, **options):
        servers.append(Server(*arguments, **options))
        return servers[-1]

    yield start_server
    for server in servers:
        server.client.close()
        with server.process:
            server.process.kill()


@pytest.fixture(scope="session")
def model_file(tmp_path_factory, make_data, fixed):
    path = tmp_path_factory.mktemp("served") / "tickets.fst"
    TextClassifier(**fixed).fit(*make_data()).save(path)
    return path


@pytest.fixture(scope="session")
def certified_file(model_file, make_data):
    path = model_file.with_name("certified.fst")
    certify(load(model_file), *make_data(count=200, seed=1), 0.9).model.save(path)
    return path


@pytest.fixture
def visit(browser):
    """Opens a server's page. It must not fail, overflow, obey markup or ask any other server."""
    context, problems, requests, servers = (
        browser.new_context(viewport=PHONE, has_touch=True),
        [],
        [],
        [],
    )
    context.on("weberror", problems.append)
    context.on("request", lambda request: requests.append(request.url))

    def open_page(server):
        servers.append(server.url)
        page = context.new_page()
        page.goto(server.url)
        return page

    yield open_page
    for page in context.pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        assert page.locator("img, b").count() == 0
    context.close()
    assert problems == []
    assert all(url.startswith(tuple(servers)) for url in requests)


@pytest.fixture(scope="session")
def write_lines():
    def write(path, **columns):
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        path.write_text("\n".join(map(json.dumps, rows)))
        return path

    return write


@pytest.fixture(scope="session")
def downloaded():
    def download_by(page, action):
        with page.expect_download(timeout=120_000) as download:
            action()
        return download.value.path()

    return download_by
