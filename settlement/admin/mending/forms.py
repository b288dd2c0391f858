"""A form whose figures are checked against those that are known."""

from typing import Any

from django import forms
from django.utils.translation import gettext

from tahvil.message import Message
from tahvil.persian.display import say


class Doubting(forms.Form):
    """It is valid only once its user has said that a figure which is far from the known ones is right."""

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        raise NotImplementedError

    def clean(self) -> dict[str, Any] | None:
        cleaned = super().clean()
        if cleaned and not self.errors and (doubts := self.doubts(cleaned)):
            # The tick is for these figures: another typed after it is doubted anew.
            ticked = " ".join(str(doubt.values.get("price")) for doubt in doubts)
            if self.data.get("sure") != ticked:
                box = forms.CheckboxInput({"value": ticked}, check_test=lambda value: False)
                self.fields["sure"] = forms.BooleanField(
                    label=gettext("The figure is right all the same"), required=False, widget=box
                )
                raise forms.ValidationError([say(doubt) for doubt in doubts])
        return cleaned
