"""What is done to every request: a line in the log, and a policy that keeps pages to our own origin."""

import logging
import time
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.http import HttpRequest, HttpResponse

from tahvil.access.address import client_address

View = Callable[[HttpRequest], HttpResponse]
POLICY = (
    "default-src 'self'; style-src-attr 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
)
_SECRET = ("/link/", "/v/")
log = logging.getLogger("tahvil.requests")


def content_security_policy(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A browser's PDF viewer is a plug-in, and Django's debugging pages carry their styles inside.
        debugging = settings.DEBUG and response.status_code >= 400
        if response.get("Content-Type") != "application/pdf" and not debugging:
            response.headers.setdefault("Content-Security-Policy", POLICY)
        if request.path_info.startswith(_SECRET):  # or the proxy's error log would get it as the referrer
            response["Referrer-Policy"] = "strict-origin"
        return response

    return middleware


def request_log(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        if log.isEnabledFor(logging.INFO):
            session = getattr(request, "session", None)
            facts = {
                "method": request.method,
                "path": request.path,
                "status": response.status_code,
                "ms": round((time.perf_counter() - started) * 1000),
                "address": client_address(request),
                # After a crash the database may be what failed, so it is not asked.
                "user": session.get(SESSION_KEY) if session and response.status_code < 500 else None,
            }
            log.info("%s %r %s", request.method, request.path, response.status_code, extra=facts)
        return response

    return middleware
