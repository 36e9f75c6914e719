"""Screen eight systematic reviews beside ASReview, try the stopping test, and time the page.

Each run starts from one random record of each kind, and reads batches of a fifth of what has been
read, at least ten. WSS@95 is the share left unread when 95% of the included records are found, less
.05. The stopping test is tried after every record.

ASReview needs an environment of its own: pip install asreview==2.2.
"""

import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from benchkit import TEXTFST, describe_machine, make_parser, print_table, save_json
from benchkit.corpora import load_part
from benchkit.servers import running
from textfst.labelling.pool import Pool, text_key
from textfst.labelling.ranker import Ranker
from textfst.labelling.stopping import stopping_test

# The ranker's settings were chosen on the first four alone: every other one, by the alphabet.
TUNED_ON = ("adhd", "estrogens", "nagtegaal", "protonpumpinhibitors")
HELD_OUT = ("betablockers", "kitchenham", "nsaids", "triptans")
RECALL, PAGE_RECORDS, ANSWERS = 0.95, 10_000, 50


def load_review(name: str) -> tuple[list[str], list[bool]]:
    """The distinct texts that are not blank, and whether any copy of each was included."""
    data = load_part("reviews", name)
    included = {
        text_key(t) for t, y in zip(data.texts, data.labels, strict=True) if y == "included"
    }
    pool = Pool(data.texts, 0)
    return [*pool.texts.values()], [key in included for key in pool.texts]


def batch_sizes(total: int) -> list[int]:
    sizes = [2]
    while sum(sizes) < total:
        sizes.append(max(10, sum(sizes) // 5))
    return sizes[1:]


def our_order(ranker: Ranker, wanted: list[bool], start: list[int]) -> list[int]:
    order = list(start)
    for size in batch_sizes(len(wanted)):
        order += map(int, ranker.rank({str(row): wanted[row] for row in order})[:size])
    return order


def peer_orders(
    python: str, texts: list[str], wanted: list[bool], starts: list[list[int]]
) -> list[list[int]]:
    job = {"texts": texts, "wanted": wanted, "starts": starts, "batches": batch_sizes(len(texts))}
    command = [python, "-I", str(Path(__file__).parent / "benchkit" / "asreview_peer.py")]
    with tempfile.TemporaryDirectory() as folder:  # The peer leaves a cache where it is run.
        answer = subprocess.check_output(command, input=json.dumps(job).encode(), cwd=folder)
    return json.loads(answer)


def work_saved(read: np.ndarray) -> float:
    needed = np.searchsorted(np.cumsum(read), RECALL * read.sum() - 1e-9) + 1
    return float(RECALL - needed / len(read))


def at_the_stop(read: np.ndarray) -> tuple[float, float]:
    """The recall, and the share left unread, when the test first says that it is safe to stop."""
    count = 2
    while more := stopping_test(
        read[2:count], int(read[:count].sum()), len(read) - count, RECALL
    ).more:
        # Only a find can bring the stop nearer than the test said, by allowing one more miss.
        count += min(more, 1 + int(np.argmax([*read[count:], True])))
    return float(read[:count].sum() / read.sum()), 1 - count / len(read)


def measure(name: str, seeds: int, peer: str | None) -> dict[str, list[float]]:
    texts, wanted = load_review(name)
    truth, chances = np.array(wanted), [np.random.default_rng(seed) for seed in range(seeds)]
    starts = [[int(each.choice(np.flatnonzero(truth == y))) for y in (1, 0)] for each in chances]
    ranker = Ranker({str(row): text for row, text in enumerate(texts)}, {}, 1)
    ours = [truth[our_order(ranker, wanted, start)] for start in starts]
    theirs = [truth[order] for order in peer_orders(peer, texts, wanted, starts)] if peer else []
    recalls, unread = zip(*map(at_the_stop, ours), strict=True)
    return {
        "ours": [*map(work_saved, ours)],
        "peer": [*map(work_saved, theirs)],
        "recall": [*recalls],
        "unread": [*unread],
        "random recall": [at_the_stop(each.permutation(truth))[0] for each in chances * 5],
    }


def summary(name: str, results: list[dict[str, list[float]]]) -> list[object]:
    runs = {key: np.array([x for each in results for x in each[key]]) for key in results[0]}
    means = (float(runs[k].mean()) if len(runs[k]) else None for k in ("ours", "peer", "unread"))
    short = (f"{sum(runs[k] < RECALL)} of {len(runs[k])}" for k in ("recall", "random recall"))
    return [name, *means, float(runs["recall"].min()), *short]


def time_page(already_read: int) -> list[float]:
    """Seconds from sending an answer to having the next text, in an order that learnt from it."""
    rows = [row for name in TUNED_ON + HELD_OUT for row in zip(*load_review(name), strict=True)]
    # The reviews have slightly too few records, so some stand twice, with a number added.
    rows = [(f"{text} {k}", y) for k, (text, y) in enumerate((2 * rows)[:PAGE_RECORDS])]
    random.Random(0).shuffle(rows)
    truth, waits = {text_key(text): y for text, y in rows}, []
    with tempfile.TemporaryDirectory() as folder:
        pool, given = Path(folder, "pool.jsonl"), Path(folder, "read.jsonl")
        lines = [json.dumps({"text": t, "label": "included" if y else "no"}) for t, y in rows]
        pool.write_text("\n".join(json.dumps({"text": text}) for text, _ in rows))
        given.write_text("\n".join(lines[:already_read]))
        command = [*TEXTFST, "label", pool, "--find=included", "--labelled", given]
        with running([*command, "--port=0", "--json", "--quiet"]) as (url, _):
            client = httpx.Client(base_url=f"{url}page/", trust_env=False, timeout=60)
            reply = client.post("next", json={})
            for _ in range(ANSWERS):
                key, start = reply.json()["text"]["key"], time.perf_counter()
                reply = client.post(
                    "answer", json={"key": key, "revision": 0, "wanted": truth[key]}
                )
                waits.append(time.perf_counter() - start)
    return waits


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--asreview", metavar="PYTHON", help="an interpreter that has ASReview")
    parser.add_argument("--only", choices=["reviews", "page"])
    arguments = parser.parse_args()
    print(describe_machine(), end="\n\n")
    results, waits = {}, {}
    if arguments.only != "page":
        results = {n: measure(n, arguments.seeds, arguments.asreview) for n in TUNED_ON + HELD_OUT}
        groups = {name: [name] for name in results}
        groups |= {"Tuned on": TUNED_ON, "Held out": HELD_OUT, "All": [*results]}
        header = ["Review", "WSS@95", "ASReview", "Left unread", "Lowest recall", "Stopped short"]
        rows = [summary(title, [results[n] for n in names]) for title, names in groups.items()]
        print_table([*header, "In a random order"], rows, "Screening")
    if arguments.only != "reviews":
        waits = {read: time_page(read) for read in (200, 7000)}
        rows = [[read, float(np.median(own)), max(own)] for read, own in waits.items()]
        print_table(["Already read", "Median (s)", "Slowest (s)"], rows, "An answer on the page")
    save_json(arguments.json, {"reviews": results, "waits": waits})


if __name__ == "__main__":
    main()
