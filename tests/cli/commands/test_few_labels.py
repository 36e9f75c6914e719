import subprocess
import sys

import pytest

UNSEEN = ["please help my money bill", "the postman package again", "my passcode account today"]
LABELS = [["billing"], ["delivery"], ["login"]]
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["onnx", "onnxruntime", "tokenizers", "huggingface_hub"]))
from textfst.cli import main
main()
"""


@pytest.fixture(scope="module")
def inbox(table):
    starts = [f"{a} {b}" for a in ("urgent", "still", "thanks") for b in ("my", "the", "help")]
    return table([[f"{start} {text}"] for start in starts for text in UNSEEN], ["text"])


def labels_of(textfst, model):
    return [line["labels"] for line in textfst.lines("predict", model, stdin="\n".join(UNSEEN))]


def without_extras(*arguments):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, *map(str, arguments)]
    return subprocess.run(command, input=UNSEEN[0], capture_output=True, text=True)


def test_every_command_works_with_an_encoder(textfst, table, tickets, encoder, inbox, tmp_path):
    data, model = table(tickets(45)), tmp_path / "m.fst"
    options = ["--encoder", encoder, "--unlabelled", inbox, "--folds", 2]
    summary = textfst.json("train", data, "-o", model, *options)
    assert (summary["encoder"]["name"], summary["unlabelled"]) == (str(encoder), 27)
    assert labels_of(textfst, model) == LABELS
    assert textfst.json("evaluate", model, data, "--report", tmp_path / "r")["accuracy"] == 1
    [why] = textfst.json("explain", model, UNSEEN[1])["explanations"]
    assert why["intercept"] + sum(w["value"] for w in why["words"]) == pytest.approx(why["score"])
    [line] = without_extras("predict", model).stderr.splitlines()
    assert "encoders" in line


def test_a_students_model_needs_no_extra(textfst, table, tickets, encoder, inbox, tmp_path):
    model = tmp_path / "m.fst"
    textfst("train", table(tickets(30)), "-o", model, "--teacher", encoder, "--unlabelled", inbox)
    assert '"labels": ["billing"]' in without_extras("predict", model).stdout


@pytest.mark.parametrize("with_texts", [False, True])
def test_a_model_from_names(with_texts, textfst, encoder, inbox, tmp_path):
    names, model = tmp_path / "names.txt", tmp_path / "m.fst"
    names.write_text("billing: an invoice\ndelivery\nlogin: a password\n")
    textfst("train", *[inbox] * with_texts, "--encoder", encoder, "--names", names, "-o", model)
    assert labels_of(textfst, model) == LABELS


def test_plain_training_mentions_the_encoder_and_needs_none(table, tickets, no_search, tmp_path):
    done = without_extras("train", table(tickets(30)), "-o", tmp_path / "m.fst", *no_search)
    assert done.returncode == 0
    assert "--encoder auto" in done.stderr


def test_abstain(textfst, model):
    lines = textfst.lines(
        "predict", model, "--abstain", 0.02, stdin="refund invoice payment\nzebra"
    )
    assert [line["labels"] for line in lines] == [["billing"], []]


@pytest.mark.parametrize(("code", "saved"), [("0110", "110"), ("01.10", "1.1")])
def test_codes_that_lost_their_zeros_are_refused(code, saved, textfst, table, tickets, tmp_path):
    (names := tmp_path / "names.csv").write_text(f"code,title\n{code},an invoice\n7,a parcel\n")
    rows = [[text, saved if own == "billing" else "7"] for text, own in tickets(30)]
    data = table(rows, ["text", "code"])
    error = textfst.error("train", data, "--names", names, "-o", tmp_path / "m.fst")
    assert f"{saved!r} where the names have {code!r}" in error


def test_the_estimate_is_said_to_miss_labels_with_no_example(textfst, table, tickets, tmp_path):
    (names := tmp_path / "names.txt").write_text("billing\ndelivery\nlogin\nweather\n")
    done = textfst("train", table(tickets(30)), "--names", names, "-o", tmp_path / "m.fst")
    assert "1 of the 4 names: weather" in done.stderr
