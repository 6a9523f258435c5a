"""The web server: it hands out the page's files, and passes each request on to a worker.

A tab keeps its own form and uploads, and sends them with each request. So tabs share nothing.
"""

import functools
import json
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib import resources
from pathlib import Path
from urllib.parse import urlsplit

import anyio
import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vaxopt.app.limits import MOST_REQUEST_BYTES
from vaxopt.app.workers import Workers
from vaxopt.errors import InputError
from vaxopt.phrases import Setting

HOST = "127.0.0.1"
_STATIC = Path(__file__).with_name("static")
_HEADERS = {
    # The browser itself then refuses to fetch from, or send to, any other address.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def listen(port: int) -> socket.socket:
    """A socket on the loopback address. Port 0 is any that is free."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = f"Port {port} cannot be used: {(error.strerror or '').partition(' (')[0]}."
        raise InputError(cause, "Choose another, as in " + Setting("port", 0) + ".") from None


def serve(listener: socket.socket, when_ready: Callable[[], None]) -> None:
    """Runs until Ctrl-C."""
    config = uvicorn.Config(
        application(when_ready), log_level="critical", ws="none", timeout_graceful_shutdown=1
    )
    uvicorn.Server(config).run([listener])


def application(when_ready: Callable[[], None]) -> Starlette:
    workers = Workers()

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        with workers:
            when_ready()
            yield

    async def job(request: Request) -> Response:
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > MOST_REQUEST_BYTES:
                    refusal = "Together the files are too large. Save only the parts needed."
                    return PlainTextResponse(refusal, 413)
        except ClientDisconnect:
            return Response(status_code=400)
        result = request.query_params.get("result")
        return _Job(workers, request.path_params["name"], bytes(body), result)

    plotly = str(resources.files("plotly") / "package_data" / "plotly.min.js")
    routes = [
        Route("/jobs/{name}", job, methods=["POST"]),
        Route("/plotly.min.js", lambda _: FileResponse(plotly, media_type="text/javascript")),
        Mount("/", StaticFiles(directory=_STATIC, html=True)),
    ]
    return Starlette(routes=routes, middleware=[Middleware(_OwnPageOnly)], lifespan=lifespan)


class _Job(Response):
    """A job's events, as one line of JSON each. When the browser hangs up, the job is ended."""

    def __init__(self, workers: Workers, name: str, body: bytes, result: str | None) -> None:
        self._run = functools.partial(workers.run, name, body, result)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def tell(event: bytes) -> None:
            await send({"type": "http.response.body", "body": event + b"\n", "more_body": True})

        async def end_on_hang_up() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            tasks.cancel_scope.cancel()

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(end_on_hang_up)
            await self._run(tell)
            await tell(json.dumps({"done": True}).encode())
            await send({"type": "http.response.body"})


class _OwnPageOnly:
    """Any site can make a browser call 127.0.0.1, or point a name of its own there."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if scope["path"].endswith(".js") and message["status"] == 200:
                    headers["Content-Type"] = "text/javascript"  # Windows may say text/plain
            await send(message)

        is_foreign = scope["type"] == "http" and not _is_own(Headers(scope=scope))
        refusal = PlainTextResponse(f"vaxopt answers only its own page, at {HOST}.", 403)
        await (refusal if is_foreign else self._app)(scope, receive, with_headers)


def _is_own(headers: Headers) -> bool:
    origin = f"http://{headers.get('host', '')}"
    try:
        name = urlsplit(origin).hostname
    except ValueError:
        return False
    return name in (HOST, "localhost") and headers.get("origin", origin) == origin
