"""The banks that get their own files, and the accounts of payees other than clients."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.files import bank_columns
from settlement.models import Bank, PayeeAccount
from tahvil.admin.base import BaseAdmin


@admin.register(Bank)
class BankAdmin(BaseAdmin):
    menu = "tables"
    list_display = ["name", "code", "own_file"]
    search_fields = ["name", "code"]
    fields = ["name", "code", "own_file", "columns", "choices"]

    def get_readonly_fields(self, request: HttpRequest, obj: Bank | None = None) -> list[str]:
        """Its batches and its tokens are for the accounts that have its code."""
        return ["choices", "code"] if obj else ["choices"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "columns":
            kwargs["widget"] = forms.Textarea({"rows": len(bank_columns.HEADINGS), "cols": 40, "dir": "auto"})
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    @admin.display(description=_("Columns to choose from"))
    def choices(self, bank: Bank) -> str:
        each = format_html_join(
            " · ", "<bdi>{}</bdi> (<code>{}</code>)", map(reversed, bank_columns.HEADINGS.items())
        )
        last = gettext(
            "The last row is TOTAL, the count of lines, and the sums of debits, credits, blocks and releases."
        )
        return format_html('{}<p class="hint">{}</p>', each, last)


@admin.register(PayeeAccount)
class PayeeAccountAdmin(BaseAdmin):
    menu = "people"
    list_display = ["party", "code", "iban"]
    list_filter = ["party"]
    search_fields = ["code", "iban"]
    import_keys = ["party", "code"]
