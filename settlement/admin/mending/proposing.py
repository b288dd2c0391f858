"""A list of acts that take two people, with a form that proposes one."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext_lazy as _

from settlement.views.desk.forms import add_refusal
from tahvil.access.roles import can_operate
from tahvil.admin.base import PageAdmin
from tahvil.approvals.models import Proposal
from tahvil.message import Refused
from tahvil.trail.chain import subject_of
from tahvil.views import signed_in_user


class ProposedAdmin(PageAdmin):
    menu = "clearing"
    import_export_change_list_template = "mending/list.html"
    new_label: Any = ""

    def get_urls(self) -> list[Any]:
        name = f"settlement_{self.opts.model_name}_new"
        return [path("new/", self.admin_site.admin_view(self.new), name=name), *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"new_label": self.new_label})

    def new(self, request: HttpRequest) -> HttpResponse:
        raise NotImplementedError

    def require_operator(self, request: HttpRequest) -> None:
        if not can_operate(request.user):
            raise PermissionDenied

    def proposing(
        self,
        request: HttpRequest,
        form: forms.Form,
        hint: str,
        propose: Callable[[User, dict[str, Any]], Proposal],
        title: str = "",
        **context: Any,
    ) -> HttpResponse:
        """Show the form or, once it is valid, make the proposal and go to it."""
        self.require_operator(request)
        if form.is_valid():
            try:
                return redirect(propose(signed_in_user(request), form.cleaned_data))
            except Refused as refusal:
                add_refusal(form, refusal)
        return self.render(
            request, "mending/new.html", title or str(self.new_label), form=form, hint=hint, **context
        )

    @admin.display(description=_("state"))
    def decision(self, row: Model) -> str:
        proposal = Proposal.objects.filter(subject=subject_of(row)).first()
        return proposal.get_state_display() if proposal else "—"

    def page(self, request: HttpRequest, row: Model) -> HttpResponse:
        """A row's page is that of its proposal, which shows what it does."""
        if (proposal := Proposal.objects.filter(subject=subject_of(row)).first()) is None:
            raise Http404
        return redirect(proposal)
