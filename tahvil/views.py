"""Small pieces that every page shares."""

import mimetypes
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.views.decorators.cache import cache_control

from tahvil.message import Refused
from tahvil.persian.display import is_persian, say
from tahvil.shadow.models import Shadow


def installation(request: HttpRequest) -> dict[str, Any]:
    name = settings.TAHVIL_ISSUER_NAME if is_persian() else settings.TAHVIL_ISSUER_NAME_EN
    return {
        "issuer_name": name,
        "demo": settings.TAHVIL_DEMO,
        "in_shadow": Shadow.is_on,
        "site_time": timezone.now(),
    }


def signed_in_user(request: HttpRequest) -> User:
    """Return the user of a request to a view that has already turned away everyone who is not signed in."""
    return cast(User, request.user)


@contextmanager
def reporting_refusals(request: HttpRequest) -> Iterator[None]:
    """Turn a service's refusal into messages at the top of the next page."""
    try:
        yield
    except Refused as refusal:
        for problem in refusal.problems:
            messages.error(request, say(problem))


def attachment(data: bytes, name: str, content_type: str = "application/octet-stream") -> HttpResponse:
    response = HttpResponse(data, content_type=content_type)
    response["Content-Disposition"] = content_disposition_header(True, name) or "attachment"
    response["Cache-Control"] = "private, no-store"
    return response


@cache_control(max_age=3600)
def logo(request: HttpRequest) -> HttpResponse:
    path = Path(settings.TAHVIL_ISSUER_LOGO)
    return HttpResponse(path.read_bytes(), content_type=mimetypes.guess_type(path)[0])
