"""Load `textfst serve` with 16 clients, beside the default SVM behind the same FastAPI and uvicorn.

Both are trained on Banking77, and answer with the label and the three best scores. The SVM runs
both on the event loop and on FastAPI's threads, and the faster counts. Rates are medians of
rounds taken in turn. The clients share the machine with the servers.
"""

import asyncio
import json
import pickle
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import psutil

import textfst
from benchkit import TEXTFST, describe_machine, load_corpus, make_parser, print_table, save_json
from benchkit.servers import running

CLIENTS = 16
BATCH = 100
TOP = 3
EXPLAINED = 2000


def serve_svm(path: Path) -> None:
    import uvicorn
    from fastapi import FastAPI, Response
    from pydantic import BaseModel

    from textfst.server.listening import Listener

    class Asked(BaseModel):
        texts: list[str]
        top: int

    vectorizer, svm = pickle.loads(path.read_bytes())
    # Stored this way round, the weights are not copied for every product.
    svm.coef_ = np.asfortranarray(svm.coef_)
    app, names = FastAPI(), svm.classes_.tolist()

    @app.post("/threads")
    def on_threads(asked: Asked) -> Response:
        scores = svm.decision_function(vectorizer.transform(asked.texts))
        best = np.argsort(-scores, axis=1)[:, : asked.top].tolist()
        answers = [
            {"labels": [names[own[0]]], "scores": {names[k]: row[k] for k in own}}
            for own, row in zip(best, scores, strict=True)
        ]
        return Response(json.dumps({"predictions": answers}), media_type="application/json")

    @app.post("/loop")
    async def on_the_loop(asked: Asked) -> Response:
        return on_threads(asked)

    listener = Listener.open("127.0.0.1", 0)
    print(json.dumps({"url": listener.url}), flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error", access_log=False)).run([listener.socket])


async def send_all(url: str, bodies: Sequence[bytes | None], count: int, clients: int) -> None:
    """Send ``count`` requests, and raise unless each gets a 200. None is a GET.

    An HTTP library would take more of the processor than the servers do.
    """
    address = urlsplit(url)
    requests = cycle(
        f"{'POST' if body else 'GET'} {address.path} HTTP/1.1\r\nHost: {address.netloc}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body or b'')}\r\n\r\n".encode()
        + (body or b"")
        for body in bodies
    )
    remaining = iter(range(count))

    async def client() -> None:
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        for _ in remaining:
            writer.write(next(requests))
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            answer = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
            if head.split()[1] != b"200":
                raise RuntimeError(f"{url} answered {head + answer!r}")
        writer.close()

    await asyncio.gather(*(client() for _ in range(clients)))


def rate(url: str, bodies: Sequence[bytes], count: int) -> float:
    start = time.perf_counter()
    asyncio.run(send_all(url, bodies, count, CLIENTS))
    return count / (time.perf_counter() - start)


def batches_of(texts: Sequence[str], size: int) -> list[Sequence[str]]:
    return [texts[at : at + size] for at in range(0, len(texts) - size + 1, size)]


def bodies_of(texts: Sequence[str], size: int, **options: Any) -> list[bytes]:
    return [json.dumps({"texts": batch, **options}).encode() for batch in batches_of(texts, size)]


def compare_rates(
    url: str, peer: str, model: Path, texts: list[str], count: int, rounds: int
) -> dict[str, float]:
    """Texts a second. The first round warms up, and is not counted."""
    classifier, batches = textfst.load(model), batches_of(texts, BATCH)

    def in_process() -> float:
        start = time.perf_counter()
        for batch in batches * 3:
            classifier.predict(batch)
        return 3 * len(batches) * BATCH / (time.perf_counter() - start)

    def served(address: str, size: int, **options: Any) -> float:
        return size * rate(address, bodies_of(texts, size, **options), count // min(size, 10))

    measured = [
        {
            "textfst, one text": served(f"{url}predict", 1, top=TOP),
            "textfst, one text, all scores": served(f"{url}predict", 1),
            "SVM on the loop, one text": served(f"{peer}loop", 1, top=TOP),
            "SVM on threads, one text": served(f"{peer}threads", 1, top=TOP),
            "textfst, batches": served(f"{url}predict", BATCH, top=TOP),
            "textfst, batches, all scores": served(f"{url}predict", BATCH),
            "textfst in process, batches": in_process(),
        }
        for _ in range(rounds + 1)
    ]
    return {name: statistics.median(each[name] for each in measured[1:]) for name in measured[0]}


def cost_of_rule(url: str, texts: list[str], count: int) -> dict[str, float]:
    """A certified model's rate over that with its rule set aside.

    One server does both, since two processes can differ by more than a rule costs. The turns
    are shuffled, since regular slow spells can fall in step with alternating ones.
    """
    ratios = {}
    for name, size in (("one text", 1), ("batches", BATCH)):
        both = [bodies_of(texts, size, top=TOP, saved_rule=obeyed) for obeyed in (False, True)]
        turn = count // (4 if size == 1 else 20)
        rate(f"{url}predict", both[1], count)  # Warms up.
        seconds = [0.0, 0.0]
        for obeyed in random.Random(0).sample([0, 1] * 50, 100):
            seconds[obeyed] += turn / rate(f"{url}predict", both[obeyed], turn)
        ratios[name] = seconds[0] / seconds[1]
    return ratios


def follow_memory(url: str, server: psutil.Process, texts: list[str], count: int) -> list[float]:
    """Resident megabytes after each tenth of the requests. No text is sent twice."""
    sizes = []
    for tenth in range(10):
        fresh = [f"{texts[k % len(texts)]} ref{tenth}x{k}" for k in range(count // 10)]
        rate(f"{url}predict", bodies_of(fresh, 1, top=TOP), len(fresh))
        sizes.append(server.memory_info().rss / 1e6)
    return sizes


async def health_under_load(url: str, texts: list[str]) -> dict[str, float]:
    """How long /health takes while a large batch is labelled and explained."""
    largest = bodies_of(texts[:EXPLAINED], EXPLAINED, top=TOP, explain=True)
    start, waits = time.perf_counter(), []
    batch = asyncio.create_task(send_all(f"{url}predict", largest, 1, 1))
    while not batch.done():
        asked = time.perf_counter()
        await send_all(f"{url}health", [None], 1, 1)
        waits.append(time.perf_counter() - asked)
        await asyncio.sleep(0.02)
    await batch
    return {
        "The batch": 1000 * (time.perf_counter() - start),
        "/health, median": 1000 * statistics.median(waits),
        "/health, slowest": 1000 * max(waits),
    }


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--short", action="store_true", help="a trial run, with few requests")
    parser.add_argument("--model", type=Path, help="a textfst model of Banking77, to reuse")
    parser.add_argument("--serve-svm", type=Path, help="be the peer's server, for this pickle")
    arguments = parser.parse_args()
    if arguments.serve_svm:
        return serve_svm(arguments.serve_svm)

    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.svm import LinearSVC

    count, rounds, long_run = (1000, 1, 5000) if arguments.short else (2000, 3, 100_000)
    train, test = load_corpus("banking77")
    texts, machine = list(test.texts), describe_machine("fastapi", "uvicorn")
    print(machine, end="\n\n")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as servers:
        model, peer = arguments.model or Path(folder, "banking.fst"), Path(folder, "svm.pickle")
        if not arguments.model:
            textfst.TextClassifier().fit(train.texts, train.labels).save(model)
        vectorizer = TfidfVectorizer()
        svm = LinearSVC().fit(vectorizer.fit_transform(train.texts), train.labels)
        peer.write_bytes(pickle.dumps((vectorizer, svm)))
        url, server = servers.enter_context(
            running([*TEXTFST, "serve", model, "--port=0", "--json"])
        )
        peer_url, _ = servers.enter_context(
            running([sys.executable, __file__, "--serve-svm", peer])
        )
        rates = compare_rates(url, peer_url, model, texts, count, rounds)
        print(rates, file=sys.stderr)
        certified = textfst.certify(textfst.load(model), test.texts, test.labels, 0.97).model
        certified.save(path := Path(folder, "certified.fst"))
        with running([*TEXTFST, "serve", path, "--port=0", "--json"]) as (ruled_url, _):
            rule = cost_of_rule(ruled_url, texts, count)
        memory = follow_memory(url, server, texts, long_run)
        health = asyncio.run(health_under_load(url, texts))

    svm_rate = max(value for name, value in rates.items() if name.startswith("SVM"))
    own_rate = rates["textfst in process, batches"]
    rows = [
        [name, round(value), f"{value / (own_rate if 'batches' in name else svm_rate):.2f}×"]
        for name, value in rates.items()
    ]
    header = ["System", "Texts a second", "Against the faster SVM, or for batches in process"]
    print_table(header, rows, f"{CLIENTS} clients; no request failed")
    print_table(
        ["Requests", "With a certified rule"], [*map(list, rule.items())], "Rate, over none"
    )
    rows = [[(k + 1) * long_run // 10, f"{memory[k]:.1f}"] for k in (0, 4, 9)]
    print_table(["After requests", "Resident MB"], rows, "Memory")
    rows = [[name, round(value)] for name, value in health.items()]
    print_table(["Request", "Milliseconds"], rows, f"While {EXPLAINED:,} texts are explained")
    results = {"machine": machine, "rates": rates, "memory": memory, "health": health, "rule": rule}
    return save_json(arguments.json, results)


if __name__ == "__main__":
    main()
