"""Users. The stock admins of users, groups and code devices are gone: they show secrets and keep no trail."""

from importlib import import_module
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.models import Group, User
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_static.models import StaticDevice
from django_otp.plugins.otp_totp.models import TOTPDevice

from tahvil.access import accounts, handovers, sessions, throttle, vouching
from tahvil.access.forms import AccountForm, NewStaffForm
from tahvil.access.roles import ROLES, can_administer
from tahvil.admin.base import PageAdmin
from tahvil.approvals import decisions
from tahvil.trail.chain import subject_of
from tahvil.trail.models import Record
from tahvil.views import reporting_refusals, signed_in_user

for _app in ("django.contrib.auth", "django_otp.plugins.otp_static", "django_otp.plugins.otp_totp"):
    import_module(f"{_app}.admin")
admin.site.unregister([User, Group, StaticDevice, TOTPDevice])

_BUTTONS = {
    "remove_codes": accounts.remove_codes,
    "unlock": accounts.unlock,
    "sign_out": accounts.sign_out,
    "ask": accounts.ask_confirmation,
}


class RoleFilter(admin.SimpleListFilter):
    title = _("Roles")
    parameter_name = "role"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [*((role, gettext(role)) for role in ROLES), ("none", gettext("Brokers and clients"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[User]) -> QuerySet[User]:
        if self.value() == "none":
            return queryset.filter(is_staff=False)
        return queryset.filter(groups__name=self.value()) if self.value() else queryset


@admin.register(User)
class UserAdmin(PageAdmin):
    list_display = ["username", "full_name", "roles", "has_codes", "is_active", "last_login"]
    list_filter = [RoleFilter, "is_active"]
    search_fields = ["username", "first_name", "last_name", "email"]
    ordering = ["-is_staff", "username"]
    file_fields = ["username", "first_name", "email", "is_staff", "is_active", "last_login"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        enrolled = Exists(TOTPDevice.objects.filter(user=OuterRef("pk"), confirmed=True))
        return super().get_queryset(request).annotate(enrolled=enrolled).prefetch_related("groups")

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # The stock list filters on any column, which would spell out a password's hash.
        return lookup in ("role", "is_active__exact")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return can_administer(request.user)

    @admin.display(description=_("Full name"), ordering="first_name")
    def full_name(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description=_("Roles"))
    def roles(self, user: User) -> str:
        return " / ".join(map(gettext, accounts.roles_of(user)))

    @admin.display(description=_("One-time codes"), boolean=True)
    def has_codes(self, user: User) -> bool:
        return getattr(user, "enrolled", False)  # from `get_queryset`

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = NewStaffForm(request.POST or None)
        if form.is_valid():
            with reporting_refusals(request):
                return self._hand_over(
                    request, *accounts.add_staff(signed_in_user(request), **form.cleaned_data)
                )
        return self.render(request, "pages/access/new_staff.html", gettext("New member of staff"), form=form)

    def page(self, request: HttpRequest, row: Any) -> HttpResponse:
        act = request.POST.get("act")
        if request.method == "POST" and not can_administer(request.user):
            raise PermissionDenied
        held = {"name": row.get_full_name(), "roles": accounts.roles_of(row), "active": row.is_active}
        form = AccountForm(request.POST if act == "save" else None, initial={**held, "email": row.email})
        with reporting_refusals(request):
            if act == "link":
                return self._hand_over(request, row, accounts.password_link(signed_in_user(request), row))
            if act in _BUTTONS:
                _BUTTONS[act](signed_in_user(request), row)
                return self._done(request)
            if form.is_valid():
                accounts.change(signed_in_user(request), row, **form.cleaned_data)
                return self._done(request)
        if not row.is_staff:
            del form.fields["roles"]
        unconfirmed = list(handovers.unconfirmed(row).select_related("by"))
        changeable = row.pk != request.user.pk and not accounts.is_automatic(row)
        context = {
            "handovers": unconfirmed,
            "judges": unconfirmed and vouching.judges(row, unconfirmed[-1].by),
            "proposals": decisions.pending(row).select_related("proposed_by"),
            "person": row,
            "roles": self.roles(row),
            "form": form if can_administer(request.user) and changeable else None,
            "has_account": sessions.has_account(row),
            "failures": throttle.failures_of(row),
            "records": Record.objects.filter(subject=subject_of(row))[:15],
        }
        return self.render(request, "pages/access/user.html", row.username, **context)

    def _done(self, request: HttpRequest) -> HttpResponse:
        messages.success(request, gettext("The account is updated."))
        return redirect(request.path)

    def _hand_over(self, request: HttpRequest, user: User, link: str) -> HttpResponse:
        shown = {"person": user, "link": link, "proposals": decisions.pending(user)}
        return self.render(request, "pages/access/hand_over.html", user.username, **shown)
