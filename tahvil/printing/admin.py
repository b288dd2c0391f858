from django.contrib import admin

from tahvil.admin.base import ReadOnlyAdmin
from tahvil.printing.models import Document


@admin.register(Document)
class DocumentAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "day", "printed_at", "cancelled_at"]
    search_fields = ["number", "sha256"]
    fields = ["number", "day", "specimen", "path", "sha256", "printed_at", "cancelled_at", "error"]
    file_fields = ["kind", "number", "day", "sha256", "printed_at", "cancelled_at"]
