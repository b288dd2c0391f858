"""One's own password and one-time codes."""

from base64 import b32encode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from textwrap import wrap

import django_otp
import segno
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django_otp.models import Device
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from tahvil.access import codes, passwords, sessions
from tahvil.access.forms import ChangePasswordForm, CodeForm
from tahvil.access.gate import owes_code
from tahvil.message import Refused
from tahvil.persian.display import say
from tahvil.views import signed_in_user

View = Callable[[HttpRequest], HttpResponse]
_NEW_KEY = "tahvil_new_key"


def _own_account(view: View) -> View:
    @wraps(view)
    def checked(request: HttpRequest) -> HttpResponse:
        if not sessions.has_account(signed_in_user(request)):
            raise PermissionDenied
        return view(request)

    return never_cache(sensitive_post_parameters()(login_required(checked)))


@contextmanager
def _refusals_under_the_code(form: BaseForm) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        form.add_error("code", say(refusal.problems[0]))


def _onward(request: HttpRequest) -> str:
    target = request.GET.get("next", "")
    return (
        target
        if target.startswith("/") and url_has_allowed_host_and_scheme(target, None)
        else reverse("home")
    )


def _admit(request: HttpRequest, device: Device) -> None:
    request.session.cycle_key()
    request.session[sessions.HAS_CODES] = True
    django_otp.login(request, device)


def _required(user: User) -> bool:
    return bool(user.is_staff and settings.TAHVIL_STAFF_NEED_CODES)


def _show_recovery_codes(request: HttpRequest, recovery: list[str], onward: str) -> HttpResponse:
    return render(request, "pages/access/recovery_codes.html", {"codes": recovery, "onward": onward})


@_own_account
def account(request: HttpRequest) -> HttpResponse:
    user, form = signed_in_user(request), CodeForm(request.POST or None)
    if form.is_valid():
        with _refusals_under_the_code(form):
            codes.verify(user, form.cleaned_data["code"])
            if "remove" not in request.POST:
                return _show_recovery_codes(request, codes.renew_recovery_codes(user), reverse("account"))
            codes.remove(user, user, request.session.session_key)
            request.session[sessions.HAS_CODES] = False
            return redirect("account")
    context = {
        "form": form,
        "enrolled": django_otp.user_has_device(user),
        "required": _required(user),
        "left": codes.recovery_codes_left(user),
    }
    return render(request, "pages/access/account.html", context)


@_own_account
def change_password(request: HttpRequest) -> HttpResponse:
    user = signed_in_user(request)
    form = ChangePasswordForm(user, request.POST or None)
    if not form.is_valid():
        return render(request, "pages/access/password.html", {"form": form})
    passwords.choose(user, form.cleaned_data["new_password1"])
    update_session_auth_hash(request, user)
    messages.success(
        request,
        gettext("Your password is changed. Your other sessions and any API tokens have ended."),
    )
    return redirect("account")


@_own_account
def enter_code(request: HttpRequest) -> HttpResponse:
    if not owes_code(request) or not request.session.get(sessions.HAS_CODES):
        return redirect(_onward(request))
    form = CodeForm(request.POST or None)
    form.fields["code"].widget.attrs["autofocus"] = True
    if form.is_valid():
        with _refusals_under_the_code(form):
            _admit(request, codes.verify(signed_in_user(request), form.cleaned_data["code"]))
            return redirect(_onward(request))
    return render(request, "pages/access/code.html", {"form": form})


@_own_account
def set_up_codes(request: HttpRequest) -> HttpResponse:
    user, session = signed_in_user(request), request.session
    if django_otp.user_has_device(user):
        session[sessions.HAS_CODES] = True
        return redirect("account")
    # The key belongs to this session until it is confirmed, so no earlier visitor has seen it.
    key = session.setdefault(_NEW_KEY, default_key())
    form = CodeForm(request.POST or None)
    if form.is_valid():
        with _refusals_under_the_code(form):
            device, recovery = codes.enrol(user, key, form.cleaned_data["code"], session.session_key)
            del session[_NEW_KEY]
            _admit(request, device)
            return _show_recovery_codes(request, recovery, _onward(request))
    app = TOTPDevice(user=user, key=key)
    context = {
        "form": form,
        "required": _required(user),
        "qr": segno.make(app.config_url).svg_data_uri(scale=4, light="#fff"),
        "key": " ".join(wrap(b32encode(app.bin_key).decode(), 4)),
    }
    return render(request, "pages/access/set_up_codes.html", context)
