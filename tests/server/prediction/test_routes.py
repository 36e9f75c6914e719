import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from textfst import TextClassifier
from textfst.cli import main
from textfst.server import bodies

TEXTS = ["refund my invoice", "", "parcel\u2028courier ☂", "=locked\npassword", "ПОСЫЛКА"]
RULE_OPTIONS = ("find", "threshold", "min_confidence", "abstain", "saved_rule")


@pytest.fixture(scope="module")
def server(start, model_file):
    return start("serve", model_file)


def predict(*arguments):
    return CliRunner().invoke(main, ["predict", *map(str, arguments)], catch_exceptions=False)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("asked", "flags"),
    [
        ({}, []),
        ({"top": 2, "explain": True}, ["--top=2", "--explain"]),
        ({"min_confidence": 0.9, "abstain": 0.2}, ["--min-confidence=0.9", "--abstain=0.2"]),
    ],
)
def test_answers_equal_the_commands(server, model_file, tmp_path, asked, flags):
    (data := tmp_path / "new.jsonl").write_text("\n".join(json.dumps({"text": t}) for t in TEXTS))
    printed = [json.loads(line) for line in predict(model_file, data, *flags).stdout.splitlines()]
    assert len(printed) == len(TEXTS)
    answer = server.client.post("/predict", json={"texts": TEXTS, **asked})
    assert answer.json() == {"predictions": printed}


def test_requests_scored_together_get_their_own_answers(server, make_data):
    texts = make_data(count=200)[0]
    asked = [{"texts": texts[k : k + k % 3], "top": 1 + k // 7 % 2} for k in range(100)]

    def send(body):
        return server.client.post("/predict", json=body).json()["predictions"]

    with ThreadPoolExecutor(16) as clients:
        together = list(clients.map(send, asked))
    assert list(map(len, together)) == [k % 3 for k in range(100)]
    assert together == list(map(send, asked))


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "Invalid JSON"),
        (b'{"texts": ["a"', 400, "line 1"),
        (b'{"texts": ["\xff"]}', 400, "Invalid JSON"),
        (rb'{"texts": ["\ud800"]}', 400, "Invalid JSON"),
        pytest.param(b"[" * 100_000, 400, "recursion", id="deep"),
        (b'["a"]', 422, "object"),
        (b'{"text": "a"}', 422, "texts: Field required"),
        (b'{"texts": "a"}', 422, "array"),
        (b'{"texts": ["a", 1]}', 422, "texts.1"),
        (b'{"texts": [], "top": 0}', 422, "top"),
        (b'{"texts": [], "top": NaN}', 422, "top"),
        (b'{"texts": [], "explain": "yes"}', 422, "explain"),
    ],
)
def test_bad_json_is_refused_with_its_cause(server, body, status, cause):
    answer = server.client.post("/predict", content=body)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize(
    ("count", "length", "status"),
    [
        (bodies.MAX_TEXTS, 1, 200),
        (bodies.MAX_TEXTS + 1, 1, 413),
        (1, bodies.MAX_TEXT_CHARACTERS, 200),
        (1, bodies.MAX_TEXT_CHARACTERS + 1, 413),
    ],
)
@pytest.mark.parametrize("character", ["é", '"', "\\"])
def test_the_limits_are_exact(server, count, length, status, character):
    body = json.dumps({"texts": [character * length] * count, "top": 1})
    assert server.client.post("/predict", content=body).status_code == status


@pytest.mark.parametrize(
    ("header", "beginning"),
    [
        (f"Content-Length: {bodies.MAX_BODY_BYTES + 1}", b""),
        ("Transfer-Encoding: chunked", b"fffffff\r\n" + b" " * (bodies.MAX_BODY_BYTES + 1)),
        ("Content-Length: 9000000", b'{"texts": [' + b'"a",' * 2 * bodies.MAX_TEXTS),
        ("Content-Length: 9000000", b'{"texts": ["' + b"a" * (bodies.MAX_TEXT_CHARACTERS + 1)),
    ],
    ids=["stated size", "chunks", "batch", "text"],
)
def test_a_request_past_a_limit_is_refused_before_it_ends(server, header, beginning):
    with server.begin("/predict", header) as connection:
        connection.sendall(beginning)
        assert connection.recv(100).split()[1] == b"413"


