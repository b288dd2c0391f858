from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from tahvil.admin.base import ReadOnlyAdmin
from tahvil.jobs import queue
from tahvil.jobs.models import Job


@admin.register(Job)
class JobAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "state", "user", "created_at", "finished_at", "attempts"]
    list_filter = ["state"]
    list_select_related = ["user"]
    search_fields = ["subject"]
    actions = ["retry"]

    @admin.action(description=_("Try the failed jobs again"), permissions=["operate"])
    def retry(self, request: HttpRequest, jobs: QuerySet[Job]) -> None:
        queue.retry(jobs)
