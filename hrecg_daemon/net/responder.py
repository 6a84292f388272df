"""The control socket: every request gets one reply, and none can hold up the signal."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeAlias

import zmq

from hrecg_daemon.model.errors import HrecgError
from hrecg_daemon.net.commands import Identity, Request, Role, WhoAmI, parse_request
from hrecg_daemon.net.endpoints import Endpoint
from hrecg_daemon.net.gate import Gate, bound_endpoint
from hrecg_daemon.net.messages import pack

Reply: TypeAlias = dict[str, Any]
Handler: TypeAlias = Callable[[Request, Identity], Reply | Future[Reply]]
"""Answers at once, or gives a future for work that touches the disk. Refuses by HrecgError."""

DROP_BYTES = 1 << 20
"""A frame larger than this costs its sender the connection, and is never held in memory."""
_MAX_FRAMES = 16
"""The most frames in one request, counting those by which proxies route it."""
_MAX_ROUTE_BYTES = 255
_QUEUE = 128
log = logging.getLogger(__name__)


class Responder:
    """A ROUTER, so that a slow answer to one client does not delay the others."""

    def __init__(self, gate: Gate, endpoint: Endpoint) -> None:
        self._gate = gate
        self._waiting: list[tuple[list[bytes], Future[Reply]]] = []
        options: dict[int, int] = {zmq.MAXMSGSIZE: DROP_BYTES, zmq.RCVHWM: 8, zmq.SNDHWM: _QUEUE}
        self.socket = gate.bind(zmq.ROUTER, endpoint, options)
        self.endpoint = bound_endpoint(self.socket)

    @property
    def busy(self) -> bool:
        """Whether some replies are still being worked out."""
        return bool(self._waiting)

    def answer(self, handler: Handler) -> None:
        """Take one request."""
        # libzmq has no limit on a whole message, and holds all of it. Here it is at least never
        # copied, and is freed frame by frame.
        route = [self.socket.recv()]
        last, count, routed = self.socket.recv(copy=False), 1, False
        hops: list[bytes] = []
        while last.more:
            routed = routed or count >= _MAX_FRAMES or len(last) > _MAX_ROUTE_BYTES
            if not routed:
                hops.append(last.bytes)
                if not hops[-1]:  # REQ, and any proxy, ends its routing frames with an empty one.
                    route, count, routed = route + hops, 0, True
            last, count = self.socket.recv(copy=False), count + 1
        try:
            if count != 1:
                raise HrecgError(f"A request is one frame, not {count}.")
            reply = self._dispatch(last.bytes, self._sender(last), handler)
        except Exception as error:
            reply = _refusal(error)
        if isinstance(reply, Future):
            self._waiting.append((route, reply))
        else:
            self._send(route, reply)

    def send_finished(self) -> None:
        for entry in [entry for entry in self._waiting if entry[1].done()]:
            self._waiting.remove(entry)
            route, future = entry
            error = future.exception()
            self._send(route, _refusal(error) if error else future.result())

    def _sender(self, frame: zmq.Frame) -> Identity:
        try:
            key = str(frame.get("User-Id"))
        except zmq.ZMQError:
            key = ""
        if self._gate.closed:
            raise HrecgError(
                "The unit cannot read its allow-list just now. See its log, and retry."
            )
        if (sender := self._gate.identify(key)) is None:
            raise HrecgError("This key has been revoked. Ask for it to be allowed again.")
        return sender

    def _dispatch(self, data: bytes, sender: Identity, handler: Handler) -> Reply | Future[Reply]:
        request = parse_request(data)
        if isinstance(request, WhoAmI):
            return sender.to_dict()
        # Arguments stay out of the log: they hold subject IDs and notes.
        if (request.changes or request.copies) and sender.role is not Role.OPERATOR:
            log.info("%s asks: %s (refused)", sender.name, request.command)
            raise HrecgError(
                f"`{request.command}` needs an operator's key, and {sender.name} is a viewer. "
                "On the unit, run `hrecg keys allow` again with --role operator."
            )
        if request.changes:
            log.info("%s asks: %s", sender.name, request.command)
        return handler(request, sender)

    def _send(self, route: list[bytes], reply: Reply) -> None:
        try:
            data = pack({"ok": True} | reply)
        except (TypeError, OverflowError) as error:  # Something odd in a study's files.
            data = pack(_refusal(error))
        self.socket.send_multipart([*route, data])


def _refusal(error: BaseException) -> Reply:
    if isinstance(error, HrecgError):
        message = str(error)
    elif isinstance(error, OSError):
        message = f"The unit's disk failed the request: {error.strerror}."
    else:
        log.error("A request failed.", exc_info=error)
        message = f"The daemon failed at this request ({type(error).__name__}); see its log."
    return {"ok": False, "error": message}
