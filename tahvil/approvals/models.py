from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from tahvil.persian.display import say


class Proposal(models.Model):
    class State(models.TextChoices):
        PENDING = "pending", _("Awaiting approval")
        APPROVED = "approved", _("Approved")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    kind = models.CharField(_("kind"), max_length=40)
    subject = models.CharField(_("subject"), max_length=100, db_index=True)
    title = models.JSONField(_("title"))
    details = models.JSONField(_("details"), default=dict)
    fingerprint = models.CharField(_("hash"), max_length=64)
    reason = models.TextField(_("reason"), blank=True)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.PENDING)
    proposed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("proposed by")
    )
    proposed_at = models.DateTimeField(_("proposed at"), auto_now_add=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )
    decided_at = models.DateTimeField(_("decided at"), null=True)
    answer = models.TextField(_("answer"), blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("proposal")
        verbose_name_plural = _("proposals")
        permissions = [("operate", "Can prepare and propose"), ("approve", "Can approve")]
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "subject"], condition=models.Q(state="pending"), name="one_pending_proposal"
            ),
            models.CheckConstraint(
                condition=~models.Q(state="approved", decided_by=models.F("proposed_by")),
                name="approved_by_a_second_person",
            ),
        ]

    def __str__(self) -> str:
        return say(self.title)

    def get_absolute_url(self) -> str:
        return reverse("admin:approvals_proposal_change", args=[self.pk])

    @property
    def subject_id(self) -> int:
        return int(self.subject.rpartition(":")[2])


class Edit(models.Model):
    """A proposed addition, change or deletion of one row. See edits.py."""

    table = models.CharField(max_length=100)
    row = models.BigIntegerField(null=True)  # empty for an addition
    before = models.JSONField()  # of the fields that differ
    after = models.JSONField()  # empty for a deletion
    why = models.JSONField()  # a Message: what rests on the row

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.table}:{self.row}"
