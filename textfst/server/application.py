"""What both services start from: a page with its files, and errors as ``{"detail": sentence}``."""

import errno
from importlib.resources import files
from pathlib import PurePath

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse

from textfst import __version__
from textfst.errors import TextFSTError, log_failure
from textfst.server.bodies import describe_problems

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript"}
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def make_application(page: str, *, openapi: bool) -> FastAPI:
    """Return an application that shows this file of ``pages/`` at its root.

    With ``openapi``, it describes its routes at /openapi.json.
    """
    # FastAPI's own documentation pages would load their scripts from the network.
    app = FastAPI(
        title="textfst",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,  # Behind a TLS proxy, the redirect would lead to http://.
        openapi_url="/openapi.json" if openapi else None,
    )
    pages = files("textfst.server") / "pages"
    html = (pages / page).read_bytes()
    static = {
        file.name: file.read_bytes()
        for file in (*pages.iterdir(), files("textfst.report.html") / "templates" / "page.css")
        if PurePath(file.name).suffix in _MEDIA_TYPES
    }

    @app.get("/", include_in_schema=False)
    async def show_page() -> Response:
        return HTMLResponse(html, headers={"Content-Security-Policy": _PAGE_POLICY})

    @app.get("/static/{name}", include_in_schema=False)
    async def send_static(name: str) -> Response:
        if name not in static:
            raise HTTPException(404)
        return Response(static[name], media_type=_MEDIA_TYPES[PurePath(name).suffix])

    @app.exception_handler(TextFSTError)
    async def refuse_input(request: Request, error: TextFSTError) -> Response:
        return JSONResponse({"detail": str(error)}, 422)

    @app.exception_handler(OSError)
    async def report_failure(request: Request, error: OSError) -> Response:
        log_failure("A request", error)
        cause = (error.strerror or type(error).__name__).lower()
        status = 507 if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else 500
        return JSONResponse({"detail": f"The server could not use a file: {cause}."}, status)

    @app.exception_handler(RequestValidationError)
    async def refuse_query(request: Request, error: RequestValidationError) -> Response:
        return JSONResponse({"detail": describe_problems(error.errors())}, 422)

    return app
