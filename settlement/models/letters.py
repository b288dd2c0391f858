from django.conf import settings
from django.contrib.auth.models import User
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.parties import Broker, Client
from settlement.models.runs import Run
from tahvil.printing.models import Document


class Letters(models.QuerySet["Letter"]):
    def visible_to(self, user: User) -> "Letters":
        """A client reaches only its own, and a broker only its own and its clients'."""
        if user.is_staff:
            return self if user.has_perm("settlement.view_letter") else self.none()
        return self.filter(models.Q(client__user=user) | models.Q(broker__users__user=user)).distinct()

    def for_lists(self) -> "Letters":
        return self.select_related("document").defer("document__content", "document__error")


class Letter(models.Model):
    """Whom a document is addressed to: a client, or with no client its broker."""

    document = models.OneToOneField(
        Document, models.PROTECT, primary_key=True, related_name="letter", verbose_name=_("document")
    )
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="letters", verbose_name=_("broker"))
    client = models.ForeignKey(
        Client, models.PROTECT, null=True, related_name="letters", verbose_name=_("client")
    )
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="letters", verbose_name=_("run"))
    final = models.BooleanField(_("final"), default=False)  # a future's one run has both notices and receipts

    objects = Letters.as_manager()

    class Meta:
        ordering = ["-document_id"]
        verbose_name = _("letter")
        verbose_name_plural = _("letters")
        constraints = [
            models.UniqueConstraint(fields=["run", "final", "client"], name="one_letter_a_client"),
            models.UniqueConstraint(
                fields=["run", "final", "broker"], condition=models.Q(client=None), name="one_letter_a_broker"
            ),
        ]

    def __str__(self) -> str:
        return str(self.document)

    def get_absolute_url(self) -> str:
        return reverse("letter", args=[self.pk])


class Acknowledgement(models.Model):
    """A broker's word that it has its clients' notices."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="acknowledgements")
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["run", "broker"], name="one_acknowledgement_a_broker")]

    def __str__(self) -> str:
        return str(self.broker)
