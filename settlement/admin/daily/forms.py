from django import forms
from django.utils.translation import gettext_lazy as _

from settlement.models import DayFile, EnteredFigure
from settlement.views.desk.forms import FileForm
from tahvil.persian.forms import CodeField, DayField, FigureInput, WholeField


class DayForm(forms.Form):
    day = DayField(label=_("Date"), widget=FigureInput)


class DayFileForm(FileForm):
    kind = forms.ChoiceField(choices=DayFile.Kind.choices)
    replaces = forms.BooleanField(required=False)


class FigureForm(forms.Form):
    kind = forms.ChoiceField(label=_("Figure"), choices=EnteredFigure.Kind.choices)
    symbol = CodeField(label=_("Symbol"), max_length=40, widget=FigureInput({"class": ""}))
    amount = WholeField(label=_("Amount, in rials"), min_value=1)
    reason = forms.CharField(label=_("Reason"), max_length=1000)
