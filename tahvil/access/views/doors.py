"""The ways in: a password, a one-time link, and a link asked for by e-mail."""

from typing import Any

from django.conf import settings
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.auth.models import User
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_noop
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from tahvil.access import links, passwords
from tahvil.access.address import client_address
from tahvil.access.forms import MailForm, NewPasswordForm, SignInForm
from tahvil.trail.chain import record


def _note(request: HttpRequest, actor: User | None, action: str, user: User) -> None:
    record(actor, action, user, after={"address": client_address(request)})


class SignIn(auth.LoginView):
    template_name = "pages/access/sign_in.html"
    form_class = SignInForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(by_mail=settings.TAHVIL_SENDS_MAIL, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        _note(self.request, form.get_user(), gettext_noop("Signed in"), form.get_user())
        return super().form_valid(form)

    def form_invalid(self, form: Any) -> HttpResponse:
        # The trail is for ever, so it takes neither unknown names nor the tries of someone locked out.
        locked = getattr(self.request, "axes_locked_out", False)
        counted = not locked or getattr(self.request, "axes_failures_since_start", None)
        user = User.objects.filter(username=form.cleaned_data.get("username", "")).first()
        if user and counted and form.non_field_errors():
            action = gettext_noop("Locked out") if locked else gettext_noop("Wrong password")
            _note(self.request, None, action, user)
        return super().form_invalid(form)


class SignOut(auth.LogoutView):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.user.is_authenticated:
            _note(request, request.user, gettext_noop("Signed out"), request.user)
        return super().post(request, *args, **kwargs)


@never_cache
@sensitive_post_parameters()
def one_time_link(request: HttpRequest, secret: str) -> HttpResponse:
    """Only a POST uses the link up, because messengers open links to preview them."""
    link = links.usable(secret).select_related("user").first()
    if link is None:
        return render(request, "pages/access/link.html", {"spent": True}, status=410)
    posted = request.POST if request.method == "POST" else None
    form = NewPasswordForm(link.user, posted) if link.sets_password else None
    if posted is None or (form and not form.is_valid()):
        return render(request, "pages/access/link.html", {"form": form, "name": link.user.username})
    with transaction.atomic():
        if not links.use(link):
            return render(request, "pages/access/link.html", {"spent": True}, status=410)
        if form:
            passwords.choose(link.user, form.cleaned_data["new_password1"])
        _note(request, link.user, gettext_noop("Signed in by a link"), link.user)
    login(request, link.user, "django.contrib.auth.backends.ModelBackend")
    return redirect("home")


@never_cache
def forgotten_password(request: HttpRequest) -> HttpResponse:
    if not settings.TAHVIL_SENDS_MAIL:
        raise Http404
    form = MailForm(request.POST or None)
    if form.is_valid():
        passwords.ask_by_mail(form.cleaned_data["email"])
    return render(request, "pages/access/forgotten.html", {"form": form, "asked": form.is_valid()})
