from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.admin.announcements import shown_pdf
from contracts.admin.forms import refuse
from contracts.letters import compose
from contracts.models import Expiry, Wording
from contracts.services import wordings
from tahvil.admin.base import PageAdmin
from tahvil.message import Message, Refused
from tahvil.views import signed_in_user


class WordingForm(forms.Form):
    text = forms.CharField(
        label=_("Wording"), widget=forms.Textarea({"rows": 28, "dir": "rtl", "lang": "fa"})
    )
    example = forms.ModelChoiceField(
        Expiry.objects.none(), label=_("Preview with"), required=False, empty_label=None
    )


@admin.register(Wording)
class WordingAdmin(PageAdmin):
    list_display = ["__str__", "edited"]

    @admin.display(description=_("changed by staff"), boolean=True)
    def edited(self, wording: Wording) -> bool:
        return bool(wording.text)

    def page(self, request: HttpRequest, wording: Wording) -> HttpResponse:
        months = wordings.examples(wording.key)
        form: Any = WordingForm(request.POST or None, initial={"text": compose.wording(wording.key)})
        form.fields["example"].queryset = months
        if request.method == "POST":
            self.operable(request, str(wording.pk))
            try:
                if response := self._act(request, wording, form):
                    return response
            except Refused as refusal:
                refuse(form, refusal)
        return self.render(
            request,
            "admin/contracts/wording/page.html",
            str(wording),
            wording=wording,
            form=form,
            example=months.first(),
            **wordings.placeholders(wording.key, months.first()),
        )

    def _act(self, request: HttpRequest, wording: Wording, form: WordingForm) -> HttpResponse | None:
        if "restore" in request.POST:
            text = compose.shipped(wording.key)
        elif form.is_valid():
            text = form.cleaned_data["text"]
        else:
            return None
        if "preview" in request.POST:
            if not (example := form.is_valid() and form.cleaned_data["example"]):
                raise Refused(Message("List a month first: a preview needs one."))
            return shown_pdf(wordings.preview(wording.key, text, example))
        wordings.save(wording, text, signed_in_user(request))
        messages.success(request, gettext("The wording is saved. Drafts use it from now on."))
        return redirect(wording)
