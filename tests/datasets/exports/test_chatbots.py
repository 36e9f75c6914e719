import json

import pytest

from textfst import read_dataset
from textfst.errors import InputError


def parts(text):
    return [{"text": text[:5]}, {"text": text[5:], "entity": "thing"}]


def flat(groups, text="text", label="intent"):
    return [{text: one, label: name} for name, texts in groups.items() for one in texts]


NODES = [{"title": "a long dialogue node " * 200}] * 2
LAYOUTS = {
    "intents.json": lambda groups: {
        "intents": [{"tag": n, "patterns": t, "responses": ["Sure."]} for n, t in groups.items()]
    },
    "Watson": lambda groups: {
        "name": "Skill",
        "description": "Answers questions",
        "intents": [
            {"intent": n, "description": "", "examples": [{"text": one} for one in t]}
            for n, t in groups.items()
        ],
        "dialog_nodes": NODES,
    },
    "LUIS": lambda groups: {
        "intents": [{"name": name} for name in groups],
        "utterances": [{**record, "entities": []} for record in flat(groups)],
    },
    "Azure CLU": lambda groups: {
        "metadata": {"projectKind": "Conversation"},
        "assets": {
            "intents": [{"category": name} for name in groups],
            "utterances": [{**r, "language": "en", "dataset": "Train"} for r in flat(groups)],
        },
    },
    "Rasa JSON": lambda groups: {
        "rasa_nlu_data": {"common_examples": flat(groups), "lookup_tables": NODES}
    },
    "Alexa": lambda groups: {
        "interactionModel": {
            "languageModel": {
                "intents": [{"name": "Stop", "samples": []}]
                + [{"name": n, "slots": [], "samples": t} for n, t in groups.items()]
            }
        }
    },
    "Lex": lambda groups: {
        "resource": {"intents": [{"name": n, "sampleUtterances": t} for n, t in groups.items()]}
    },
    "Dialogflow API": lambda groups: {
        "intents": [
            {"name": f"projects/p/{len(n)}", "displayName": n}
            | {"trainingPhrases": [{"parts": parts(one)} for one in t]}
            for n, t in groups.items()
        ]
    },
    "Snips": lambda groups: {
        "language": "en",
        "entities": {},
        "intents": {n: {"utterances": [{"data": parts(x)} for x in t]} for n, t in groups.items()},
    },
    "parts by label": lambda groups: {
        n: [{"data": parts(x)} for x in t] for n, t in groups.items()
    },
    "records by label": lambda groups: {n: [{"text": x} for x in t] for n, t in groups.items()},
    "texts by intent": lambda groups: {"intents": groups},
    "plain groups": lambda groups: [{"category": n, "texts": t} for n, t in groups.items()],
    "pairs by split": lambda groups: {
        "test": [["a much longer text " * 99, "x"]] * 3,
        "train": [list(record.values()) for record in flat(groups)],
    },
    "columns by split": lambda groups: {
        "train": {key: [record[key] for record in flat(groups)] for key in ("text", "intent")},
        "test": {"text": ["one"], "intent": ["x"]},
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_example_is_a_document(layout, by_label, grouped_tickets, read, pairs):
    assert pairs(read(json.dumps(LAYOUTS[layout](by_label)), "a.json")) == grouped_tickets


def test_the_sentences_of_a_document_are_not_examples(read_lines):
    records = [{"sentences": [f"Story {n}.", "It ends."], "label": "ab"[n % 2]} for n in range(6)]
    assert read_lines(records).texts[0] == "Story 0. It ends."


@pytest.mark.parametrize("edition", ["ES", "CX"])
def test_a_dialogflow_agent(edition, by_label, write, pairs, grouped_tickets):
    agent = write("{}", "agent/agent.json").parent
    for name, texts in by_label.items():
        file = name.replace(" ", "_")
        if edition == "ES":
            write(json.dumps({"name": name}), f"agent/intents/{file}.json")
            phrases = [{"data": parts(text)} for text in texts]
            write(json.dumps(phrases), f"agent/intents/{file}_usersays_en.json")
        else:
            write(
                json.dumps({"name": "1", "displayName": name}), f"agent/intents/{file}/{file}.json"
            )
            phrases = {"trainingPhrases": [{"parts": parts(text)} for text in texts]}
            write(json.dumps(phrases), f"agent/intents/{file}/trainingPhrases/en.json")
    assert sorted(pairs(read_dataset(agent))) == sorted(grouped_tickets)


RASA = """\
version: "3.1"
nlu:
- intent: no
  examples: |
    - not on [Monday](day)
    - never [there]{"entity": "place"} or [here][{"entity": "a"}, {"entity": "b"}]
- synonym: card
  examples: |
    - plastic
- intent: "007"
  examples:
  - text: |
      café [sic] closed
    metadata: {mood: calm}
stories:
- story: a long story that has more text in it than all of the examples above have together
  steps: [{intent: no}, {action: a very long name of an action, as it goes on and on and on}]
"""
RASA_MARKDOWN = """\
<!-- greetings -->
## intent:no
- not on [Monday](day:mon) <!-- a comment -->
* never there or here
## synonym:card
- plastic
## intent:007
- café [sic] closed
"""


@pytest.mark.parametrize(
    ("content", "name"), [(RASA, "NLU.YML"), (RASA, "nlu"), (RASA_MARKDOWN, "a.md")]
)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("cp1252", "\r")]
)
def test_rasa(content, name, encoding, end, read, pairs):
    assert pairs(read(content.replace("\n", end).encode(encoding), name)) == [
        ("not on Monday", "no"), ("never there or here", "no"), ("café [sic] closed", "007"),
    ]  # fmt: skip


