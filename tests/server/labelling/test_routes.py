import csv
import io
import json
import signal
import subprocess
import sys

import httpx
import pytest
from click.testing import CliRunner

from textfst import load, read_dataset
from textfst.cli import main


def post(server, route, **body):
    return server.client.post(f"/page/{route}", json={"tab": "a", **body})


def rows_of(contents, delimiter=","):
    return list(csv.DictReader(io.StringIO(contents.decode("utf-8-sig")), delimiter=delimiter))


def export(pool, *flags):
    out = pool.with_name("exported.csv")
    result = CliRunner().invoke(main, ["label", str(pool), "--export", str(out), *flags])
    assert result.exit_code == 0, result.stderr
    return out.read_bytes()


def test_a_killed_server_resumes_and_exports_what_train_reads(start, tmp_path, make_data):
    texts = [f"={text}" for text in make_data(count=30)[0]]
    (pool := tmp_path / "pool.csv").write_text("\n".join(["message", *texts]))
    before, answers = pool.read_bytes(), [["secret"], ["c"], ["secret", "c"], [], None]
    server = start("label", pool)
    assert "two or more" in server.client.get("/page/model.fst").json()["detail"]
    shown = [post(server, "next").json()["text"]]
    for labels in answers:
        body = {"key": shown[-1]["key"], "revision": 0, "labels": labels}
        shown.append(post(server, "answer", **body).json()["text"])
    assert post(server, "answer", **body).status_code == 200
    assert post(server, "answer", key=shown[0]["key"], revision=0, labels=["x"]).status_code == 409
    assert post(server, "answer", **body | {"key": "x"}).status_code == 422
    foreign = {"Origin": "http://site.invalid"}
    assert server.client.post("/page/answer", json=body, headers=foreign).status_code == 403
    post(server, "bulk", revisions={shown[5]["key"]: 0}, labels=["b"]).raise_for_status()
    post(server, "change", kind="merge", label="c", value="b").raise_for_status()
    server.process.kill()

    server = start("label", pool)
    progress = post(server, "progress").json()["progress"]
    assert (progress["labelled"], progress["skipped"], progress["remaining"]) == (5, 1, 24)
    sheet = server.client.get("/page/labels.csv").content
    status, log = server.stop()
    assert status == 0
    assert "secret" not in log

    assert export(pool) == sheet
    data, kept = read_dataset(tmp_path / "exported.csv"), [shown[k] for k in (0, 1, 2, 5)]
    found = {text: own for text, own in zip(data.texts, data.labels, strict=True) if own}
    labels = [["secret"], ["b"], ["secret", "b"], ["b"]]
    assert found == {each["text"]: own for each, own in zip(kept, labels, strict=True)}
    assert pool.read_bytes() == before


def test_a_corrected_file_comes_back_whole_also_from_a_read_only_store(start, tmp_path, make_data):
    rows = [(f"T{k}", *pair) for k, pair in enumerate(zip(*make_data(count=40), strict=True))]
    rows.append(("copy", *rows[1][1:]))
    (data := tmp_path / "tickets.csv").write_text(
        "\n".join(map(";".join, [("id", "message", "team"), *rows]))
    )
    server = start("label", data, "--labelled", data)
    row = post(server, "list", query=rows[0][1]).json()["rows"][0]
    post(server, "answer", key=row["key"], revision=0, labels=["mended"]).raise_for_status()
    sheet = server.client.get("/page/labels.csv").content
    server.stop()
    back = rows_of(sheet, ";")
    assert [(each["id"], each["message"], each["team"]) for each in back] == rows
    assert [each["label"] for each in back] == ["mended", *(row[2] for row in rows[1:])]
    assert [each["id"] for each in back if each["changed"]] == ["T0"]
    data.with_name("tickets.csv.labels.sqlite").chmod(0o444)
    assert export(data, "--format=same") == sheet


