"""Telemetry, seen from a fresh process."""

import os
import subprocess
import sys

import pytest

SWITCHES = ("ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY", "HF_XET_TELEMETRY_ENABLED")
WATCH_IMPORTS = """
import os, sys

def note(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print("runtime", os.environ.get("ORT_DISABLE_TELEMETRY"))

sys.addaudithook(note)
"""
EMBED = """
import os, sys
from textfst import TextClassifier
TextClassifier(encoder=sys.argv[1], names=["billing", "login"]).fit([]).predict(["refund"])
from huggingface_hub import constants
print("hub", constants.HF_HUB_DISABLE_TELEMETRY)
print("xet", os.environ.get("HF_XET_TELEMETRY_ENABLED"))
"""
FORK = """
import os, signal
sys.stdout.flush()
if not os.fork():
    signal.alarm(20)
    sys.exit()
print("child", os.wait()[1])
"""


def run(program, encoder, **variables):
    env = {name: value for name, value in os.environ.items() if name not in SWITCHES} | variables
    command = [sys.executable, "-c", program, encoder]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    return dict(map(str.split, done.stdout.splitlines()))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_telemetry_is_off_before_the_runtime_starts_and_a_fork_can_exit(encoder):
    seen = run(WATCH_IMPORTS + EMBED + FORK, encoder)
    assert seen == {"runtime": "1", "hub": "True", "xet": "0", "child": "0"}


def test_a_hub_client_that_is_already_imported_is_silenced_too(encoder):
    assert run("import huggingface_hub.constants" + EMBED, encoder) == {"hub": "True", "xet": "0"}


def test_the_users_own_switches_stand(encoder):
    own = dict(zip(SWITCHES, ("true", "0", "1"), strict=True))
    seen = run(WATCH_IMPORTS + EMBED, encoder, **own)
    assert seen == {"runtime": "true", "hub": "False", "xet": "1"}
