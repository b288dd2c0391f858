from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.api_base import tokens
from settlement.models import Bank
from settlement.staff_api.models import Scope, StaffToken
from tahvil.access.roles import can_administer, can_operate
from tahvil.admin.base import ReadOnlyAdmin
from tahvil.views import reporting_refusals, signed_in_user


class TokenForm(forms.Form):
    name = forms.CharField(label=_("The system's name"), max_length=100)
    scopes = forms.MultipleChoiceField(
        label=_("What it may do"), choices=Scope.choices, widget=forms.CheckboxSelectMultiple
    )
    bank = forms.ModelChoiceField(
        Bank.objects.all(),
        label=_("Bank"),
        required=False,
        help_text=_("Of a bank that gets its own file. The token then sees no one else's instructions."),
    )


@admin.register(StaffToken)
class StaffTokenAdmin(ReadOnlyAdmin):
    menu = "system"
    list_display = ["name", "may", "bank", "user", "ending", "used_at", "revoked_at"]
    list_display_links = None
    list_select_related = ["user", "bank"]
    search_fields = ["name", "user__username"]
    exclude = ["secret_hash"]
    file_fields = ["name", "ending", "created_at", "used_at", "revoked_at"]
    actions = ["revoke"]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("settlement.view_upload")

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_export_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return can_operate(request.user)

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return can_operate(request.user) or can_administer(request.user)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return False  # or the list would spell out a secret's hash

    @admin.display(description=_("What it may do"))
    def may(self, token: StaffToken) -> str:
        return " · ".join(str(Scope(scope).label) for scope in token.scopes)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        form, secret = TokenForm(request.POST or None), ""
        if form.is_valid():
            with reporting_refusals(request):
                secret = tokens.make_for_system(signed_in_user(request), **form.cleaned_data)
        title = gettext("Connect a system")
        return self.render(request, "admin/settlement/staff_token.html", title, form=form, secret=secret)

    @admin.action(description=_("Revoke the chosen tokens"), permissions=["revoke"])
    def revoke(self, request: HttpRequest, chosen: Any) -> None:
        for token in chosen:
            tokens.revoke(token, signed_in_user(request))
        messages.success(request, _("Revoked. Calls with it fail from now on."))
