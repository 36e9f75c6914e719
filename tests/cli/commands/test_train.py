import csv
import json
import statistics

import pytest

from textfst import TextClassifier, TextFSTWarning, load


def test_it_says_what_it_read_chose_and_saved(textfst, table, tickets, tmp_path):
    data = table([*tickets(), ["no label here", ""]])
    result = textfst("train", data, "-o", tmp_path / "m.fst")
    assert "Read 120 documents" in result.stderr
    assert "3 labels: billing, delivery, login" in result.stderr
    assert "skipped 1" in result.stderr.lower()
    assert "Held-out" in result.stdout
    assert f"{(tmp_path / 'm.fst').stat().st_size / 1000:.1f} kB" in result.stdout

    assert result.stdout.startswith("Accuracy is 100.0% on 24 held-out examples.")
    assert result.stdout.index("Saved ") < result.stdout.index("Settings")
    assert "It reads words" in result.stdout

    settings = textfst.json("train", data, "-o", tmp_path / "m.fst")["settings"]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    textfst("train", data, "-o", tmp_path / "again.fst", *flags)
    assert load(tmp_path / "again.fst").settings_ == load(tmp_path / "m.fst").settings_


def test_quiet_leaves_only_the_result(textfst, table, tickets, no_search, tmp_path):
    result = textfst("train", table(tickets()), "-o", tmp_path / "m", "-q", "--json", *no_search)
    assert result.stderr == ""
    assert json.loads(result.stdout)["documents"] == 120


def test_each_flag_reaches_the_model(textfst, table, tickets, tmp_path):
    (tmp_path / "stop.txt").write_text("invoice\n")
    (tmp_path / "keywords.json").write_text('{"login": ["password"]}')
    fixed = {"features": "bigrams", "df": "inf", "skew": 1.5, "gamma": 0.01, "l2": 0.1}
    fixed |= {"opening": 2, "idf_power": 0.7, "count_prior": 0.3, "name_prior": 3}
    summary = textfst.json(
        *("train", table(tickets()), "-o", tmp_path / "m.fst"),
        *(f"--{name.replace('_', '-')}={value}" for name, value in fixed.items()),
        *("--stopwords", tmp_path / "stop.txt", "--keywords", tmp_path / "keywords.json"),
        *("--max-features=12", "--optimize=macro", "--time-limit=30", "--seed=3"),
    )
    assert fixed.items() <= summary["settings"].items()
    assert summary["features"] <= 12
    model = load(tmp_path / "m.fst")
    assert (model.optimize, model.random_state, model.time_limit) == ("macro", 3, 30)
    assert model.keywords == {"login": ["password"]}
    assert model.explain("invoice", "billing").contributions == []


def test_the_test_scores_are_those_of_evaluate(textfst, table, tickets, no_search, tmp_path):
    test = table([*tickets(30, seed=1), ["parcel courier", "login"]])
    path = tmp_path / "m.fst"
    summary = textfst.json("train", table(tickets()), "-o", path, "--test", test, *no_search)
    assert summary["test"] == textfst.json("evaluate", path, test)
    assert summary["test"]["accuracy"] == pytest.approx(30 / 31)


def test_folds_score_each_document_once_and_never_on_a_copy(textfst, table, no_search):
    # Each text stands twice and shares no word with another: only a leak can beat chance.
    rows = [[f"word{chr(97 + i // 26)}{chr(97 + i % 26)}", "ab"[i % 2]] for i in range(60)] * 2
    crossed = textfst.json("train", table(rows), "--folds=3", *no_search)["cross_validation"]
    scores = [fold["micro"]["f1"] for fold in crossed["folds"]]
    assert [fold["documents"] for fold in crossed["folds"]] == [40, 40, 40]
    assert crossed["mean"]["micro"]["f1"] == pytest.approx(statistics.mean(scores))
    assert crossed["sd"]["micro"]["f1"] == pytest.approx(statistics.stdev(scores))
    assert max(scores) < 0.7


def test_the_report_scores_the_held_out_documents(textfst, table, tickets, no_search, tmp_path):
    arguments = ("train", table(tickets()), "-o", tmp_path / "m.fst", "--folds=2", *no_search)
    assert "Mean of folds" in textfst(*arguments, "--report", tmp_path / "r").stdout
    assert "billing" in (tmp_path / "r" / "index.html").read_text(encoding="utf-8")
    assert len((tmp_path / "r" / "folds.csv").read_bytes().splitlines()) == 1 + 2 + 2


def test_the_same_model_with_any_jobs(textfst, table, tickets, tmp_path):
    data = table(tickets())
    for jobs in ("1", "2"):
        textfst("train", data, "-o", tmp_path / jobs, "--jobs", jobs)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


