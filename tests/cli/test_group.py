import io
import os
import re
import shlex
import signal
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from click.testing import CliRunner

from textfst.cli import main
from textfst.cli.group import COMMANDS, COMMANDS_BY_JOB

REFERENCE = (Path(__file__).parents[2] / "docs/reference/commands.md").read_text("utf-8")


def test_python_m_textfst_prints_the_version(textfst):
    printed, _ = textfst.start("--version").communicate(timeout=60)
    assert printed.decode() == f"textfst {version('textfst')}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_is_listed_and_has_an_example(textfst, command):
    assert f"\n  {command} " in textfst("--help").stdout
    assert f"textfst {command}" in textfst(command, "--help").stdout.split("Example")[1]


def test_help_groups_the_commands_by_job(textfst):
    sections = textfst("--help").stdout.split("\nOptions:")[1].split("\n\n")[1:]
    shown = {part.split(":")[0]: tuple(re.findall(r"^  (\w+)  ", part, re.M)) for part in sections}
    assert list(shown.items()) == list(COMMANDS_BY_JOB.items())
    assert shown["Repeat the paper's studies"] == ("reproduce", "simulate")


def test_the_reference_has_the_commands_in_the_order_of_the_help():
    assert tuple(re.findall(r"^## ([a-z]+)$", REFERENCE, re.M)) == COMMANDS
    for job, names in COMMANDS_BY_JOB.items():
        links = ", ".join(f"[`{name}`](#{name})" for name in names)
        assert f"| {job} | {links} |" in REFERENCE


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("pre", "plain,predict"),
        ("train --time", "plain,--time-limit"),
        ("train --optimize ma", "plain,macro"),
        ("predict tick", "file,tick"),
    ],
)
def test_shell_completion(typed, offered):
    environment = {
        "_TEXTFST_COMPLETE": "bash_complete",
        "COMP_WORDS": f"textfst {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert CliRunner().invoke(main, env=environment).stdout.strip() == offered


def test_a_mistyped_command_gets_a_suggestion(textfst):
    assert "'train'" in textfst.error("trian")


def test_a_usage_error_is_two_lines(textfst):
    result = textfst.run("train")
    assert result.exit_code == 2
    assert result.stderr == "Error: Missing argument 'DATA'.\nFor help: textfst train --help\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_option_is_in_the_help_and_the_manual(textfst, command):
    printed = textfst(command, "--help").stdout
    for parameter in main.get_command(None, command).params:
        if (flag := max(parameter.opts, key=len)).startswith("--"):
            assert f" {flag} " in printed
            assert f"`{flag}" in REFERENCE


def test_ctrl_c_ends_quietly(textfst, model):
    with textfst.start("predict", model, "-q") as process:
        process.stdin.write(b"refund my invoice\n")
        process.stdin.flush()
        assert b"billing" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
        assert process.stderr.read() == b""


def test_a_closed_pipe_ends_quietly(textfst, model, table, tickets):
    with textfst.start("predict", model, table(tickets(4000)), "-q") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(timeout=60) == 0
        assert process.stderr.read() == b""


@pytest.fixture(scope="module")
def verdicts(model, trained, table, tickets):
    """For each verdict, a command line that gives it and the exit status that tells it."""
    sample = table(tickets(300, seed=2))
    spoilt = [[text, "login" if "refund" in text else label] for text, label in tickets()]
    renamed = [[text, label.replace("login", "access")] for text, label in tickets()]
    strange = table([[f"weather today {k}"] for k in range(150)], ["text"])
    unprovable = ("--precision", 0.9999, "-o", sample.with_suffix(".fst"), "--json")
    return {
        "drift": (("monitor", model, strange, "--check"), 3),
        "worse": (("evaluate", model, trained(spoilt), sample, "--fail-if-worse"), 3),
        "no worse": (("evaluate", trained(spoilt), model, sample, "--fail-if-worse"), 0),
        "undecided": (("evaluate", model, trained(renamed), sample, "--fail-if-worse"), 1),
        "unproved": (("certify", model, sample, *unprovable), 1),
        "unusable": (("inspect", table([[text, "billing"] for text, _ in tickets()])), 1),
    }


# With a buffer the closed pipe is found as the command ends, and without one at its first line.
@pytest.mark.parametrize("buffering", [-1, 0], ids=["buffered", "unbuffered"])
@pytest.mark.parametrize(
    "verdict", ["drift", "worse", "no worse", "undecided", "unproved", "unusable"]
)
def test_a_verdict_survives_a_closed_pipe(verdicts, verdict, buffering, monkeypatch):
    arguments, status = verdicts[verdict]
    reader, writer = os.pipe()
    os.close(reader)
    raw = os.fdopen(writer, "wb", buffering)
    with io.TextIOWrapper(raw, "utf-8", write_through=True) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
    assert ended.value.code == status


def test_demo_shows_scores_words_and_commands_that_work(textfst, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = textfst("demo").stdout
    for expected in ("model-written", "Micro average", "Strongest words", "weather"):
        assert expected in printed
    assert list(tmp_path.iterdir()) == []
    train, predict, explain = (shlex.split(line) for line in printed.splitlines()[-3:])
    textfst(*train[1:])
    assert textfst.lines(*predict[4:], stdin=predict[1])[0]["labels"] == ["business"]
    assert "business: predicted" in textfst(*explain[1:]).stdout
