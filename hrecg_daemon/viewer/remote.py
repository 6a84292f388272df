"""Commands to one unit from the viewer's event loop, with failures put in an operator's words."""

import asyncio
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from hrecg_daemon.net.client import Client, UnreachableError
from hrecg_daemon.settings.service import PUBLISH_PORT

Reply = dict[str, Any]

NO_ANSWER = "The unit does not answer. Check that it is switched on and connected."
_COMMANDS_AT_ONCE = 4
_ENDPOINT = re.compile(r"(?:tcp|ipc)://\S*[^\s.,]")
_THIS_COMPUTER = ("127.0.0.1", "localhost", "[::1]")


class Remote:
    """Sends one unit's commands, a few at a time, so that a silent unit holds up no other."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._slots = asyncio.Semaphore(_COMMANDS_AT_ONCE)
        self._report_slots = asyncio.Semaphore(_COMMANDS_AT_ONCE)

    async def request(self, command: str, **arguments: Any) -> Reply:
        # A report can take minutes, and Stop must never wait behind it.
        slots = self._report_slots if command == "report" else self._slots
        async with slots:
            return await _in_thread(partial(self._client.request, command, **arguments))


def name_of(endpoint: str) -> str:
    """What to call a unit until it has said its own name."""
    scheme, _, place = endpoint.partition("://")
    if scheme != "tcp":
        return place.rpartition("/")[2]
    host, _, port = place.rpartition(":")
    name = "This computer" if host in _THIS_COMPUTER else host
    return name if port == str(PUBLISH_PORT) else f"{name} (port {port})"


def for_operator(error: Exception) -> str:
    """An error's message without socket addresses, which the viewer's log keeps."""
    # An error that advises --control knows its cause, so its own words are kept.
    if isinstance(error, UnreachableError) and "--control" not in str(error):
        return NO_ANSWER
    return _ENDPOINT.sub(lambda match: name_of(match[0]), str(error))


async def _in_thread(call: Callable[[], Reply]) -> Reply:
    """Run a blocking call in a daemon thread. A pool's thread would hold up the viewer's exit."""
    future: Future[Reply] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="command", daemon=True).start()
    return await asyncio.wrap_future(future)
