"""How long a session lasts, and ending a user's sessions."""

import time
from typing import Any

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.http import HttpRequest
from django.utils import timezone
from django_otp import DEVICE_ID_SESSION_KEY, user_has_device

from tahvil.views import signed_in_user

BEGAN, SEEN, HAS_CODES = "tahvil_began", "tahvil_seen", "tahvil_has_codes"


def has_account(user: User) -> bool:
    """Staff and brokers. A client has no password, and so no account to look after."""
    return bool(user.is_staff or user.has_usable_password())


def begin(request: HttpRequest, user: User, **kwargs: Any) -> None:
    session = request.session
    session[BEGAN] = session[SEEN] = time.time()
    # Kept here to spare each page a query; whatever changes it also ends the user's other sessions.
    session[HAS_CODES] = user_has_device(user)
    session.pop(DEVICE_ID_SESSION_KEY, None)
    session.set_expiry(0 if has_account(user) else int(settings.TAHVIL_CLIENT_SESSION_LIMIT.total_seconds()))


def still_valid(request: HttpRequest) -> bool:
    """Whether the signed-in user's session has time left. If so, this request counts as activity."""
    session, now = request.session, time.time()
    age, idle = now - session.get(BEGAN, 0), now - session.get(SEEN, 0)
    if not has_account(signed_in_user(request)):
        return age < settings.TAHVIL_CLIENT_SESSION_LIMIT.total_seconds()
    most_idle = settings.TAHVIL_SESSION_IDLE.total_seconds()
    if age >= settings.TAHVIL_SESSION_LIMIT.total_seconds() or idle >= most_idle:
        return False
    # Not on every request, since it is a write; and a page that refreshes itself shows no one at the desk.
    if idle > most_idle / 12 and "X-Background" not in request.headers:
        session[SEEN] = now
    return True


def end_all(user: User, but: str | None = None) -> None:
    live = Session.objects.filter(expire_date__gt=timezone.now()).exclude(pk=but or "")
    own = [row.pk for row in live.iterator() if row.get_decoded().get(SESSION_KEY) == str(user.pk)]
    Session.objects.filter(pk__in=own).delete()
