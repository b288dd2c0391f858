from django.contrib import admin
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.admin.base import ReadOnlyAdmin
from tahvil.trail.actors import who
from tahvil.trail.models import Record


@admin.register(Record)
class RecordAdmin(ReadOnlyAdmin):
    list_display = ["number", "at", "by", "act", "label"]
    search_fields = ["actor", "action", "subject", "label"]
    fields = ["number", "at", "by", "act", "label", "subject", "before", "after", "hash"]

    @admin.display(description=_("user"), ordering="actor")
    def by(self, record: Record) -> str:
        return who(record.actor)

    @admin.display(description=_("action"), ordering="action")
    def act(self, record: Record) -> str:
        return gettext(record.action)
