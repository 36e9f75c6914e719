import json

import pytest

from textfst.errors import InputError


def annotation(*choices, question="topic", control="choices", **flags):
    result = {"from_name": question, "to_name": "body", "value": {control: list(choices)}}
    return {"result": [result], "was_cancelled": False, "ground_truth": False, **flags}


def task(text, *annotations, **more):
    return {"id": len(text), "data": {"body": text}, "annotations": list(annotations), **more}


@pytest.fixture
def tasks(tickets):
    return [task(text, annotation(label)) for text, label in tickets]


def test_label_studio_learns_only_from_what_people_settled(tasks, tickets, read, pairs):
    a, b = annotation("login"), annotation("billing")
    more = [
        task("cancelled", annotation("login", was_cancelled=True)),
        task("predicted", predictions=[a]),
        task("waiting"),
        task("disputed", a, b),
        task("outvoted", b, a, a),
        task("reviewed", a, a, annotation("billing", ground_truth=True)),
    ]
    dataset = read(json.dumps(tasks + more), "a.json")
    assert pairs(dataset) == [*tickets, ("outvoted", "login"), ("reviewed", "billing")]
    assert list(dataset.rows[-2:]) == [28, 29]
    assert sum(notice.startswith("Skipped 1 row") for notice in dataset.notices) == 4


@pytest.mark.parametrize(
    "label", ["topic", "annotations.result.choices", "annotations[].result[].value.choices"]
)
def test_nested_fields_can_be_named(label, tasks, tickets, read_lines, pairs):
    tasks.append(task("cancelled", annotation("login", was_cancelled=True)))
    assert pairs(read_lines(tasks, text="data.body", label=label)) == tickets


def test_an_abbreviated_path_must_fit_one_column(read_lines):
    records = [{"a": {"b": {"x": "one", "y": "1"}, "c": {"x": "two"}}, "label": "l"}] * 2
    assert read_lines(records, text="a.y").texts == ["1", "1"]
    assert read_lines(records, text="a.b").texts == ["one\n1"] * 2
    with pytest.raises(InputError, match=r"could be 'a\.b\.x', 'a\.c\.x'"):
        read_lines(records, text="a.x")


def test_label_studio_with_two_questions_asks_which(tasks, read_lines):
    for each in tasks:
        each["annotations"][0]["result"] += annotation("calm", question="mood")["result"]
    with pytest.raises(InputError, match="'topic', 'mood'"):
        read_lines(tasks)
    assert set(read_lines(tasks, label="mood").labels) == {"calm"}


def test_label_studio_taxonomies_and_several_choices(read_lines):
    paths = annotation(["Card", "Lost"], ["Fees"], control="taxonomy")
    dataset = read_lines([task("one text", paths), task("another", annotation("a, b"))])
    assert dataset.labels == [["Card > Lost", "Fees"], ["a, b"]]


def test_label_studio_min_with_single_choices_only_after_the_head(read_lines):
    several = {"text": "two things", "annotation_id": 1, "topic": {"choices": ["a", "b"]}}
    dataset = read_lines([several] * 2001 + [{**several, "topic": "a"}])
    assert dataset.labels[-2:] == [["a", "b"], ["a"]]


def test_a_task_without_annotations_is_still_predicted(tasks, stream):
    assert len(stream(json.dumps([*tasks, task("waiting")]), "a.json")) == 25


def test_prodigy(tickets, read_lines, pairs):
    options = [{"id": n, "text": name} for n, name in enumerate(["billing", "login", "card lost"])]
    ids = {option["text"]: option["id"] for option in options}
    chosen = [
        {"text": text, "options": options, "accept": [ids[label]], "answer": "accept"}
        for text, label in tickets
    ]
    refused = [{**chosen[0], "answer": answer} for answer in ("reject", "ignore")]
    assert pairs(read_lines(refused + chosen)) == tickets


def test_prodigy_about_one_label_can_learn_the_answer(read_lines):
    answers = ["accept", "reject", "ignore", "accept"]
    records = [{"text": f"text {n}", "label": "RUDE", "answer": a} for n, a in enumerate(answers)]
    with pytest.raises(InputError, match="--label answer"):
        read_lines(records)
    assert read_lines(records, label="answer").labels == ["accept", "reject", "accept"]


