"""The HTTP server: the dashboard's files and stream, `/metrics` and `/health`."""

import errno
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from gaitstream.counters import Counters
from gaitstream.errors import InputError
from gaitstream.outputs.metrics import CONTENT_TYPE, Metrics, health_problems
from gaitstream.outputs.web.access import Access
from gaitstream.outputs.web.stream import Streams
from gaitstream.rig.http import HttpSettings
from gaitstream.rig.mqtt import MqttSettings

_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "gaitstream",
}


def page_url(http: HttpSettings) -> str:
    """Where a browser on this computer finds the dashboard."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(http.listen, http.listen)
    return f"http://[{host}]:{http.port}/" if ":" in host else f"http://{host}:{http.port}/"


@asynccontextmanager
async def serve_web(
    http: HttpSettings, mqtt: MqttSettings, rig_name: str | None, counters: Counters | None
) -> AsyncIterator[None]:
    """Serve one rig, or with no name any rig on the broker. Without counters there is no `/metrics` or `/health`."""
    access = Access(http)
    streams = Streams(mqtt, list_rigs=rig_name is None)
    app = web.Application(middlewares=[access.guard])
    app.on_response_prepare.append(_add_headers)
    app.add_routes([*_file_routes(), *_stream_routes(access, streams, rig_name)])
    if counters is not None:
        app.add_routes(_monitoring_routes(access, Metrics(rig_name or "", counters, streams.browsers), counters))
    # A malformed request is its sender's problem, and no reason for a traceback in the laboratory's log.
    log = logging.getLogger("aiohttp.server")
    log.setLevel(logging.DEBUG if logging.getLogger(__name__).isEnabledFor(logging.DEBUG) else logging.CRITICAL)
    runner = web.AppRunner(app, access_log=None, logger=log, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, http.listen, http.port).start()
        except OSError as error:
            raise InputError(_cannot_listen(http, error)) from error
        yield
    finally:
        streams.cut_off_all()
        await runner.cleanup()


def _cannot_listen(http: HttpSettings, error: OSError) -> str:
    another_port = "set another port under [http] (for demo and dashboard, with --http-port)"
    if error.errno == errno.EADDRINUSE:
        return f"The dashboard's port {http.port} is in use. Stop the program that has it, or {another_port}."
    if error.errno == errno.EACCES:
        return f"The dashboard may not use port {http.port}. Ports below 1024 are reserved: {another_port}."
    cause = f" ({os.strerror(error.errno)})" if error.errno else ""
    return f"The dashboard cannot listen on {http.listen}{cause}. Set listen to an address of this computer."


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _file_routes() -> list[web.RouteDef]:
    """Read once, so that no request waits for the disk or names a path on it."""

    def answer_with(body: bytes, media_type: str) -> Handler:
        async def answer(request: web.Request) -> web.Response:
            return web.Response(body=body, content_type=media_type, charset="utf-8")

        return answer

    return [
        web.get("/" if file.name == "index.html" else f"/static/{file.name}", answer_with(file.read_bytes(), kind))
        for file in files(__package__).joinpath("static").iterdir()
        if (kind := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
    ]


def _stream_routes(access: Access, streams: Streams, rig_name: str | None) -> list[web.RouteDef]:
    async def ticket(request: web.Request) -> web.Response:
        return web.json_response({"ticket": access.ticket, "rig": rig_name})

    async def stream(request: web.Request) -> web.StreamResponse:
        if not access.holds_ticket(request):
            raise web.HTTPForbidden(text="The stream is for the dashboard. Subscribe to the broker instead.\n")
        name = rig_name or request.query.get("rig") or None
        if name is not None and not (len(name) <= 200 and name.isprintable() and set(name).isdisjoint("/+#")):
            raise web.HTTPBadRequest(text="A rig's name cannot hold /, + or #.\n")
        return await streams.serve(request, name)

    return [web.get("/ticket", ticket), web.get("/stream", stream)]


def _monitoring_routes(access: Access, metrics: Metrics, counters: Counters) -> list[web.RouteDef]:
    async def scrape(request: web.Request) -> web.Response:
        return web.Response(body=metrics.render(), headers={hdrs.CONTENT_TYPE: CONTENT_TYPE})

    async def health(request: web.Request) -> web.Response:
        if not (problems := health_problems(counters)):
            return web.Response(text="ok\n")
        details = problems if access.knows_password(request) else []
        return web.Response(status=503, text="\n".join(["unhealthy", *details, ""]))

    return [web.get("/metrics", scrape), web.get("/health", health)]