def test_a_model_with_no_weights_gets_a_notice(textfst, table, tickets, no_search, tmp_path):
    result = textfst("train", table(tickets()), "-o", tmp_path / "m", *no_search, "--gamma=1e9")
    assert "No word got a weight" in result.stderr


def test_outputs_are_checked_before_the_data_is_read(textfst, tmp_path):
    assert "-o model.fst" in textfst.error("train", "missing.csv")
    assert "folder does not exist" in textfst.error("train", "missing.csv", "-o", tmp_path / "a/b")
    assert "is a folder" in textfst.error("train", "missing.csv", "-o", tmp_path)


@pytest.mark.parametrize("flag", ["--test", "--keywords", "--stopwords"])
def test_an_output_never_overwrites_an_input(textfst, table, tickets, flag):
    data, other = table(tickets()), table(tickets())
    before = data.read_bytes()
    assert "also an input" in textfst.error("train", data, "-o", data)
    assert "also an input" in textfst.error("train", data, flag, other, "-o", other)
    assert data.read_bytes() == other.read_bytes() == before


def test_an_output_never_overwrites_a_document_of_an_input_folder(textfst, tmp_path):
    document = tmp_path / "billing" / "1.txt"
    document.parent.mkdir()
    document.write_text("refund")
    assert "part of the input" in textfst.error("train", tmp_path, "-o", document)


def test_a_failed_run_leaves_the_earlier_model(textfst, table, model, tmp_path):
    path = tmp_path / "m.fst"
    path.write_bytes(model.read_bytes())
    textfst.error("train", table([["one text", "only"], ["another text", "only"]]), "-o", path)
    assert path.read_bytes() == model.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "flag",
    [
        "--df=0",
        "--skew=nan",
        "--gamma=inf",
        "--jobs=0",
        "--folds=1",
        "--stemmer=klingon",
        "--stopwords=english",
    ],
)
def test_a_bad_setting_is_named(textfst, table, tickets, tmp_path, flag):
    message = textfst.error("train", table(tickets()), "-o", tmp_path / "m.fst", flag)
    assert flag[2:].split("=")[0] in message


@pytest.mark.parametrize(
    ("name", "documents", "labels", "floor"),
    [("SMSSpamCollection", 5574, 2, 0.97), ("banking77-test.csv", 3080, 77, 0.8)],
)
def test_published_files_train_with_no_options(
    textfst, data_dir, tmp_path, name, documents, labels, floor
):
    summary = textfst.json("train", data_dir / "as-published" / name, "-o", tmp_path / "m.fst")
    assert (summary["documents"], len(summary["labels"])) == (documents, labels)
    assert summary["estimate"]["micro"]["f1"] > floor


def test_reuters_trains_on_modapte_and_scores_its_test_part(textfst, data_dir, no_search, tmp_path):
    corpus = (data_dir / "reuters21578.tar.gz", "--topics=10")
    summary = textfst.json("train", *corpus, "-o", tmp_path / "m.fst", *no_search)
    assert (summary["documents"], summary["test"]["documents"]) == (6490, 2545)
    assert textfst.json("evaluate", tmp_path / "m.fst", *corpus) == summary["test"]


def test_the_paper_preset_says_which_settings_it_does_not_use(textfst, table, tickets):
    data = table(tickets())
    options = [
        "--preset",
        "paper",
        "--features",
        "words",
        "--opening",
        "4",
        "--df",
        "8",
        "--skew",
        "1",
    ]
    result = textfst("train", data, "-o", data.with_suffix(".fst"), *options)
    assert "does not use features, opening" in result.stderr


def test_groups_dates_and_repeats_reach_the_estimate(textfst, table, tickets, no_search):
    rows = [[*row, f"c{k % 12}", f"2024-{k // 10 + 1:02}-01"] for k, row in enumerate(tickets())]
    data = table(rows, ("text", "label", "customer", "opened"))
    test = table([[f"{text} #123", label] for text, label in tickets(7)] + tickets(20, seed=5))
    train = ["train", data, "-o", data.with_suffix(".fst"), *no_search]
    assert "Held-out groups" in textfst(*train, "--group", "customer", "--folds", 2).stdout
    assert "Newest training data" in textfst(*train, "--date", "opened").stdout
    result = textfst(*train, "--test", test, "--class-weight", "balanced", "--json")
    assert "7 of the 27 test documents repeat a training document" in result.stderr
    assert '"test_near_duplicates": 7' in result.stdout


