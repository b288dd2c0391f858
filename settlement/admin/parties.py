from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.translation import gettext_lazy as _

from settlement.admin import (
    dossiers,
    enrolment,  # noqa: F401  (its page is reached from the list of brokers)
)
from settlement.admin.client_import import ClientResource
from settlement.book import brokers, clients, persons
from settlement.models import Broker, Client
from settlement.views.client import client_context
from tahvil.admin.base import BaseAdmin
from tahvil.views import reporting_refusals, signed_in_user


class _ToPages(ChangeList):
    """A row opens the party's page, which leads to its form."""

    def url_for_result(self, result: Any) -> str:
        return reverse(f"admin:settlement_{self.opts.model_name}_page", args=[result.pk])


class PartyAdmin(BaseAdmin):
    """Files, results and the ledger name a party by its code, so the code stays and so does the party."""

    import_keys = ["code"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["code"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[Any]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_page"
        return [path("<int:pk>/page/", self.admin_site.admin_view(self.page), name=name), *super().get_urls()]

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return _ToPages

    def page(self, request: HttpRequest, pk: str) -> HttpResponse:
        raise NotImplementedError


class NewUserForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["username", "first_name", "last_name", "email"]
        help_texts = {"username": ""}


@admin.register(Broker)
class BrokerAdmin(PartyAdmin):
    list_display = ["name", "code"]
    search_fields = ["code", "name"]
    import_export_change_list_template = "admin/settlement/broker_list.html"
    change_form_template = "admin/settlement/party_form.html"
    page_title = _("Account and users")

    def page(self, request: HttpRequest, pk: str) -> HttpResponse:
        """All about the broker, and the people who sign in for it."""
        posting = request.method == "POST"
        broker = self.operable(request, pk) if posting else self.viewable(request, pk)
        form, link = NewUserForm(request.POST if "add" in request.POST else None), ""
        with reporting_refusals(request):
            if form.is_valid():
                form, link = NewUserForm(), brokers.add_user(broker, form.instance, signed_in_user(request))
            elif "link" in request.POST:
                link = brokers.password_link(broker, request.POST["link"], signed_in_user(request))
            elif "switch" in request.POST:
                brokers.switch_user(broker, request.POST["switch"], signed_in_user(request))
                return redirect(request.path)
        about = {"desks": broker.users.select_related("user"), **dossiers.of_broker(broker)}
        return self.render(
            request, "admin/settlement/broker_page.html", str(broker), form=form, link=link, **about
        )


class SeveralCodes(admin.SimpleListFilter):
    title = _("one person, several codes")
    parameter_name = "several"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("person", _("One national ID")), ("shareholder", _("One shareholder code"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if not (
            groups := {"person": persons.persons, "shareholder": persons.shareholders}.get(self.value() or "")
        ):
            return queryset
        return queryset.filter(code__in=[code for group in groups() for code in group])


@admin.register(Client)
class ClientAdmin(PartyAdmin):
    list_display = ["code", "name", "broker", "shareholder_code", "vat_registered", "transfer_barred"]
    list_filter = [
        "transfer_barred",
        "vat_registered",
        SeveralCodes,
        ("shareholder_code", admin.EmptyFieldListFilter),
        "broker",
    ]
    list_select_related = ["broker"]
    search_fields = ["code", "name", "shareholder_code", "national_id", "mobile"]
    file_fields = [
        "code",
        "broker",
        "name",
        "shareholder_code",
        "national_id",
        "iban",
        "vat_registered",
        "vat_number",
        "vat_until",
        "transfer_barred",
        "mobile",
        "email",
    ]
    file_resource = ClientResource
    change_form_template = "admin/settlement/party_form.html"
    page_title = _("Account and results")

    def page(self, request: HttpRequest, pk: str) -> HttpResponse:
        """All about the client."""
        client, link = self.viewable(request, pk), ""
        if request.method == "POST":
            link = clients.sign_in_link(self.operable(request, pk), signed_in_user(request))
        about = client_context(client) | dossiers.of_client(client)
        return self.render(request, "admin/settlement/client_page.html", str(client), link=link, **about)
