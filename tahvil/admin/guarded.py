"""In every admin, a form or a deletion that a guard holds back becomes a proposal."""

from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from tahvil.approvals import edits
from tahvil.message import Message, listing
from tahvil.persian.display import say
from tahvil.trail.chain import snapshot
from tahvil.views import signed_in_user


class Guarded(admin.ModelAdmin):
    def check_saved(self, request: HttpRequest, form: Any) -> None:
        """Call it once the form is saved, with `form.before` set. It undoes the view if a guard objects."""
        after = snapshot(form.instance)
        try:
            edits.check(self.model, form.before, after)
        except edits.NeedsApproval:
            # A field that the admin handles by itself is in no snapshot, and so in no proposal.
            if left := [name for name in form.changed_data if form.before.get(name) == after.get(name)]:
                labels = listing(str(form.fields[name].label) for name in left)
                messages.warning(request, say(Message("Save this again by itself: %(names)s.", names=labels)))
            raise

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        for row in queryset:
            edits.check(self.model, snapshot(row), {})
        return super().log_deletions(request, queryset)

    def _proposing(self, view: Any, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return view(request, *args, **kwargs)
        except edits.NeedsApproval as held:
            proposal = edits.propose(held, signed_in_user(request))
            messages.info(request, _("Nothing changes until a second person approves this."))
            return redirect(proposal)

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self._proposing(super().changeform_view, request, *args, **kwargs)

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self._proposing(super().delete_view, request, *args, **kwargs)

    def response_action(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            with transaction.atomic():
                return super().response_action(request, *args, **kwargs)
        except edits.NeedsApproval as held:
            for problem in held.problems:
                messages.error(request, say(problem))
            return redirect(request.get_full_path())
