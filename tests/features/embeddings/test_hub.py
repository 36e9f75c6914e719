"""Downloads, from a hub of the test's own on loopback."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import onnx
import pytest

from textfst import EncoderError
from textfst.features.embeddings import hub as hub_module

NAME, COMMIT = "makers/tiny", "c" * 40
CLS_MODEL = {
    "modules.json": [{"path": "1_Pooling", "type": "sentence_transformers.models.Pooling"}],
    "1_Pooling/config.json": {"pooling_mode_cls_token": True},
    "config_sentence_transformers.json": {"prompts": {"query": "help "}},
    "sentence_roberta_config.json": {"max_seq_length": 12},
}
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
def hub(new_encoder, tmp_path_factory):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths = filter(os.path.isfile, server.folder.rglob("*"))
            files = {p.relative_to(server.folder).as_posix(): p.read_bytes() for p in paths}
            listing = {"id": NAME, "sha": COMMIT, "siblings": [{"rfilename": n} for n in files]}
            name = self.path.split("/", 5)[-1]
            server.requests.append(self.path)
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
            if server.xet and "/api/" not in self.path:
                self.send_header("X-Xet-Hash", hashlib.sha256(body).hexdigest())
                self.send_header("X-Xet-Refresh-Route", f"http://{self.headers['Host']}{self.path}")
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(b"" if name == server.breaks else body)

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.breaks, server.refusals, server.requests, server.xet = None, [], [], False
    server.folder = new_encoder(tmp_path_factory.mktemp("hub"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def opened(name, hub, home, before="", **variables):
    [line] = printed(before + OPEN, name, hub, home, **variables)
    return line


def printed(program, name, hub, home, **variables):
    own = {"HF_HOME": str(home), "HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
    env = {
        **os.environ,
        **own,
        **variables,
        "HF_HUB_CACHE": str(home / "hub"),
        "NO_PROXY": "127.0.0.1",
    }
    done = subprocess.run(
        [sys.executable, "-c", program, name], env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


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


# The client keeps files that come through Xet in a store of blobs that all models share. Only
# Xet's own transport is replaced here, by a plain download from the test's hub.
DESCRIBE = """
import os, sys, urllib.request, warnings
import huggingface_hub.file_download
from textfst import EncoderError
from textfst.features.embeddings import loading

def xet_get(incomplete_path, xet_file_data, **_):
    incomplete_path.write_bytes(urllib.request.urlopen(xet_file_data.refresh_route).read())

huggingface_hub.file_download.xet_get = xet_get
warnings.showwarning = lambda message, *_: print(message)
saved = os.path.join(os.environ["HF_HOME"], "identity.txt")
try:
    if sys.argv[1] == "saved":
        from textfst.features.embeddings.layout import Identity, Layout
        encoder = loading.reopen_encoder(eval(open(saved).read()))
    else:
        encoder = loading.open_encoder(sys.argv[1])
        with open(saved, "w") as file:
            file.write(repr(encoder.identity))
    layout, vector = encoder.identity.layout, encoder.embed(["refund my parcel"]).round(5)
    print(layout.pooling, repr(layout.prefix), layout.max_tokens, vector.tolist())
except EncoderError as error:
    print(error)