def test_like_retrains_with_a_models_settings_and_columns(textfst, table, tickets, tmp_path):
    header, model = ("body", "team", "label"), tmp_path / "m.fst"
    old, new = (
        table([[*row, "ab"[k % 2]] for k, row in enumerate(tickets(seed=s))], header)
        for s in (0, 1)
    )
    options = ["--label", "team", "--stopwords", "smart", "--optimize", "macro", "--gamma", "0.003"]
    first = textfst.json("train", old, "-o", model, *options)
    second = textfst.json("train", new, "--like", model, "-o", model, "--df", "5")
    assert second["settings"] == first["settings"] | {"df": 5}
    assert second["labels"] == first["labels"]
    assert load(model).get_params().items() >= {"stopwords": "smart", "optimize": "macro"}.items()


@pytest.fixture
def names(tmp_path):
    (tmp_path / "names.txt").write_text("billing\ndelivery\nlogin\n")
    return tmp_path / "names.txt"


@pytest.mark.parametrize("fault", [["--date", "created"], ["--group", "custmer"]])
def test_names_hide_no_error(fault, textfst, table, tickets, names, no_search, tmp_path):
    rows = [[*row, "unknown" if k == 7 else "2024-01-31", k] for k, row in enumerate(tickets())]
    data, model = table(rows, ("text", "label", "created", "customer")), tmp_path / "m.fst"
    textfst("train", data, "--names", names, "-o", model, *no_search)
    saved, plain = model.read_bytes(), textfst.error("train", data, "-o", model, *fault)
    for way in (["--names", names], ["--like", model]):
        assert textfst.error("train", data, "-o", model, *fault, *way) == plain
    assert model.read_bytes() == saved


def test_names_hide_no_broken_row(textfst, table, tickets, names, tmp_path):
    data, model = table([*tickets(), ["a text", "billing", "stray"]]), tmp_path / "m.fst"
    plain = textfst.error("train", data, "-o", model)
    assert textfst.error("train", data, "-o", model, "--names", names) == plain


def test_like_does_not_put_names_in_the_place_of_labels(textfst, table, tickets, names, tmp_path):
    model = tmp_path / "m.fst"
    textfst("train", table(tickets()), "--names", names, "-o", model)
    saved, texts = model.read_bytes(), table([[text] for text, _ in tickets()], ("text",))
    plain = textfst.error("train", texts, "-o", model)
    assert textfst.error("train", texts, "--like", model, "-o", model) == plain
    assert model.read_bytes() == saved


@pytest.mark.parametrize("flags", [[], ["--label", "label"], ["--group", "customer"]])
def test_labels_are_spelt_as_the_names(flags, textfst, table, tickets, names, no_search, tmp_path):
    rows = [[text, label.upper(), k] for k, (text, label) in enumerate(tickets())]
    data = table(rows, ("text", "label", "customer"))
    summary = textfst.json(
        "train", data, "--names", names, "-o", tmp_path / "m.fst", *flags, *no_search
    )
    assert summary["labels"] == sorted({label for _, label in tickets()})


def test_labels_that_the_names_lack_are_not_thrown_away(textfst, table, tickets, names, tmp_path):
    data = table([[text, f"old {label}"] for text, label in tickets()])
    assert "--unlabelled" in textfst.error("train", data, "--names", names, "-o", tmp_path / "m")


@pytest.mark.parametrize("others", [(), ("colour",), ("colour", "shape"), ("label",), None])
def test_with_names_a_file_may_have_no_labels(others, textfst, table, tickets, names, tmp_path):
    cells = {"colour": ["red", "blue"], "shape": ["round", "flat", "thin"], "label": [""]}
    texts = [text.replace(" ", ", ", k % 4) for k, (text, _) in enumerate(tickets())]
    if others is None:
        (data := tmp_path / "inbox.txt").write_text("\n".join(texts))
    else:
        rows = [[t, *(cells[c][k % len(cells[c])] for c in others)] for k, t in enumerate(texts)]
        data = table(rows, ("text", *others))
    summary = textfst.json("train", data, "--names", names, "-o", tmp_path / "m.fst")
    assert (summary["documents"], summary["unlabelled"]) == (0, 120)


