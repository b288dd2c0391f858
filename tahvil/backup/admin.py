from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from tahvil.access.roles import can_operate
from tahvil.admin.base import PageAdmin
from tahvil.admin.site import panel
from tahvil.approvals import decisions
from tahvil.backup import hold
from tahvil.backup.models import Restore
from tahvil.jobs.models import Job
from tahvil.views import reporting_refusals, signed_in_user


@panel("admin/backup/panel.html", order=0)
def waiting(request: HttpRequest) -> dict[str, Any]:
    return {"restores": Restore.objects.filter(reconciled_at=None)}


@admin.register(Restore)
class RestoreAdmin(PageAdmin):
    list_display = ["__str__", "backup_made_at", "reconciled_at"]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("trail.view_record")

    def has_export_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def page(self, request: HttpRequest, restore: Any) -> HttpResponse:
        user = signed_in_user(request)
        held = Job.objects.filter(held=True, state=Job.State.QUEUED).order_by("id")
        if request.method == "POST":
            if not can_operate(user):
                raise PermissionDenied
            with reporting_refusals(request):
                if "job" not in request.POST:
                    return redirect(hold.propose(restore, user, request.POST.get("findings", "")))
                for job in held:
                    if str(job.pk) == request.POST["job"]:
                        hold.run_job(job, user)
            return redirect(restore)
        return self.render(
            request,
            "admin/backup/restore.html",
            str(restore),
            restore=restore,
            steps=hold.what_to_check(restore),
            jobs=held,
            proposal=decisions.pending(restore).first(),
        )
