"""The settings, as one page of switches."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from settlement.book import confirmations, switches
from settlement.models import Switch
from tahvil.admin.base import ReadOnlyAdmin
from tahvil.views import reporting_refusals, signed_in_user


@admin.register(Switch)
class SwitchAdmin(ReadOnlyAdmin):
    menu = "system"

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        user = signed_in_user(request)
        operates = self.has_operate_permission(request)
        if not self.has_view_permission(request) or (request.method == "POST" and not operates):
            raise PermissionDenied
        if request.method == "POST":
            with reporting_refusals(request), transaction.atomic():
                confirmations.switch(switches.CONFIRMATIONS in request.POST, user)
                for name in switches.SETTINGS:
                    if name != switches.CONFIRMATIONS:
                        switches.turn(name, name in request.POST, user)
                messages.success(request, gettext("The settings are saved."))
            return redirect(request.path)
        shown = [(name, switches.SETTINGS[name], on) for name, on in switches.states().items()]
        return self.render(
            request, "book/settings.html", gettext("Settings"), settings=shown, operates=operates
        )
