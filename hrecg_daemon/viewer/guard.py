"""The checks that every request passes, so that no other site can read or drive the viewer."""

import logging
import re
from urllib.parse import urlencode, urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from hrecg_daemon.viewer.access import Access

ACCESS = web.AppKey("access", Access)
_PAGES = ("/", "/bed", "/study")
_OWN_ADDRESS = re.compile(r"/(?:bed|study)?(?:\?[!-~]*)?")
"""Where signing in may lead."""
_OPEN_TO_ALL = ("/sign-in", "/page/style.css", "/page/icon.svg")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
log = logging.getLogger(__name__)


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Serve a request only if it names this server, comes from its own page, and is signed in."""
    access = request.app[ACCESS]
    if not access.answers_to(_host_name(request)):
        raise web.HTTPForbidden(
            text="The viewer does not answer to this name. Use its address, or start it with "
            "--allow-host NAME."
        )
    if request.path == "/report" and request.headers.get("Sec-Fetch-Dest") == "document":
        # Someone has followed a link to a PDF. The study's page can sign them in, show that the
        # report is being drawn, and say what went wrong; a bare download can do none of these.
        query = urlencode({**request.query, "pdf": "1"}, errors="replace")
        raise web.HTTPSeeOther(f"/study?{query}")
    if not _from_own_page(request, access):
        raise web.HTTPForbidden(text="Only the viewer's own pages may ask this.")
    ticket = request.cookies.get(_cookie_name(request), "")
    if request.path in _OPEN_TO_ALL or access.admits(ticket):
        return await handler(request)
    if request.path in _PAGES:
        raise web.HTTPSeeOther(_sign_in_address(request.raw_path))
    raise web.HTTPUnauthorized(text="SIGNED OUT. Reload this page to sign in again.")


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def sign_in(request: web.Request) -> web.Response:
    """Give a browser its cookie for the right token, and send it on to the page that it wanted.

    The token is posted, so that it is in no address bar, history or log.
    """
    access = request.app[ACCESS]
    wanted = request.query.get("next", "/")
    if not _OWN_ADDRESS.fullmatch(wanted):
        wanted = "/"
    try:
        token = (await request.post()).get("token")
    except (ValueError, LookupError):
        token = None
    if not (isinstance(token, str) and access.is_token(token)):
        log.warning("A wrong token came from %s.", request.remote)
        raise web.HTTPSeeOther(f"{_sign_in_address(wanted)}#wrong")
    response = web.Response(status=303, headers={"Location": wanted})
    response.set_cookie(
        _cookie_name(request),
        access.ticket,
        httponly=True,
        secure=request.secure,
        samesite="Strict",
    )
    return response


def _sign_in_address(wanted: str) -> str:
    return f"/sign-in?{urlencode({'next': wanted}, errors='replace')}"


def _cookie_name(request: web.Request) -> str:
    """Name the cookie after the port: cookies ignore ports, and a machine may run two viewers."""
    _, _, port = request.headers["Host"].rpartition(":")
    return f"hrecg-{port if port.isascii() and port.isdigit() else 'view'}"


def _host_name(request: web.Request) -> str:
    try:
        return urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
    except ValueError:
        return ""


def _from_own_page(request: web.Request, access: Access) -> bool:
    """Tell whether a request comes from the viewer's own pages, or only follows a link to one.

    Browsers send Origin with every POST and WebSocket, and Sec-Fetch-Site with the rest.
    """
    headers = request.headers
    if request.method not in ("GET", "HEAD") or "Upgrade" in headers or "Origin" in headers:
        return headers.get("Origin") == f"{access.scheme}://{headers['Host']}"
    if headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin"):
        return True
    return headers.get("Sec-Fetch-Dest") == "document" and request.path in (*_PAGES, "/sign-in")