@pytest.mark.parametrize(("flag", "split"), [("--group", "groups"), ("--date", "newest")])
def test_like_keeps_the_split(flag, split, textfst, table, tickets, no_search, tmp_path):
    rows = [[*row, f"2024-01-{1 + k % 28:02}"] for k, row in enumerate(tickets())]
    data, model = table(rows, ("text", "label", "day")), tmp_path / "m.fst"
    textfst("train", data, "-o", model, flag, "day", *no_search)
    again = ["--like", model, "-o", model]
    for _ in range(2):
        assert textfst.json("train", data, *again)["estimate"]["split"] == split
    assert "no column 'day'" in textfst.error("train", table(tickets()), *again)
    forgetful = load(model)
    del forgetful.metadata_["split_by"]
    forgetful.save(tmp_path / "old.fst")
    done = textfst("train", data, "--like", tmp_path / "old.fst", "-o", tmp_path / "new.fst")
    assert f"Give {flag} again" in done.stderr
    assert textfst.json("train", data, *again, flag, "")["estimate"]["split"] == "random"


def test_like_names_lost_and_new_labels(textfst, model, table, tickets, tmp_path):
    data = table([[text, label.replace("login", "access")] for text, label in tickets()])
    printed = textfst("train", data, "--like", model, "-o", tmp_path / "m.fst").stderr
    assert "lacks 1 earlier label: login" in printed
    assert "1 new label: access" in printed
    assert "Searching" not in printed


def saved_without_columns(model, path):
    """The bytes of a model, but for the names of its file's columns, which Python cannot know."""
    for key in ("text_columns", "label_columns"):
        model.metadata_.pop(key, None)
    model.save(path)
    return path.read_bytes()


@pytest.mark.filterwarnings("ignore::textfst.TextFSTWarning")
@pytest.mark.parametrize("suffix", [".jsonl", ".csv"])
def test_the_same_rows_give_the_same_model_as_in_python(suffix, kind, textfst, make_data, tmp_path):
    texts, labels = make_data(kind, count=60)
    texts = [f" {t.replace(' ', chr(13) + chr(10), 1)}\n" if len(t) % 2 else t for t in texts]
    if kind == "multilabel":
        texts, labels = [*texts, " "], [*labels, []]
    more = [f"{text} " for text in make_data(kind, count=30, seed=1)[0]] + [texts[0] + "\t"]
    data, inbox = tmp_path / f"data{suffix}", tmp_path / "inbox.jsonl"
    inbox.write_text("".join(json.dumps({"text": text}) + "\n" for text in more))
    with data.open("w", newline="") as file:
        for text, label in [("text", "label")] * (suffix == ".csv") + [
            *zip(texts, labels, strict=True)
        ]:
            if suffix == ".csv":
                csv.writer(file).writerow(
                    [text, label if isinstance(label, str) else "|".join(label)]
                )
            else:
                print(json.dumps({"text": text, "label": label}), file=file)
    textfst("train", data, "--unlabelled", inbox, "-o", tmp_path / "m.fst", "--features=words")
    in_python = TextClassifier(features="words").fit(texts, labels, unlabelled=more)
    assert saved_without_columns(in_python, tmp_path / "python.fst") == saved_without_columns(
        load(tmp_path / "m.fst"), tmp_path / "command.fst"
    )


def test_retraining_gives_the_same_model_as_in_python(textfst, table, tickets, names, tmp_path):
    old, new = tmp_path / "old.fst", tmp_path / "new.fst"
    rows = [[*row, f"c{k % 12}"] for k, row in enumerate(tickets())]
    rows[:2] = [["my cat", "pets", "c0"], ["my dog", "pets", "c1"]]
    header = ("text", "label", "customer")
    textfst("train", table(rows[2:], header), "-o", old, "--names", names, "--group", "customer")
    renames = {"billing": "trouble", "login": "trouble"}
    flags = ["--like", old, "--relabel", table(renames.items(), ("old", "new")), "-o", new]
    assert "1 new label: pets" in textfst("train", table(rows, header), *flags).stderr
    texts, labels, groups = zip(*rows, strict=True)
    with pytest.warns(TextFSTWarning) as notices:
        model = TextClassifier.like(load(old)).fit(texts, labels, groups=groups, relabel=renames)
    assert [str(each.message) for each in notices if "The new model" in str(each.message)] == [
        "The new model has 1 new label: pets."
    ]
    assert model.classes_.tolist() == ["delivery", "pets", "trouble"]
    assert model.metadata_["former_labels"] == ["billing", "login"]
    model.save(tmp_path / "python.fst")
    assert (tmp_path / "python.fst").read_bytes() == new.read_bytes()


def test_a_label_of_the_test_data_alone_may_be_renamed(textfst, table, tickets, no_search):
    data, test = table(tickets()), table([["refund invoice", "money"], ["parcel", "delivery"]])
    flags = ["--test", test, "--relabel", table([["money", "billing"]], ("old", "new"))]
    summary = textfst.json("train", data, "--folds=2", *flags, *no_search)
    assert summary["test"]["accuracy"] == 1
