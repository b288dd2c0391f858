"""A period of Jalali days, and the form that asks for one."""

from dataclasses import dataclass
from datetime import timedelta

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, format_day, month_range
from tahvil.persian.display import say
from tahvil.persian.forms import DayField, FigureInput


@dataclass(frozen=True)
class Period:
    """From its first day to its last, both included."""

    first: Day
    last: Day

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise Refused(Message("The period ends before it begins."))

    @classmethod
    def month_of(cls, day: Day) -> "Period":
        return cls(*month_range(day.year, day.month))

    @property
    def ends(self) -> tuple[Day, Day]:
        return self.first, self.last

    @property
    def query(self) -> dict[str, str]:
        """The values that `PeriodForm` reads as this period."""
        return {"first": format_day(self.first), "last": format_day(self.last)}


class PeriodForm(forms.Form):
    first = DayField(label=_("From the day"), widget=FigureInput)
    last = DayField(label=_("To the day"), widget=FigureInput)
    period: Period | None = None

    def clean(self) -> None:
        try:
            self.period = None if self.errors else Period(**self.cleaned_data)
        except Refused as refusal:
            self.add_error(None, say(refusal.problems[0]))


def calendar_periods(last: Day) -> list[tuple[str, Period]]:
    """Name this day's month, the month before it, and its year."""
    month = Period.month_of(last).first
    return [
        (gettext("This month"), Period(month, last)),
        (gettext("Last month"), Period.month_of(month - timedelta(days=1))),
        (gettext("This year"), Period(Day(last.year, 1, 1), last)),
    ]
