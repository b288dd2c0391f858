from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from settlement.api.models import Token
from settlement.api_base import tokens
from tahvil.admin.base import ReadOnlyAdmin
from tahvil.views import signed_in_user


@admin.register(Token)
class TokenAdmin(ReadOnlyAdmin):
    list_display = ["name", "broker", "user", "ending", "created_at", "used_at", "revoked_at"]
    list_display_links = None
    list_filter = ["broker"]
    list_select_related = ["broker", "user"]
    search_fields = ["name", "broker__code", "broker__name", "user__username"]
    exclude = ["secret_hash"]
    file_fields = ["broker", "name", "ending", "created_at", "used_at", "revoked_at"]
    actions = ["revoke"]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Tokens belong to brokers, and have no permissions of their own."""
        return request.user.has_perm("settlement.view_broker")

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_export_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    @admin.action(description=_("Revoke the chosen tokens"), permissions=["operate"])
    def revoke(self, request: HttpRequest, chosen: Any) -> None:
        for token in chosen:
            tokens.revoke(token, signed_in_user(request))
        messages.success(request, _("Revoked. Calls with it fail from now on."))
