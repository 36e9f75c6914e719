"""The page of ``textfst label --find``: its routes, which are no public API, and what it is told.

A fit takes a fraction of a second, so each answer's reply waits for one. The next text has then
always learnt from the last answer, and the order of reading depends on the log alone.
"""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from textfst.labelling.leases import Lease, Leases
from textfst.labelling.project import Project, StaleAnswerError
from textfst.labelling.screening import ASSUMPTION, Screening, Search
from textfst.labelling.search import TextSearch
from textfst.labelling.state import LogState
from textfst.report.html.highlights import mark_contributions
from textfst.report.terminal.printing import printable
from textfst.server.application import make_application
from textfst.server.bodies import read_json
from textfst.server.labelling.routes import FromTab, Opening, Searching, download
from textfst.server.suggestions import shown_part
from textfst.sheets.cells import cell_text

Json = dict[str, Any]

_LONGEST_TITLE = 400  # A longer first line is shown as part of the body.
_MATCHES = 20  # A search lists this many texts.
_CITATION = ("authors", "year", "journal", "doi")


class Deciding(Opening):
    """A yes or a no. ``by_hand`` says that the user opened the text, and was not offered it."""

    revision: int
    wanted: bool
    by_hand: bool = False


class Screener(Leases):
    """Offers each tab the likeliest text that no other tab holds, and builds the replies."""

    def __init__(self, project: Project, search: Search, n_jobs: int | None) -> None:
        super().__init__(project)
        self._search, self._words = search, TextSearch(project)
        with project.reading() as state:
            self._now = Screening.of_log(project, state, search)
        self._ranker = self._now.make_ranker(n_jobs)
        # A trial fit loads the solver now, so that the first yes does not wait for that.
        self._ranker.rank({next(iter(project.pool.texts)): True})
        self._ranking = self._now.ranking(self._ranker)

    def current(self) -> Screening:
        """The work as the log now has it. The ranker learns from whatever has changed."""
        with self._project.reading() as state:
            if self._project.changed.is_set():
                self._project.changed.clear()
                self._now = Screening.of_log(self._project, state, self._search)
                self._ranking = self._now.ranking(self._ranker)
            return self._now

    def offer(self, asked: FromTab) -> Json:
        """The next text for a tab, or None if all are read."""
        with self._project.reading():
            self.current()
            lease = self.next(asked.tab)
            return {"text": lease and self._text(lease.key)}

    def open(self, asked: Opening) -> Json:
        """The text with this key."""
        return {"text": self._text(asked.key)}

    def decide(self, asked: Deciding) -> Json:
        """Save an answer, and offer the next text."""
        project, labels = self._project, [self._search.label_for(asked.wanted)]
        with project.reading() as state:
            now = state.labels_revision
            if asked.by_hand:
                project.answer_many(
                    {asked.key: asked.revision}, labels, labels_revision=now, add=False
                )
            else:
                project.answer(asked.key, asked.revision, labels, labels_revision=now, drawn=False)
        return self.offer(asked)

    def find(self, asked: Searching) -> Json:
        """The first of the pool's texts that hold the query's words, and how many do."""
        read, texts = self.current().read, self._project.pool.texts
        keys = [key for key in self._words.find(asked.query, "all") if key in texts]
        rows = [
            {"key": key, "title": _split(texts[key][:_LONGEST_TITLE])[0], "wanted": read.get(key)}
            for key in keys[:_MATCHES]
        ]
        return {"total": len(keys), "rows": rows}

    def progress(self) -> Json:
        """The counts, the curve and the stopping test, which every reply carries."""
        now = self.current()
        return {
            "label": now.search.label,
            "read": len(now.read),
            "unread": now.unread,
            "finds": [order for order, yes in enumerate(now.read.values(), 1) if yes],
            "ranked": now.has_a_lead,
            "stop": now.stop._asdict(),
            "verdict": now.verdict(),
            "assumption": ASSUMPTION,
            "methods": now.methods(),
        }

    def _text(self, key: str) -> Json:
        project, pool = self._project, self._project.pool
        title, body = _split(project.text_of(key))
        with project.reading() as state:
            read, answer = self.current().read, state.answers.get(key)
            pieces = [
                mark_contributions(
                    part, [c for c in self._ranker.explain(part) if c.value > 0], True
                )
                for part in (title, body)
            ]
        facts, order = [], list(read)
        if pool.source is not None and key in pool.rows:
            cells = {
                name.lower(): cell for name, cell in pool.source.record(pool.rows[key]).items()
            }
            facts = [pool.source.name(pool.rows[key]), *map(cell_text, map(cells.get, _CITATION))]
        place = order.index(key) if key in read else len(order)
        return {
            "key": key,
            "revision": answer.id if answer else 0,
            "title": pieces[0],
            "body": pieces[1],
            "facts": [printable(fact, 80) for fact in facts if fact],
            "wanted": read.get(key),
            "previous": order[place - 1] if place else None,
        }

    def _order(self, state: LogState, taken: dict[str, bool], checking: bool) -> Iterable[Lease]:
        return map(Lease, self._ranking)

    def _is_open(self, lease: Lease, state: LogState, checking: bool) -> bool:
        """A tab keeps its text only while that is among the likeliest."""
        return lease.key in islice(self._ranking, len(self._held) + 1)


def make_app(project: Project, screener: Screener, pool_name: str) -> FastAPI:
    """Build the application that serves the screening page."""
    app, form = make_application("screen.html", openapi=False), project.pool.form

    def add_route(name: str, kind: type[FromTab], handler: Callable[[Any], Json]) -> None:
        def answer(asked: FromTab) -> Response:
            reply, pool = handler(asked), printable(pool_name)
            return JSONResponse({**reply, "progress": {**screener.progress(), "pool": pool}})

        @app.post(f"/page/{name}")
        async def respond(request: Request) -> Response:
            return await run_in_threadpool(answer, await read_json(request, kind))

    add_route("next", FromTab, screener.offer)
    add_route("open", Opening, screener.open)
    add_route("answer", Deciding, screener.decide)
    add_route("search", Searching, screener.find)

    @app.exception_handler(StaleAnswerError)
    async def refuse_stale(request: Request, error: StaleAnswerError) -> Response:
        return JSONResponse({"detail": str(error)}, 409)

    @app.get("/page/table")
    def export_table() -> Response:
        return download(screener.current().record(form), f"screened{form.suffix}", form.media_type)

    @app.get("/page/ris")
    def export_ris() -> Response:
        contents = screener.current().record(None)
        return download(contents, "screened.ris", "application/x-research-info-systems")

    return app


def _split(text: str) -> tuple[str, str]:
    """A text's title, which is its first line, and its body."""
    title, _, body = (text := shown_part(text)).partition("\n")
    return (title, body.strip()) if len(title) <= _LONGEST_TITLE else ("", text)
