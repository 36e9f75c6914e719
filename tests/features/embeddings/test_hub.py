"""Downloads, from a hub of the test's own on loopback."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from textfst.features.embeddings import hub as hub_module

NAME, COMMIT = "makers/tiny", "c" * 40
OPEN = """
import sys
from textfst import EncoderError
from textfst.features.embeddings.loading import open_encoder
import huggingface_hub.file_download, time
time.sleep = lambda seconds: None  # The client pauses between its tries.
try:
    print(open_encoder(sys.argv[1]).identity.revision)
except EncoderError as error:
    print(error)
"""


@pytest.fixture
def hub(encoder):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            files = {path.name: path.read_bytes() for path in encoder.iterdir()}
            listing = {"id": NAME, "sha": COMMIT, "siblings": [{"rfilename": n} for n in files]}
            name = self.path.rpartition("/")[2]
            body = json.dumps(listing).encode() if "/api/" in self.path else files.get(name)
            if server.refusals:
                status, headers = server.refusals.pop()
                self.send_response(status)
                for header in {"Content-Length": "0", **headers}.items():
                    self.send_header(*header)
                return self.end_headers()
            if NAME not in self.path or body is None:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("ETag", hashlib.sha256(body).hexdigest())
            self.send_header("X-Repo-Commit", COMMIT)
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(b"" if name == server.breaks else body)

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.breaks, server.refusals = None, []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def opened(name, hub, home, before="", **variables):
    own = {"HF_HOME": str(home), "HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
    env = {
        **os.environ,
        **own,
        **variables,
        "HF_HUB_CACHE": str(home / "hub"),
        "NO_PROXY": "127.0.0.1",
    }
    done = subprocess.run(
        [sys.executable, "-c", before + OPEN, name], env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    [line] = done.stdout.splitlines()
    return line


def test_a_broken_download_leaves_nothing_and_a_whole_one_works_offline(hub, tmp_path):
    hub.breaks = "model.onnx"
    assert "download broke off" in opened(NAME, hub, tmp_path)
    assert not list(tmp_path.rglob("model.onnx"))
    hub.breaks = None
    assert opened(NAME, hub, tmp_path) == COMMIT
    hub.shutdown()
    hub.server_close()
    assert opened(NAME, hub, tmp_path) == COMMIT
    assert "cannot be reached" in opened("makers/other", hub, tmp_path)


def test_a_wrong_name(hub, tmp_path):
    assert "offers no such model" in opened("makers/absent", hub, tmp_path)


def test_a_busy_hub_is_asked_again(hub, tmp_path):
    hub.refusals = [(429, {"Retry-After": "1"})] * 2
    assert opened(NAME, hub, tmp_path) == COMMIT


FULL_DISK = """
import huggingface_hub.file_download
def fail(*arguments, **options):
    raise OSError(28, "No space left on device")
huggingface_hub.file_download.http_get = fail
"""


@pytest.mark.parametrize(
    ("refusal", "before", "variables", "cause"),
    [
        ((403, {"X-Error-Code": "GatedRepo"}), "", {}, "it is gated"),
        ((429, {}), "", {}, "busy"),
        (None, FULL_DISK, {}, "disk is full"),
        (None, "", {"HF_HUB_OFFLINE": "1"}, "HF_HUB_OFFLINE"),
        (
            None,
            "import sys; sys.modules['socksio'] = None",
            {"ALL_PROXY": "socks5://{}"},
            "socksio",
        ),
    ],
)
def test_a_failure_names_its_true_cause(refusal, before, variables, cause, hub, tmp_path):
    hub.refusals = [refusal] * 100 if refusal else []
    variables = {k: value.format(f"127.0.0.1:{hub.server_port}") for k, value in variables.items()}
    assert cause in opened(NAME, hub, tmp_path, before, **variables)


def test_a_download_with_two_reports_has_one_rising_bar():
    seen = []
    bar = hub_module._bar(NAME, lambda stage, done, total: seen.append(done))
    written, received = bar(total=9_000_000), bar(total=9_000_000)
    for _ in range(3):
        received.update(3_000_000)
        written.update(1_000_000)
    assert seen == [0, 1_000_000, 2_000_000]
