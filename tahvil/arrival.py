"""When a web request arrived: the instant at which its last byte reached this host.

The stamp is taken here, before any queue or lock, and from no header, so that a sender can neither set it
nor gain by opening a request early and finishing it late.
"""

import socket
import struct
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import ContextVar
from datetime import datetime, timedelta
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.utils import timezone

Application = Callable[[dict[str, Any], Any], Iterable[bytes]]
UNREAD = "tahvil.unread"  # in the environ of a request whose body was not taken in: the status to answer
MOST_BYTES = 200 * 2**20  # as in nginx.conf
_PIECE = 2**20
_SILENCE_SECONDS = 60  # that a sender may keep in the middle of a request
_LAST_DATA = struct.Struct("=52xI")  # tcpi_last_data_recv, in Linux's struct tcp_info
_KERNEL_TICK = 10  # ms, at most; left out of the wait, so that no stamp is early
_stamp: ContextVar[datetime | None] = ContextVar("arrival", default=None)


def now() -> datetime:
    """The arrival of the web request in hand or, outside one, the present."""
    return _stamp.get() or timezone.now()


def make_room(listener: socket.socket) -> None:
    """Let the kernel take in a large request whole while this process is busy, or its last byte comes late.

    Raising the low-water mark grows the buffer that connections inherit, up to net.ipv4.tcp_rmem's maximum.
    SO_RCVBUF would stop at net.core.rmem_max, which is usually 208 kB.
    """
    if sys.platform == "linux":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, MOST_BYTES)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, 1)


class Reception:
    """A WSGI application that reads each request whole and stamps it, and only then gives it to Django."""

    def __init__(self, application: Application) -> None:
        self.application = application
        self.threads: ThreadPoolExecutor | None = None

    def limit_to(self, threads: int) -> None:
        """Run Django in this many threads, so that the server's own are free to receive."""
        self.threads = ThreadPoolExecutor(threads, "web")

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        link = environ.get("gunicorn.socket")
        with SpooledTemporaryFile(4 * _PIECE) as body:
            if status := _take_in(environ, link, body):
                environ[UNREAD] = status
            waited = _since_last_byte(link)  # asked before the clock: a pause in between errs late
            arrived = timezone.now() - waited
            environ["CONTENT_LENGTH"] = "0" if status else str(body.tell())
            environ["wsgi.input"] = body
            body.seek(0)
            if self.threads is None:
                return self._answer(environ, start_response, arrived)
            return self.threads.submit(self._answer, environ, start_response, arrived).result()

    def _answer(self, environ: dict[str, Any], start_response: Any, arrived: datetime) -> Iterable[bytes]:
        earlier = _stamp.set(arrived)
        try:
            response: Any = self.application(environ, start_response)
        finally:
            _stamp.reset(earlier)
        if getattr(response, "streaming", True):  # or the server's own wrapper of a file
            return response
        with closing(response):  # here, since it looks after this thread's database connection
            return list(response)


def _take_in(environ: dict[str, Any], link: socket.socket | None, body: IO[bytes]) -> int:
    """Copy the request's body. Gives 0, or the HTTP status that says why it could not."""
    declared = environ.get("CONTENT_LENGTH") or "0"
    chunked = "HTTP_TRANSFER_ENCODING" in environ and environ.get("wsgi.input_terminated")
    if not declared.isdecimal():
        return 400
    length = MOST_BYTES + 1 if chunked else int(declared[:20])
    if length > MOST_BYTES and not chunked:
        return 413
    if link and length:
        link.settimeout(_SILENCE_SECONDS)
    try:
        while (left := length - body.tell()) and (piece := environ["wsgi.input"].read(min(left, _PIECE))):
            try:
                body.write(piece)
            except OSError:
                return 503
    except OSError:
        return 400
    finally:
        if link and length:
            link.settimeout(None)
    if chunked:
        return 0 if left else 413
    return 400 if left else 0


def _since_last_byte(link: socket.socket | None) -> timedelta:
    """How long the request lay in the kernel, which notes each arrival however busy this process is."""
    if link is None or link.family == socket.AF_UNIX or sys.platform != "linux":
        return timedelta()
    try:
        [waited] = _LAST_DATA.unpack(link.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _LAST_DATA.size))
    except (OSError, struct.error):
        return timedelta()
    return timedelta(milliseconds=max(waited - _KERNEL_TICK, 0))
