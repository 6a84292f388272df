"""Runs the viewer until it is told to stop."""

import asyncio
import errno
import logging
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Mapping

from aiohttp import web

from hrecg_daemon.disk.system import on_stop
from hrecg_daemon.model.errors import HrecgError, InputError
from hrecg_daemon.model.text import HarmlessFormatter
from hrecg_daemon.viewer.access import Access
from hrecg_daemon.viewer.routes import Backend, make_app


def listen(access: Access, port: int) -> socket.socket:
    """Open the viewer's socket. Port 0 lets the system choose."""
    family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
    try:
        return socket.create_server((access.host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise HrecgError(f"Port {port} is in use. Choose another with --port.") from None
        raise InputError(
            f"Cannot listen on {access.host}, port {port} ({error.strerror}). Check --host and "
            "--port."
        ) from None


def serve(
    backends: Mapping[str, Backend], listener: socket.socket, access: Access, *, open_browser: bool
) -> None:
    """Print the page's address, and serve it until it is asked to stop."""
    handler = logging.StreamHandler()
    handler.setFormatter(HarmlessFormatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    asyncio.run(_serve(backends, listener, access, open_browser))


async def _serve(
    backends: Mapping[str, Backend], listener: socket.socket, access: Access, open_browser: bool
) -> None:
    loop = asyncio.get_running_loop()
    stop = asyncio.Event()

    def ask_to_stop() -> None:
        if not stop.is_set():  # Once it is, the loop may have closed.
            loop.call_soon_threadsafe(stop.set)

    on_stop(ask_to_stop)
    # No access log: a request names a study.
    runner = web.AppRunner(make_app(backends, access), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    async with asyncio.TaskGroup() as group:
        following = [group.create_task(each.follow()) for each in backends.values()]
        try:
            await web.SockSite(runner, listener, ssl_context=access.tls).start()
            _announce(_url(listener, access), open_browser)
            await stop.wait()
        finally:
            stop.set()
            # Free the port first: the reading room may go on for a while, finishing its reports.
            await runner.cleanup()
        for task in following:
            task.cancel()


def _url(listener: socket.socket, access: Access) -> str:
    host = socket.gethostname() if access.host in ("0.0.0.0", "::") else access.host
    if ":" in host:
        host = f"[{host}]"  # IPv6.
    port = listener.getsockname()[1]
    return f"{access.scheme}://{host}:{port}/"


def _announce(url: str, open_browser: bool) -> None:
    print(f"The viewer is at {url} (Ctrl-C stops it)", flush=True)
    # With no desktop, `webbrowser` would put a text browser over the terminal.
    has_desktop = sys.platform != "linux" or any(
        name in os.environ for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
    if open_browser and has_desktop:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
