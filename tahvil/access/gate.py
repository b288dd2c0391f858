"""Before any view: end a session that has run out, and hold back one that still owes a one-time code."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext
from django_otp.middleware import is_verified

from tahvil.access import sessions

_NEVER_ASK_WHO = {"logo", "health", "health-json", "metrics"}
_BEFORE_THE_CODE = {"sign-in", "sign-out", "set-language", "one-time-link", "enter-code", "set-up-codes"}


def owes_code(request: HttpRequest) -> bool:
    user = request.user
    required = request.session.get(sessions.HAS_CODES) or (user.is_staff and settings.TAHVIL_STAFF_NEED_CODES)
    return bool(required) and not is_verified(user)


class Gate(MiddlewareMixin):
    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        route = request.resolver_match.view_name if request.resolver_match else ""
        if route in _NEVER_ASK_WHO or not request.user.is_authenticated:
            return None
        if not sessions.still_valid(request):
            logout(request)  # the view now meets an anonymous visitor
            messages.info(request, gettext("Your session has ended. Sign in again to go on."))
        elif route not in _BEFORE_THE_CODE and owes_code(request):
            page = "enter-code" if request.session.get(sessions.HAS_CODES) else "set-up-codes"
            return redirect_to_login(request.get_full_path(), page)
        return None
