import pytest

from textfst import load

TEXT = "please refund the invoice for my parcel"


def test_each_label_has_its_strongest_words(textfst, model):
    words = textfst.json("explain", model, "--top=3")["labels"]
    assert [len(found) for found in words.values()] == [3, 3, 3]
    expected = {"parcel", "courier", "tracking", "shipped", "doorstep"}
    assert {word["feature"] for word in words["delivery"]} < expected
    assert words["delivery"][0]["feature"] in textfst("explain", model).stdout


@pytest.mark.parametrize("parts", ["contributions", "words"])
def test_contributions_and_intercept_add_up_to_the_score(textfst, trained, tickets, parts):
    model = trained(tickets(), "--features=characters")
    (found,) = textfst.json("explain", model, TEXT)["explanations"]
    total = found["intercept"] + sum(part["value"] for part in found[parts])
    assert found["label"] == "billing"
    assert total == pytest.approx(found["score"], abs=1e-9)
    assert found["probability"] == pytest.approx(load(model).predict_proba([TEXT])[0, 0])


def test_the_printed_rows_add_up_too(textfst, model):
    lines = textfst("explain", model, "-", "--top=1", stdin=TEXT).stdout.splitlines()
    *parts, score = (float(line.split()[-1]) for line in lines[3:])
    assert len(parts) == 3
    assert sum(parts) == pytest.approx(score, abs=0.002)


def test_it_explains_every_label_predicted_or_the_one_asked_for(textfst, multilabel_model):
    text = "refund invoice parcel courier"
    found = textfst.json("explain", multilabel_model, text)["explanations"]
    assert {explanation["label"] for explanation in found} == {"billing", "delivery"}
    assert (
        "login: not predicted" in textfst("explain", multilabel_model, text, "--label=login").stdout
    )


def test_an_unknown_label_gets_a_suggestion(textfst, model):
    assert "Did you mean billing?" in textfst.error("explain", model, "--label=biling")


def test_a_text_of_unknown_words_says_so(textfst, model):
    assert "No word of this text" in textfst("explain", model, "zzz").stdout


def test_a_text_needs_no_quotes_and_a_files_name_gets_a_notice(textfst, model):
    assert textfst.json("explain", model, *TEXT.split()) == textfst.json("explain", model, TEXT)
    assert "predict --explain" in textfst("explain", model, model).stderr
    assert textfst("explain", model, TEXT * 500).stderr == ""


def test_an_option_that_has_no_effect_is_pointed_out(textfst, model, tmp_path):
    assert "--top was not used" in textfst("explain", model, "refund", "--json", "--top=1").stderr
    assert not textfst("explain", model, "refund", "--json").stderr
    textfst("predict", model, "-o", workbook := tmp_path / "rows.xlsx", stdin="refund")
    assert (
        "--encoding was not used" in textfst("predict", model, workbook, "--encoding=cp1252").stderr
    )