def turns(*said, role="role", content="content"):
    return [{role: speaker, content: text} for speaker, text in said]


CHATS = {
    "OpenAI": lambda text, label: {
        "messages": turns(("system", "Sort it."), ("user", text), ("assistant", label))
    },
    "worked examples": lambda text, label: {
        "messages": turns(
            ("user", "an example"), ("assistant", "login"), ("user", text), ("assistant", label)
        )
    },
    "content in parts": lambda text, label: {
        "system": "Sort it.",
        "messages": turns(("user", [{"type": "text", "text": text}]), ("assistant", label)),
    },
    "answer in JSON": lambda text, label: {
        "messages": turns(("user", text), ("assistant", json.dumps({"label": label})))
    },
    "with a label too": lambda text, label: {
        "messages": turns(("user", text), ("assistant", f"It is {label}.")),
        "label": label,
    },
    "ShareGPT": lambda text, label: {
        "conversations": turns(("human", text), ("gpt", label), role="from", content="value")
    },
    "Gemini": lambda text, label: {
        "contents": turns(("user", [{"text": text}]), ("model", [{"text": label}]), content="parts")
    },
    "printed turns": lambda text, label: {
        "messages": repr(turns(("user", text), ("assistant", label)))
    },
    "completions": lambda text, label: {
        "prompt": f"{text}\n\n###\n\n",
        "completion": f" {label} END",
    },
}


@pytest.mark.parametrize("layout", CHATS)
def test_the_answer_is_never_part_of_the_text(layout, tickets, read_lines, pairs, stream):
    records = [CHATS[layout](*ticket) for ticket in tickets]
    assert pairs(read_lines(records)) == tickets
    documents = stream("\n".join(map(json.dumps, records)))
    assert [document.text for document in documents] == [text for text, _ in tickets]


def test_a_conversation_with_its_own_label_is_one_text(read_lines):
    chat = turns(("user", "my card is gone"), ("assistant", "Sorry to hear that"))
    dataset = read_lines([{"messages": chat, "label": label} for label in ("lost", "fraud")])
    assert dataset.texts[0] == "my card is gone Sorry to hear that"


def test_replies_are_not_labels(tickets, read_lines):
    with pytest.raises(InputError, match="sentences that seldom repeat"):
        read_lines(
            [
                CHATS["OpenAI"](text, f"We will look into your case {n}")
                for n, (text, _) in enumerate(tickets)
            ]
        )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.yml", "nlu:\n- intent: hi\n  examples: |\n    # - old\n    - hello\n    - hey\n"),
        ("a.md", "## intent:hi\n<!-- - old -->\n- hello\n<!--\n- older\n-->\n- hey <!-- new -->\n"),
    ],
)
def test_rasas_comments_are_no_examples(name, content, read):
    assert read(content, name).texts == ["hello", "hey"]
