from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from tahvil.admin.base import PageAdmin, ReadOnlyAdmin
from tahvil.message import Message, Refused, refuse_if
from tahvil.outbox import sending, wording
from tahvil.outbox.kinds import KINDS, Kind
from tahvil.outbox.models import Outgoing, Wording
from tahvil.persian.display import say
from tahvil.trail.chain import record
from tahvil.views import signed_in_user

_PERSIAN = {"dir": "rtl", "lang": "fa"}


class KindFilter(admin.SimpleListFilter):
    title = _("kind")
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, str(kind.title)) for name, kind in KINDS.items()]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(kind=self.value()) if self.value() in KINDS else queryset


class TroubledFilter(admin.SimpleListFilter):
    title = _("trouble")
    parameter_name = "troubled"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("1", gettext("Stuck or lost"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.troubled() if self.value() else queryset


@admin.register(Outgoing)
class OutgoingAdmin(ReadOnlyAdmin):
    list_display = ["subject", "client", "broker", "user", "channel", "address", "fate", "created_at"]
    list_filter = [TroubledFilter, "state", "channel", KindFilter]
    list_select_related = ["user"]
    search_fields = ["=client", "=broker", "=address", "=user__username"]
    _shown = ["subject", "text", "client", "broker", "user", "channel", "address", "created_at", "sent_at"]
    fields = [*_shown, "fate", "attempts", "gateway_id"]
    file_fields = [*_shown, "kind", "state"]
    actions = ["hurry", "note_lost"]

    @admin.display(description=_("state"))
    def fate(self, row: Outgoing) -> str:
        return render_to_string("outbox/fate.html", {"row": row})

    @admin.action(description=_("Try the waiting messages now"), permissions=["operate"])
    def hurry(self, request: HttpRequest, rows: QuerySet[Outgoing]) -> None:
        messages.success(
            request, say(Message("Messages to be tried now: %(count)s.", count=sending.hurry(rows)))
        )

    @admin.action(description=_("Note the lost messages, and end their warning"), permissions=["operate"])
    @transaction.atomic
    def note_lost(self, request: HttpRequest, rows: QuerySet[Outgoing]) -> None:
        lost = Outgoing.objects.lost().filter(pk__in=rows.values("pk"))
        if (latest := lost.first()) is not None:
            count = lost.update(noted=True)
            record(
                signed_in_user(request), gettext_noop("Noted lost messages"), latest, after={"count": count}
            )
            messages.success(request, say(Message("Lost messages noted: %(count)s.", count=count)))
        else:
            messages.info(request, gettext("None of these is a lost message."))


class WordingForm(forms.Form):
    subject = forms.CharField(label=_("Subject"), widget=forms.TextInput(_PERSIAN))
    text = forms.CharField(label=_("Wording"), widget=forms.Textarea({"rows": 6, **_PERSIAN}))
    by_sms = forms.BooleanField(label=_("Send it by SMS"), required=False)
    by_mail = forms.BooleanField(label=_("Send it by e-mail"), required=False)

    def __init__(self, kind: Kind, data: Any) -> None:
        super().__init__(data, initial=vars(wording.current(kind)))
        self.fields["by_sms"].disabled = kind.vital or not kind.sms
        self.fields["by_mail"].disabled = kind.vital or not kind.mail


@admin.register(Wording)
class WordingAdmin(PageAdmin):
    list_display = ["__str__", "sms", "mail", "edited"]
    list_per_page = 100
    menu = "messages"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Wording]:
        return super().get_queryset(request).filter(kind__in=list(KINDS))

    @admin.display(description=_("by SMS"))
    def sms(self, row: Wording) -> str:
        return gettext("Yes") if row.by_sms and KINDS[row.kind].sms else "—"

    @admin.display(description=_("by e-mail"))
    def mail(self, row: Wording) -> str:
        return gettext("Yes") if row.by_mail and KINDS[row.kind].mail else "—"

    @admin.display(description=_("changed by staff"))
    def edited(self, row: Wording) -> str:
        return gettext("Yes") if row.text or row.subject else "—"

    def page(self, request: HttpRequest, row: Wording) -> HttpResponse:
        kind = KINDS[row.kind]
        form = WordingForm(kind, request.POST or None)
        if request.method == "POST":
            self.operable(request, str(row.pk))
            try:
                if self._saved(request, kind, form):
                    messages.success(request, gettext("The wording is saved. New messages use it."))
                    return redirect(row)
            except Refused as refusal:
                for problem in refusal.problems:
                    form.add_error(None, say(problem))
        samples = wording.samples(kind)
        sample = wording.fill(form["text"].value() or "", samples)
        sms = wording.as_sms(sample) if kind.sms else ""
        context = {"samples": samples.items(), "sample": sms or sample, "parts": sms and wording.parts(sms)}
        return self.render(request, "outbox/wording.html", str(row), wording=row, form=form, **context)

    def _saved(self, request: HttpRequest, kind: Kind, form: WordingForm) -> bool:
        if "restore" in request.POST:
            chosen = {"subject": kind.subject, "text": kind.text, "by_sms": True, "by_mail": True}
        elif form.is_valid():
            chosen = form.cleaned_data
        else:
            return False
        if "preview" in request.POST and form.is_valid():
            refuse_if(wording.problems(kind, form.cleaned_data["subject"], form.cleaned_data["text"]))
            return False
        wording.save(kind, request.user, **chosen)  # type: ignore[arg-type]
        return True
