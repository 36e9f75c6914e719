"""Dynamic batching: small requests that arrive while the model is busy are scored together.

Scoring 16 texts takes little longer than scoring one.
"""

import asyncio
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

from textfst.server.prediction.served_model import Options, ServedModel

# A request past either limit gets a thread of its own, so that small ones do not wait for it.
_SMALL_CHARACTERS = 20_000
_SMALL_SCORES = 20_000
_MOST_TOGETHER = 32  # Larger batches are a little faster, but delay their first request.
_LARGE_AT_ONCE = 2  # Each large request holds its whole answer in memory.


class _Waiting(NamedTuple):
    model: ServedModel
    options: Options
    texts: list[str]
    lines: asyncio.Future[list[bytes]]


class Batcher:
    """Keeps all scoring off the event loop. A request never waits for others to arrive."""

    def __init__(self) -> None:
        self._waiting: deque[_Waiting] = deque()
        self._draining: asyncio.Task[None] | None = None
        self._small = ThreadPoolExecutor(1)
        self._large = ThreadPoolExecutor(_LARGE_AT_ONCE)

    async def answer(self, model: ServedModel, texts: list[str], options: Options) -> list[bytes]:
        """Return ``predict``'s JSON line for each text of one request."""
        loop = asyncio.get_running_loop()
        scores = len(texts) * model.scores_for_each_text(options.top)
        is_large = scores > _SMALL_SCORES or sum(map(len, texts)) > _SMALL_CHARACTERS
        if is_large or options.explain:  # Explaining is slow, and no quicker in a batch.
            threads = self._large if is_large else None
            return await loop.run_in_executor(threads, model.answer, texts, options)
        lines = loop.create_future()
        self._waiting.append(_Waiting(model, options, texts, lines))
        if self._draining is None or self._draining.done():
            self._draining = loop.create_task(self._drain())
        return await lines

    async def _drain(self) -> None:
        """Score the waiting requests in order, joining neighbours with one model and options."""
        while self._waiting:
            group = [self._waiting.popleft()]
            model, options = group[0].model, group[0].options
            while self._waiting and len(group) < _MOST_TOGETHER:
                if (self._waiting[0].model, self._waiting[0].options) != (model, options):
                    break
                group.append(self._waiting.popleft())
            texts = [text for request in group for text in request.texts]
            scoring = self._small.submit(model.answer, texts, options)
            try:
                lines = iter(await asyncio.wrap_future(scoring))
            except Exception as error:
                for request in group:
                    if not request.lines.cancelled():
                        request.lines.set_exception(error)
                continue
            for request in group:
                own = list(islice(lines, len(request.texts)))
                if not request.lines.cancelled():
                    request.lines.set_result(own)