def test_the_job_ends_in_the_users_file_and_a_model_of_its_column(start, tmp_path, make_data):
    texts, labels = make_data(count=60)
    lines = [f"{k},{text},a long body that says nothing at all" for k, text in enumerate(texts)]
    (pool := tmp_path / "pool.csv").write_text("\n".join(["id,subject,body", *lines, "60,,blank"]))
    server = start("label", pool, "--text=subject", "--features=words")
    for row in post(server, "list", count=40).json()["rows"]:
        post(server, "answer", key=row["key"], revision=0, labels=[labels[row["index"]]])
    sheet = server.client.get("/page/rows").content
    *back, blank = rows_of(sheet)
    assert [row["label"] for row in back] == labels
    assert [row["labelled_by"] for row in back] == ["person"] * 40 + ["model"] * 20
    assert all(0.34 < float(row["confidence"]) <= 1 for row in back)
    assert (blank["id"], blank["label"], blank["labelled_by"]) == ("60", "", "")
    (tmp_path / "m.fst").write_bytes(server.client.get("/page/model.fst").content)
    assert load(tmp_path / "m.fst").metadata_["text_columns"] == ["subject"]
    assert export(pool, "--all-rows") == sheet
    assert read_dataset(tmp_path / "exported.csv").labels == labels[:40]


def test_none_fits_comes_back_from_a_download_and_from_a_sheet(start, tmp_path, make_data):
    texts, labels = make_data(count=20)
    texts, answers = [*texts, "sunny weather", "rainy weather"], [[y] for y in labels] + [[], []]
    lines = [f"{text},theirs" for text in [*texts, "windy weather"]]
    (pool := tmp_path / "pool.csv").write_text("\n".join(["message,reason", *lines]))
    server = start("label", pool, "--text=message", "--features=words")
    for row, own in zip(post(server, "list").json()["rows"], answers, strict=False):
        post(server, "answer", key=row["key"], revision=0, labels=own)
    (tmp_path / "m.fst").write_bytes(server.client.get("/page/model.fst").content)
    assert list(load(tmp_path / "m.fst").predict(texts[-2:])) == [None, None]

    def left_to_pick(sheet, *flags):
        command = ["pick", str(pool), "--text=message", "--count=9", "--json", *flags]
        result = CliRunner().invoke(main, [*command, "--labelled", str(sheet)])
        return sorted(json.loads(result.stdout)["indices"])

    for route in ("rows", "labels.csv"):
        (sheet := tmp_path / "sheet.csv").write_bytes(server.client.get(f"/page/{route}").content)
        row = rows_of(sheet.read_bytes())[21]
        assert (row["reason"], row["textfst_reason"]) == ("theirs", "none of these")
        assert read_dataset(sheet, keep_empty=True).labels == answers
        assert any("--keep-empty" in notice for notice in read_dataset(sheet).notices)
        assert left_to_pick(sheet) == [22]
    sheet.write_text(sheet.read_text().replace("none of these", ""))
    assert (left_to_pick(sheet), left_to_pick(sheet, "--keep-empty")) == ([20, 21, 22], [22])


def test_answers_to_a_finished_files_guesses_count_as_a_persons(start, tmp_path, make_data):
    texts, labels = make_data(count=30)
    (pool := tmp_path / "pool.csv").write_text(
        "\n".join(["text,labelled_by", *(f"{text},nobody" for text in texts)])
    )
    flags = ["--text=text", "--features=words"]
    for answered in (10, 20):
        server = start("label", pool, *flags)
        for row in post(server, "list", show="unlabelled", count=10).json()["rows"]:
            post(server, "answer", key=row["key"], revision=0, labels=[labels[row["index"]]])
        for route in ("labels.csv", "rows"):
            pool = tmp_path / f"{answered}-{route}.csv"
            pool.write_bytes(server.client.get(f"/page/{route}").content)
            assert read_dataset(pool, text="text").labels == labels[:answered]
        flags += ["--labelled", pool]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs POSIX signals")
def test_it_stops_though_the_learner_never_returns(tmp_path):
    (pool := tmp_path / "pool.txt").write_text("one text\nanother text\n")
    stuck = (
        "import signal, time; from textfst.labelling import learner; from textfst.cli import main;"
        "from concurrent.futures import ThreadPoolExecutor as Threads;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "learner.Learner._run = lambda _: Threads().submit(time.sleep, 600).result(); main()"
    )
    command = [sys.executable, "-c", stuck, "label", pool, "--port=0", "--json", "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            httpx.get(json.loads(process.stdout.readline())["url"], trust_env=False, timeout=60)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()


def test_the_pool_is_never_an_output(tmp_path):
    (pool := tmp_path / "pool.txt").write_text("a text\n")
    for options in (["--port=0", "--store"], ["--export"]):
        result = CliRunner().invoke(main, ["label", str(pool), *options, str(pool)])
        assert "also an input" in result.stderr
    assert pool.read_text() == "a text\n"
