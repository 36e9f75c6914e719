import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from textfst.datasets import reuters
from textfst.datasets.reuters import read_reuters
from textfst.errors import InputError

STORY = (
    b'<REUTERS TOPICS="YES" LEWISSPLIT="TRAIN" NEWID="1"><TOPICS><D>corn</D></TOPICS>'
    b"<TEXT><TITLE>Maize</TITLE></TEXT></REUTERS>"
)


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Point the download at paths on a loopback server, and give the requests that it gets."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(404 if self.path == "/gone" else 200)
            self.send_header("Content-Length", str(len(STORY)))
            self.end_headers()
            self.wfile.write({"/cut": STORY[:40], "/corrupt": STORY[::-1]}.get(self.path, STORY))

        def log_message(self, *_):
            pass

    def use(*paths, port=None):
        urls = [f"http://127.0.0.1:{port or server.server_port}{path}" for path in paths]
        monkeypatch.setattr(reuters, "URLS", urls)
        return requests

    monkeypatch.setenv("TEXTFST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(reuters, "SHA256", hashlib.sha256(STORY).hexdigest())
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        use("/good")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield use
        server.shutdown()


def test_it_downloads_once_and_mentions_the_licence(serve):
    requests = serve("/good")
    for _ in range(2):
        corpus = read_reuters(None)
        assert corpus.texts == ["Maize"]
        assert "research use only" in corpus.notices[0]
    assert requests == ["/good"]


def test_a_damaged_cache_is_replaced_from_the_mirror_that_works(serve, write):
    requests = serve("/gone", "/good")
    write("junk", f"cache/{reuters.ARCHIVE}")
    assert reuters.fetch_reuters().read_bytes() == STORY
    assert requests == ["/gone", "/good"]


@pytest.mark.parametrize(
    ("path", "cause"), [("/cut", "cut short"), ("/corrupt", "checksum"), ("/gone", "404")]
)
def test_a_bad_download_leaves_nothing_behind(path, cause, serve, tmp_path):
    serve(path)
    with pytest.raises(InputError, match=f"{cause}.*--corpus PATH"):
        read_reuters(None)
    assert not list((tmp_path / "cache").iterdir())


def test_offline_it_says_where_to_get_the_file(serve):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        serve("/good", port=deaf.getsockname()[1])
        with pytest.raises(InputError, match=r"no connection.*Get it from http.*--corpus PATH"):
            read_reuters(None)
