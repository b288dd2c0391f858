from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from contracts.admin.forms import refuse
from contracts.models import AdditionalMargin
from contracts.services import margins
from tahvil.admin.base import BaseAdmin
from tahvil.approvals import decisions
from tahvil.message import Refused
from tahvil.persian.dates import Day
from tahvil.persian.display import say
from tahvil.views import reporting_refusals, signed_in_user


class MarginForm(forms.ModelForm):
    class Meta:
        labels = {"amount": _("Rials a contract")}
        help_texts = {"amount": _("It replaces any earlier amount, so 0 ends one.")}

    def clean_in_force_from(self) -> Day:
        try:
            margins.check_day(day := self.cleaned_data["in_force_from"])
        except Refused as refusal:
            raise ValidationError(say(refusal.problems[0])) from None
        return day

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            try:
                margins.check_new(AdditionalMargin(pk=self.instance.pk, **self.cleaned_data))
            except Refused as refusal:
                refuse(self, refusal)
        return self.cleaned_data


@admin.register(AdditionalMargin)
class AdditionalMarginAdmin(BaseAdmin):
    """Saving one proposes it. Once approved it is final, and a later one replaces it."""

    form = MarginForm
    fieldsets = [
        (
            None,
            {
                "fields": ["product", "expiry", "in_force_from", "amount"],
                "description": _("Saving proposes it to a second person. Approval drafts its announcement."),
            },
        )
    ]
    list_display = ["__str__", "amount", "in_force_from", "active"]
    list_filter = ["product", "active"]
    list_select_related = ["product", "expiry__product"]
    search_fields = ["product__code", "product__name"]
    view_on_site = False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.active)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.active)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        with reporting_refusals(request):
            margins.propose(form.instance, signed_in_user(request))

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        decisions.withdraw(obj)
        super().delete_model(request, obj)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(decisions.pending(obj).first() or obj)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return redirect(decisions.pending(obj).first() or obj)
