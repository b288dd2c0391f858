"""Rate limits. Each web process counts in its own memory, so that no outage of Redis can stop a request."""

import math
import threading
import time
from ipaddress import ip_network

from django.conf import settings
from django.http import HttpRequest

from tahvil.access.address import client_address
from tahvil.message import Message, Refused

API, VERIFY, SIGN_IN = "api", "verify", "sign-in"  # the keys of settings.TAHVIL_RATES
_MINUTE = 60
_lock = threading.Lock()
_counts: dict[tuple[str, str], int] = {}
_began = -math.inf


class TooFast(Refused):
    def __init__(self, seconds: int) -> None:
        self.seconds = seconds
        super().__init__(Message("Too many tries in one minute. Seconds to wait: %(n)s.", n=seconds))


def count(door: str, caller: str) -> None:
    """Count a call, and raise TooFast if the caller has used up this minute's at that door."""
    global _began
    with _lock:
        now = time.monotonic()
        if now - _began >= _MINUTE:
            _counts.clear()
            _began = now
        calls = _counts[door, caller] = _counts.get((door, caller), 0) + 1
        if calls > settings.TAHVIL_RATES[door]:
            raise TooFast(math.ceil(_began + _MINUTE - now))


def forget() -> None:
    """Start a new minute."""
    global _began
    _began = -math.inf


def network_of(request: HttpRequest) -> str:
    """The caller's address or, in IPv6, the block that one subscriber has."""
    address = client_address(request) or ""
    return str(ip_network((address, 64), strict=False)) if ":" in address and "." not in address else address


def door_of(request: HttpRequest) -> str | None:
    """Which limit by address a page falls under. The API counts by token, once it knows the token."""
    if request.path_info.startswith("/v/"):
        return VERIFY
    trying = request.method == "POST" and request.path_info.startswith("/sign-in/")
    return SIGN_IN if trying or request.path_info.startswith("/link/") else None
