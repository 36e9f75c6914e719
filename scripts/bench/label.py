"""Time the labelling page in Chromium: from the key that gives an answer to the next text.

A search and a rename are timed from the request to its answer.

The pool has 50,000 texts of Banking77, CLINC150 and GoEmotions, and 1,000 more are labelled at
the start. A simulated labeller types each true label. The server is learning all the while.
"""

import json
import random
import shutil
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchkit import TEXTFST, describe_machine, load_corpus, make_parser, print_table, save_json
from benchkit.peers import as_lists
from benchkit.servers import running

POOL, LABELLED = 50_000, 1000
PAUSE_MS = 500  # A quick labeller takes this long over a text.
# The facts above a text are rewritten only when a text is shown.
STOPWATCH = """() => {
  let pressed;
  window.waits = [];
  addEventListener("keydown", (event) => { pressed = event.timeStamp; }, true);
  new MutationObserver(() => {
    const from = pressed;
    pressed = null;
    if (from) requestAnimationFrame(() => waits.push(performance.now() - from));
  }).observe(document.getElementById("facts"), { childList: true });
}"""


def answer_texts(page: Page, truth: list[str], count: int) -> list[float]:
    page.evaluate(STOPWATCH)
    for done in range(count):
        index = int(page.inner_text("#place").split()[1]) - 1
        with page.expect_response("**/search"):
            page.fill("#search", truth[index])
        page.wait_for_timeout(PAUSE_MS)
        page.keyboard.press("Enter")
        while page.evaluate("waits.length") <= done:
            page.wait_for_timeout(20)
    return page.evaluate("waits")


def time_requests(url: str, texts: list[str], count: int) -> dict[str, list[float]]:
    """Milliseconds, after a fifth of the pool has been labelled in bulk. Each rename retrains."""
    client, chance = httpx.Client(base_url=f"{url}page/", trust_env=False), random.Random(0)

    def timed(route: str, **body: Any) -> float:
        time.sleep(0.1)
        start = time.perf_counter()
        client.post(route, json=body).raise_for_status()
        return 1000 * (time.perf_counter() - start)

    for k in range(10):
        rows = client.post("list", json={"show": "unlabelled", "count": 1000}).json()["rows"]
        timed("bulk", revisions={r["key"]: r["revision"] for r in rows}, labels=[f"bulk {k % 2}"])
    words = [chance.choice(text.split()) for text in chance.sample(texts, count)]
    names = [f"bulk {2 * k}" for k in range(count + 1)]
    return {
        "A search": [timed("list", query=word) for word in words],
        "A rename": [timed("change", kind="rename", label=a, value=b) for a, b in pairwise(names)],
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--answers", type=int, default=200)
    parser.add_argument("--encoder", help="as for textfst label")
    arguments = parser.parse_args()
    parts = [load_corpus(name)[0] for name in ("banking77", "clinc150", "goemotions")]
    labelled = {
        text: labels[0]
        for part in parts
        for text, labels in zip(part.texts, as_lists(part.labels), strict=True)
    }
    rows = random.Random(0).sample(list(labelled.items()), POOL + LABELLED)
    machine = describe_machine("fastapi", "uvicorn")
    print(machine, end="\n\n")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        pool, given = Path(folder, "pool.jsonl"), Path(folder, "given.jsonl")
        pool.write_text("\n".join(json.dumps({"text": text}) for text, _ in rows[:POOL]))
        given.write_text("\n".join(json.dumps({"text": t, "label": y}) for t, y in rows[POOL:]))
        command = [*TEXTFST, "label", pool, "--labelled", given, "--port=0", "--json", "--quiet"]
        command += ["--encoder", arguments.encoder] if arguments.encoder else []
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        with running(command) as (url, server):
            page.goto(url)
            page.wait_for_selector("#work")
            first_text = time.perf_counter() - start
            page.wait_for_selector(".choice .share", timeout=600_000)
            first_suggestion = time.perf_counter() - start
            waits = answer_texts(page, [label for _, label in rows], arguments.answers)
            times = time_requests(url, [text for text, _ in rows], arguments.answers)
            memory = server.memory_info().rss
    figures = {
        **{
            f"{name}, {title} (ms)": float(np.quantile(own, share))
            for name, own in {"Next text": waits, **times}.items()
            for title, share in (("median", 0.5), ("95th percentile", 0.95), ("slowest", 1))
        },
        "From the command to the first text (s)": first_text,
        "To the first suggestions (s)": first_suggestion,
        "Resident memory (MB)": memory / 1e6,
    }
    shown = [[name, f"{value:.0f}"] for name, value in figures.items()]
    print_table(["Measure", "Value"], shown, f"{len(waits)} answers on a pool of {POOL:,}")
    save_json(arguments.json, {"machine": machine, **figures, "waits": waits})


if __name__ == "__main__":
    main()
