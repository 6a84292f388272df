"""The web application. It is private to the viewer's own pages: programs use the protocol."""

import asyncio
import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import urlencode

from aiohttp import WSMsgType, web

from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.commands import MAX_REQUEST_BYTES
from hrecg_daemon.net.link import UnreachableError
from hrecg_daemon.viewer.access import Access
from hrecg_daemon.viewer.bed import Bed
from hrecg_daemon.viewer.blind import ask_blind, refusal
from hrecg_daemon.viewer.feed import Feed, to_json
from hrecg_daemon.viewer.guard import ACCESS, add_headers, guard, sign_in
from hrecg_daemon.viewer.phrases import TERMS, worded
from hrecg_daemon.viewer.remote import for_operator


class Backend(Protocol):
    """Where a page's studies come from: a unit, or the reading room."""

    @property
    def commands(self) -> Sequence[str]:
        """The commands that a page may send."""

    async def follow(self) -> None:
        """Do its background work, until cancelled."""

    async def request(self, command: str, arguments: dict[str, Any]) -> dict[str, Any]: ...

    async def report(self, study: str) -> tuple[str, bytes]:
        """The study's name, and its PDF."""


ROOM = ""
"""The reading room's key among the backends. A unit's is its endpoint."""
MOST_PAGES = 64
_BACKENDS: web.AppKey[Mapping[str, Backend]] = web.AppKey("backends")
_SOCKETS: web.AppKey[set[web.WebSocketResponse]] = web.AppKey("sockets")
_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_BATCH_S = 0.04
_PATIENCE_S = 30


def make_app(backends: Mapping[str, Backend], access: Access) -> web.Application:
    app = web.Application(middlewares=[guard], client_max_size=MAX_REQUEST_BYTES)
    app[ACCESS] = access
    app[_BACKENDS] = backends
    app[_SOCKETS] = set()
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", _front),
            web.get("/bed", _bed_page),
            web.get("/study", _study_page),
            web.get("/sign-in", _sign_in_page),
            web.post("/sign-in", sign_in),
            web.get(r"/page/{name:(?:[a-z]{1,20}/)?[a-z-]{1,40}\.(?:css|js|svg)}", _part_of_page),
            web.get("/terms.json", _terms),
            web.get("/admission", _check_admission),
            web.get("/live", _live),
            web.post("/command/{command}", _command),
            web.get("/report", _report),
        ]
    )
    return app


def _file(name: str) -> web.Response:
    if not (path := _PAGE / name).is_file():
        raise web.HTTPNotFound
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


def _backend(request: web.Request) -> Backend:
    """The room, or a unit by its endpoint, so that a bookmark never leads to another patient."""
    if backend := request.app[_BACKENDS].get(request.query.get("unit", ROOM)):
        return backend
    raise web.HTTPNotFound(text="This viewer does not follow that unit. Go to its front page.")


async def _front(request: web.Request) -> web.Response:
    """Give the reading room's list, the only unit's page, or the ward of several units."""
    first, *others = request.app[_BACKENDS]
    if first == ROOM:
        return _file("room.html")
    if not others:
        raise web.HTTPSeeOther(f"/bed?{urlencode({'unit': first})}")
    return _file("ward.html")


async def _bed_page(request: web.Request) -> web.Response:
    if not isinstance(_backend(request), Bed):
        raise web.HTTPSeeOther("/")
    return _file("study.html" if "study" in request.query else "bed.html")


async def _study_page(request: web.Request) -> web.Response:
    _backend(request)  # An unknown unit is refused here.
    return _file("study.html")


async def _sign_in_page(_: web.Request) -> web.Response:
    return _file("sign-in.html")


async def _part_of_page(request: web.Request) -> web.Response:
    return _file(request.match_info["name"])


async def _terms(_: web.Request) -> web.Response:
    return web.json_response(TERMS)


async def _check_admission(request: web.Request) -> web.Response:
    """Refuse one page too many. A page whose WebSocket was refused asks this, to learn why."""
    if len(request.app[_SOCKETS]) >= MOST_PAGES:
        raise web.HTTPServiceUnavailable(
            text=f"NO CONNECTION. {MOST_PAGES} pages are open already. Close one."
        )
    return web.Response()


async def _live(request: web.Request) -> web.WebSocketResponse:
    """Feed a page. A batch goes only once the last has been drawn, so none grows old on the way."""
    detailed = "unit" in request.query
    sockets = request.app[_SOCKETS]
    backends = [_backend(request)] if detailed else request.app[_BACKENDS].values()
    beds = [backend for backend in backends if isinstance(backend, Bed)]
    await _check_admission(request)
    socket = web.WebSocketResponse(compress=False, max_msg_size=64, timeout=1)
    feed = Feed(len(beds), detailed=detailed)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.suppress(ConnectionError, TimeoutError))
        sockets.add(socket)
        stack.callback(sockets.remove, socket)
        await socket.prepare(request)
        feed.add_event(to_json([None, "viewer", {"beds": len(request.app[_BACKENDS])}]))
        for bed in beds:
            stack.enter_context(bed.feeding(feed))
        while True:
            async with asyncio.timeout(_PATIENCE_S):
                await socket.send_str(feed.take())
                await asyncio.sleep(_BATCH_S)
                if (await socket.receive()).type is not WSMsgType.TEXT:
                    break
    return socket


async def _command(request: web.Request) -> web.Response:
    """Carry out a page's command, and reply as the daemon does, with `ok`."""
    backend = _backend(request)
    command = request.match_info["command"]
    try:
        arguments = json.loads(await request.read())
    except (ValueError, RecursionError):
        arguments = None
    # The arguments are passed on as keywords, where these two names are taken.
    is_map = isinstance(arguments, dict) and arguments.keys().isdisjoint({"command", "self"})
    if not (command in backend.commands and is_map):
        raise web.HTTPBadRequest(text=f"Post a JSON map to one of: {', '.join(backend.commands)}.")
    blind = "blind" in request.query

    async def ask(name: str, values: dict[str, Any]) -> dict[str, Any]:
        return worded(await backend.request(name, values))

    try:
        if blind:
            reply = await ask_blind(ask, command, arguments)
        else:
            reply = await ask(command, arguments)
        reply = {"ok": True} | reply
    except HrecgError as error:
        reply = {"ok": False, "error": refusal(error) if blind else for_operator(error)}
        # A unit that did not answer may yet carry the command out.
        reply["unanswered"] = isinstance(error, UnreachableError)
    return web.json_response(reply, dumps=to_json)


async def _report(request: web.Request) -> web.Response:
    if "blind" in request.query:
        raise web.HTTPForbidden(text="A report is not for a blind reader.")
    try:
        name, pdf = await _backend(request).report(request.query.get("study", ""))
    except HrecgError as error:
        failure = web.HTTPBadGateway if isinstance(error, UnreachableError) else web.HTTPNotFound
        raise failure(text=for_operator(error).encode(errors="replace").decode()) from None
    name = re.sub(r"[^\w-]", "_", name, flags=re.ASCII)
    return web.Response(
        body=pdf,
        content_type="application/pdf",
        headers={"Content-Disposition": f'attachment; filename="{name}.pdf"'},
    )
