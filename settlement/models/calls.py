from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from settlement.models.letters import Letter
from settlement.models.parties import Client
from tahvil.persian import display
from tahvil.persian.fields import DayField


class Call(models.Model):
    """A margin call, from the day that makes it until it is met or lapses. Its letter is the latest."""

    class State(models.TextChoices):
        OPEN = "open", _("Awaiting payment")
        OVERDUE = "overdue", _("Overdue")
        MET = "met", _("Met")
        LAPSED = "lapsed", _("Lapsed")
        CANCELLED = "cancelled", _("Cancelled")

    STANDING = (State.OPEN, State.OVERDUE)

    client = models.ForeignKey(Client, models.PROTECT, related_name="calls", verbose_name=_("client"))
    letter = models.OneToOneField(Letter, models.PROTECT, related_name="call")
    day = DayField(_("date"), db_index=True)
    amount = models.BigIntegerField(_("amount"))
    due_at = models.DateTimeField(_("due at"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN, db_index=True)
    overdue_on = DayField(null=True)
    ended_on = DayField(_("ended on"), null=True)
    session = DayField(null=True)  # the day in whose session staff made it, or last raised it
    ordered = models.JSONField(null=True)  # its close-out list when the first forced trade came

    class Meta:
        ordering = ["-day", "-amount"]
        verbose_name = _("margin call")
        verbose_name_plural = _("margin calls")
        constraints = [
            models.UniqueConstraint(
                fields=["client"],
                condition=models.Q(state__in=("open", "overdue")),
                name="one_standing_call_a_client",
            )
        ]

    def __str__(self) -> str:
        return f"{self.client} – {display.day(self.day)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_call_change", args=[self.pk])

    @property
    def overdue(self) -> bool:
        """Whether it stands past its deadline. Its stored state says so only from the next close."""
        late = self.state == self.State.OPEN and self.due_at < timezone.now()
        return late or self.state == self.State.OVERDUE

    @property
    def state_now(self) -> str:
        """Its state in words, by the clock."""
        return str(self.State.OVERDUE.label) if self.overdue else self.get_state_display()

    @property
    def tone(self) -> str:
        """The class of its state's badge."""
        return "bad" if self.overdue else {"open": "gold", "met": "good"}.get(self.state, "quiet")