@pytest.mark.parametrize(
    "record",
    [
        lambda text, label, status: {
            "fields": {"text": text},
            "suggestions": {"label": {"value": "wrong", "score": 0.5, "agent": "m"}},
            "responses": {"label": [{"value": label, "user_id": "u", "status": status}]},
        },
        lambda text, label, status: {
            "text": text,
            "label.suggestion": "wrong",
            "label.responses": [label],
            "label.responses.status": [status],
        },
        lambda text, label, status: {
            "text": text,
            "label-suggestion": "wrong",
            "label": [{"user_id": "u", "value": label, "status": status}],
        },
        lambda text, label, status: {
            "fields": {"text": text},
            "responses": [{"user_id": "u", "values": {"q": {"value": label}}, "status": status}],
        },
        lambda text, label, status: {
            "text": text,
            "prediction": [{"label": "wrong", "score": 0.9}],
            "annotation": label,
            "annotation_agent": "someone",
            "status": status.capitalize(),
        },
    ],
)
def test_argilla(record, tickets, read_lines, pairs):
    records = [record(text, label, "submitted") for text, label in tickets]
    assert pairs(read_lines([record("junk", "login", "discarded"), *records])) == tickets


def test_sagemaker_ground_truth(tickets, read_lines, pairs):
    def line(text, label, human="yes"):
        metadata = {"class-name": label, "confidence": 0.9, "human-annotated": human}
        return {"source": text, "job": len(label), "job-metadata": metadata}

    failed = {"source": "lost", "job-metadata": {"failure-reason": "expired"}}
    lines = [*(line(*ticket) for ticket in tickets), line("auto", "login", "no"), failed]
    assert pairs(read_lines(lines)) == tickets
    several = {"source": "t", "j": [4, 0], "j-metadata": {"class-map": {"0": "a", "4": "b"}}}
    assert read_lines([several, several]).labels == [["b", "a"]] * 2


def test_vertex(tickets, read_lines, pairs):
    use = {"dataItemResourceLabels": {"aiplatform.googleapis.com/ml_use": "training"}}
    lines = [
        {"classificationAnnotation": {"displayName": label}, "textContent": text, **use}
        for text, label in tickets
    ]
    assert pairs(read_lines(lines)) == tickets
    remote = [
        {"classificationAnnotation": {"displayName": c}, "textGcsUri": "gs://b/a"} for c in "ab"
    ]
    with pytest.raises(InputError, match="names of files"):
        read_lines(remote)


def test_github_issues(tickets, read_lines, pairs):
    def label(name):
        about = {"color": "d73a4a", "default": True, "description": f"Anything about {name} here"}
        return {"id": len(name), "node_id": f"LA_{len(name)}", "name": name, **about}

    issues = [
        {"number": n, "user": {"login": f"u{n % 3}", "type": "User"}, "state": "open"}
        | {"body": text, "labels": [label(name)]}
        for n, (text, name) in enumerate(tickets)
    ]
    assert pairs(read_lines(issues)) == [(text, [name]) for text, name in tickets]


def test_a_models_predictions_are_never_guessed_to_be_the_labels(tickets, read, as_csv):
    rows = [(text, "ab"[n % 2], label) for n, (text, label) in enumerate(tickets)]
    assert read(as_csv([("text", "predicted_label", "team"), *rows])).label_columns == ["team"]
    alone = as_csv([("text", "predicted_label"), *tickets])
    with pytest.raises(InputError, match="own predictions"):
        read(alone)
    assert len(read(alone, label="predicted_label").labels) == 24


def test_mechanical_turk(tickets, read, as_csv, pairs):
    header = ("Title", "Description", "AssignmentStatus", "Input.text", "Answer.kind.label")
    about = ("Sort a message", "Read the message and say what it is about")
    rows = [(*about, "Approved", *ticket) for ticket in tickets]
    assert pairs(read(as_csv([header, (*about, "Rejected", "junk", "login"), *rows]))) == tickets


def test_a_label_studio_rating_is_its_number(read):
    rows = [f'text {n},"[{{""rating"": {n}}}]"' for n in (1, 2, 1)]
    assert read("\n".join(["text,rating", *rows])).labels == ["1", "2", "1"]


def test_argillas_pending_records_may_be_drafts(read_lines):
    def record(label, overall, **response):
        responses = {"topic": [{"value": label, "user_id": "u", **response}]}
        return {"fields": {"text": f"about {label}"}, "responses": responses, "status": overall}

    records = [record("a", "completed"), record("b", "pending")]
    assert read_lines([*records, record("c", "pending", status="submitted")]).labels == ["a", "c"]