"""
OFFLINE = {"HF_HUB_OFFLINE": "1"}


def described(name, hub, home, **variables):
    """Any warnings, and then an error or the encoder. "saved" is the last one that was named."""
    hub.xet = True
    return printed(DESCRIBE, name, hub, home, HF_HUB_DISABLE_XET="0", **variables)


def cached_file(home, name):
    [path] = home.glob(f"hub/*/snapshots/*/{name}")
    return path


def damage(path):
    """Changes some bytes near the end, which in an ONNX file are weights, and keeps the size."""
    blob = path.resolve()
    blob.chmod(0o644)
    contents = blob.read_bytes()
    blob.write_bytes(contents[:-200] + b'"' * 39 + contents[-161:])


def test_weights_in_a_file_of_their_own_run_from_the_shared_blobs(hub, encoder, tmp_path):
    graph = hub.folder / "model.onnx"
    onnx.save(onnx.load(graph), graph, save_as_external_data=True, size_threshold=0, location="w")
    assert described(NAME, hub, tmp_path) == described(str(encoder), hub, tmp_path)


@pytest.mark.parametrize(
    ("name", "file", "remove_folder"),
    [
        (NAME, "model.onnx", True),
        (NAME, "tokenizer.json", False),
        ("saved", "model.onnx", True),
        ("saved", "tokenizer.json", False),
    ],
)
def test_a_damaged_file_in_the_cache_is_fetched_anew(name, file, remove_folder, hub, tmp_path):
    [whole] = described(NAME, hub, tmp_path)
    damage(cached_file(tmp_path, file))
    if remove_folder:
        shutil.rmtree(cached_file(tmp_path, file).parents[2])
    else:
        [error] = described(name, hub, tmp_path, **OFFLINE)
        assert "damaged" in error and "HF_HUB_OFFLINE" in error
    *warnings, found = described(name, hub, tmp_path)
    assert found == whole
    assert all("damaged" in warning for warning in warnings)
    assert cached_file(tmp_path, file).read_bytes() == (hub.folder / file).read_bytes()


@pytest.mark.parametrize("lacking", ["modules.json", "config_sentence_transformers.json"])
def test_settings_that_the_cache_lacks_are_fetched_or_missed(lacking, hub, new_encoder, tmp_path):
    new_encoder(hub.folder, settings=CLS_MODEL)
    [whole] = described(NAME, hub, tmp_path)
    assert whole.startswith("cls 'help ' 12 ")
    cached_file(tmp_path, lacking).unlink()
    warning, _ = described(NAME, hub, tmp_path, **OFFLINE)
    assert f"lacks {lacking}" in warning
    assert described(NAME, hub, tmp_path) == [whole]


def test_settings_that_an_encoder_never_had_are_not_missed(hub, tmp_path):
    [whole] = described(NAME, hub, tmp_path)
    hub.requests.clear()
    assert (described(NAME, hub, tmp_path), hub.requests) == ([whole], [])
    shutil.rmtree(tmp_path / "assets")  # As in a cache that another program has filled.
    warning, found = described(NAME, hub, tmp_path, **OFFLINE)
    assert ("lacks modules.json" in warning, found) == (True, whole)


def pauses_after(headers, hub, monkeypatch):
    from huggingface_hub import HfApi

    pauses, api = [], HfApi(f"http://127.0.0.1:{hub.server_port}", token=False)
    monkeypatch.setattr(hub_module.time, "sleep", pauses.append)
    hub.refusals = [(429, headers)]
    assert hub_module._ask(NAME, lambda: api.model_info(NAME)).sha == COMMIT
    return pauses


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"RateLimit": '"api";r=0;t=170'}, 170),
        ({"RateLimit": '"pages";r=9;t=280, "api"; r=0; t=40', "Retry-After": "7"}, 40),
        ({"RateLimit": '"api";r=12;t=170', "Retry-After": "90"}, 90),
        ({"RateLimit": "soon", "Retry-After": "soon"}, 5),
    ],
)
def test_the_wait_that_the_hub_asks_for_is_kept(headers, seconds, hub, monkeypatch, caplog):
    [pause] = pauses_after(headers, hub, monkeypatch)
    assert seconds <= pause <= seconds + 1
    assert ("Waiting" in caplog.text) == (seconds > 10)


def test_a_wait_of_hours_is_left_to_the_user(hub, monkeypatch):
    with pytest.raises(EncoderError, match="Try again in 121 minutes"):
        pauses_after({"RateLimit": '"api";r=0;t=7200'}, hub, monkeypatch)
    with pytest.raises(EncoderError, match=r"Try again in \d+ minutes"):
        pauses_after({"Retry-After": formatdate(time.time() + 7200, usegmt=True)}, hub, monkeypatch)