def test_the_model_and_the_api_are_described(server):
    described = server.client.get("/model", params={"offset": 1, "limit": 1}).json()
    assert (described["label_count"], described["labels"]) == (3, ["delivery"])
    assert "limit" in server.client.get("/model?limit=many").json()["detail"]
    paths = server.client.get("/openapi.json").json()["paths"]
    assert set(paths) == {"/predict", "/predict/file", "/health", "/model"}
    body = paths["/predict"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    assert set(body["properties"]) == {"texts", "top", "explain", *RULE_OPTIONS}


def test_an_upload_gets_the_commands_csv(server, model_file, tmp_path):
    (data := tmp_path / "new.csv").write_text("id,message\n1,=refund my invoice\n2,my parcel\n")
    predict(model_file, data, "--top=2", "-o", tmp_path / "labelled.csv")
    answer = server.client.post("/predict/file?name=../new.csv&top=2", content=data.read_bytes())
    assert answer.content == (tmp_path / "labelled.csv").read_bytes()
    refused = server.client.post("/predict/file?name=a.csv&text=body", content=data.read_bytes())
    assert refused.status_code == 422
    assert refused.json()["detail"].startswith("a.csv")


def test_health_answers_during_a_large_batch(server):
    body = {"texts": ["refund my invoice"] * 1000, "explain": True}
    with ThreadPoolExecutor(1) as client:
        batch, answered = client.submit(server.client.post, "/predict", json=body), 0
        while not batch.done():
            answered += server.client.get("/health").json() == {"status": "ok"}
    assert batch.result().status_code == 200
    assert answered > 10


def test_reloading_and_sigterm_lose_no_request(start, model_file, tmp_path, make_data, fixed):
    path = shutil.copy(model_file, tmp_path / "live.fst")
    server, given = start("serve", path), []
    texts, labels = make_data()

    def ask():
        answer = server.client.post("/predict", json={"texts": ["my secret invoice refund"]})
        given.extend(answer.json()["predictions"][0]["labels"])
        return given[-1]

    path.write_bytes(model_file.read_bytes()[:-9])
    wait_until(lambda: ask() and server.client.get("/model").json()["reload_error"])
    assert set(given) == {"billing"}
    TextClassifier(**fixed).fit(texts, [label.upper() for label in labels]).save(path)
    wait_until(lambda: ask() == "BILLING")
    assert server.client.get("/model").json()["reload_error"] is None

    body = b'{"texts": ["invoice refund"]}'
    with server.begin("/predict", f"Content-Length: {len(body)}", "Expect: 100-continue") as held:
        answer = held.makefile("rb")
        assert b"100" in answer.readline()
        server.process.terminate()
        time.sleep(0.5)
        held.sendall(body)
        assert b'"labels": ["BILLING"]' in answer.read()
    log = server.process.communicate(timeout=60)[1].decode()
    assert server.process.returncode == 0
    assert "damaged" in log
    assert "secret" not in log


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
def test_an_answer_of_too_many_scores_asks_for_top(start, tmp_path, fixed):
    names = [f"name{k}" for k in range(bodies.MAX_SCORES // bodies.MAX_TEXTS + 1)]
    TextClassifier(**fixed).fit(names, names).save(tmp_path / "wide.fst")
    client, texts = start("serve", tmp_path / "wide.fst").client, ["name7"] * bodies.MAX_TEXTS
    refused = client.post("/predict", json={"texts": texts})
    assert refused.status_code == 413
    assert "top" in refused.json()["detail"]
    assert client.post("/predict", json={"texts": texts, "top": 1}).status_code == 200


def test_a_saved_rule_is_obeyed_and_can_be_overridden(start, certified_file):
    client, texts = start("serve", certified_file).client, ["refund invoice", "refund parcel"]

    def answered(**options):
        found = client.post("/predict", json={"texts": texts, **options}).json()["predictions"]
        rows = client.post("/predict/file", params=options, content="\n".join(texts)).text
        assert ("unsure" in rows) == any("reason" in each for each in found)
        return [each.get("reason") for each in found]

    assert answered() == [None, "unsure"]
    assert answered(saved_rule=False) == answered(min_confidence=0.2) == [None, None]
    assert answered(threshold=1) == ["unsure", "unsure"]
    assert client.get("/model").json()["rule"]["guarantee"]["precision"] == 0.9


def test_the_commands_rule_options_are_the_default(start, model_file):
    client = start("serve", model_file, "--min-confidence=0.9").client
    [answer] = client.post("/predict", json={"texts": ["refund parcel"]}).json()["predictions"]
    assert (answer["labels"], answer["reason"]) == ([], "unsure")


@pytest.mark.parametrize(
    "address", ["/predict/file?min_confidnce=0.9", "/predict/file?abstain=5", "/predict?top=1"]
)
def test_a_parameter_that_would_be_ignored_is_refused(server, address):
    assert server.client.post(address, json={"texts": ["a"]}).status_code == 422


def test_a_form_is_refused_with_the_right_command(server):
    refused = server.client.post("/predict/file", files={"file": ("t.csv", b"text\nrefund\n")})
    assert (refused.status_code, "--data-binary" in refused.json()["detail"]) == (415, True)


def test_it_suits_proxies_and_generated_clients(server):
    assert server.client.head("/health").status_code == 200
    assert server.client.post("/predict/", json={"texts": []}).status_code == 404
    described = server.client.get("/openapi.json").json()
    assert described["components"]["securitySchemes"]["token"]["scheme"] == "bearer"


def test_a_full_disk_is_named(start, model_file):
    resource, server = pytest.importorskip("resource"), start("serve", model_file)
    if not hasattr(resource, "prlimit"):
        pytest.skip("limits the size of another process's files, as only Linux can")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
    refused = server.client.post("/predict/file", content=b"refund invoice\n" * 2000)
    assert (refused.status_code, "file too large" in refused.json()["detail"]) == (507, True)


def test_a_file_comes_back_in_its_own_form_on_request(server):
    sent = b"id;message\n1;refund my invoice\n2;my parcel\n"
    commas, same, book = (
        server.client.post(f"/predict/file?name=a.csv{asked}", content=sent)
        for asked in ("", "&format=same", "&format=xlsx")
    )
    assert commas.text.lstrip("\ufeff").startswith("id,message,text,labels")
    assert same.text.lstrip("\ufeff").startswith("id;message;text;labels")
    again = server.client.post("/predict/file?format=same", content=book.content)
    assert again.content[:2] == b"PK"
    assert again.headers["Content-Disposition"].endswith('.xlsx"')


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("a.rtf", rb"{\rtf1\ansi Dear all,\par}", "RTF"), ("a.csv", b"", "a.csv holds no texts")],
)
def test_an_upload_that_holds_no_texts_is_refused(server, name, content, message):
    refused = server.client.post(f"/predict/file?name={name}", content=content)
    assert refused.status_code == 422
    assert message in refused.json()["detail"]


@pytest.mark.parametrize(
    ("query", "noticed"), [("name=a.py", True), ("name=a.csv", True), ("input_format=lines", False)]
)
def test_an_upload_says_when_it_read_plain_lines(server, query, noticed):
    answer = server.client.post(f"/predict/file?{query}", content=b"import os\nprint(os.sep)\n")
    assert ("plain text" in answer.headers["Textfst-Notices"]) == noticed


def test_an_upload_tells_of_everything_that_was_guessed(server):
    table = "Export\n\nid;text;labels\n1;refund at the café;x\n2;xqzj;y\n3;my parcel;z\n"
    answer = server.client.post("/predict/file", content=table.encode("cp1252"))
    for notice in ("not UTF-8", "above the table", "Text from", "knows no word", "Renamed"):
        assert notice in answer.headers["Textfst-Notices"]


@pytest.mark.parametrize(
    ("query", "content", "words"),
    [
        ("name=a.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "`encoding`"),
        ("encoding=utf9", b"refund", "`encoding` 'utf9' is not a known encoding."),
        ("input_format=xlsx", b"refund", "`input_format=xlsx`"),
    ],
    ids=["picture", "encoding", "format"],
)
def test_a_refusal_names_parameters_and_not_flags(server, query, content, words):
    detail = server.client.post(f"/predict/file?{query}", content=content).json()["detail"]
    assert words in detail
    assert "--" not in detail


def test_an_upload_takes_formats_in_any_case_and_counts_rows_with_no_label(server):
    query = "input_format=CSV&format=.CSV&min_confidence=0.9"
    answer = server.client.post(f"/predict/file?{query}", content=b"text\nrefund invoice\nzz\nqq\n")
    assert (answer.headers["Textfst-Rows"], answer.headers["Textfst-Unlabelled"]) == ("3", "2")
