import json

ROWS = [
    ["My card is gone", "lost"],
    ["my card is  gone", "[red]fraud\x1b[2J"],
    ["Where is my refund", "billing"],
    ["Where is my refund", "billing"],
    ["Not sorted yet", ""],
]


def test_json_says_how_the_file_is_read_and_what_it_holds(textfst, table):
    found = textfst.json("inspect", table(ROWS, ("message", "team")), "--top", 1)
    assert (found["format"]["name"], found["encoding"]["name"]) == ("csv", "utf-8")
    assert found["text"] == {"columns": ["message"], "why": "its name"}
    assert found["skipped"] == [{"why": "with no label", "rows": 1, "first": "line 6"}]
    assert (found["documents"], next(iter(found["labels"].items()))) == (4, ("billing", 2))
    assert found["lengths"]["characters"] == {"min": 15, "median": 16, "max": 18}
    assert (found["duplicates"], found["conflicts"]["texts"]) == (2, 1)
    assert found["conflicts"]["first"][0]["indices"] == [0, 1]
    assert found["first"] == [{"index": 0, "text": "My card is gone", "labels": ["lost"]}]
    assert found["error"] is None


def test_the_terminal_shows_bars_and_keeps_labels_as_text(textfst, table):
    printed = textfst("inspect", table(ROWS), "--label", "2").stdout
    assert "█" * 30 in printed
    assert "given by --label" in printed
    assert "[red]fraud\\x1b[2J" in printed


def test_many_labels_are_cut_to_the_commonest_and_the_rarest(textfst, table):
    printed = textfst("inspect", table([[f"text {n}", f"L{n}"] for n in range(100)])).stdout
    assert "70 more" in printed
    assert "L99" in printed


def test_a_refused_file_is_shown_as_far_as_it_was_read(textfst, table):
    data = table(
        [[f"text {n}", "ab"[n % 2], "xyz"[n % 3]] for n in range(9)], ["text", "topic", "tag"]
    )
    result = textfst.run("inspect", data, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["label"]) == (1, None)
    assert [column["distinct"] for column in found["columns"]] == [9, 2, 3]
    assert found["error"] in result.stderr
    assert "textfst inspect" in textfst.error("train", data, "-o", data.with_suffix(".fst"))


def test_a_missing_file_is_only_an_error(textfst, tmp_path):
    assert "no such file" in textfst.error("inspect", tmp_path / "none.csv")


def test_one_label_in_all_is_refused_as_train_refuses_it(textfst, tickets, table):
    result = textfst.run(
        "inspect", table([(text, "a") for text, _ in tickets(9)], ["text", "label"])
    )
    assert result.exit_code == 1
    assert "only one label" in result.stderr
