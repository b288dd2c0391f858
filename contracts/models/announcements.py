from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from contracts.models.listing import Expiry
from contracts.models.margins import AdditionalMargin
from contracts.models.products import Product
from contracts.models.specs import SpecVersion
from tahvil.persian import display
from tahvil.persian.fields import CodeField, DayField, NameField
from tahvil.printing.models import Document


class Announcement(models.Model):
    """A draft follows the data. Once published, its document holds what it says, and the row is final."""

    class Kind(models.TextChoices):
        LAUNCH = "launch", _("Launch")
        DELIVERY = "delivery", _("Delivery process")
        STRIKES = "strikes", _("New strikes")
        SPEC = "spec", _("Change of spec")
        MARGIN = "margin", _("Additional margin")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    product = models.ForeignKey(
        Product, models.PROTECT, related_name="announcements", verbose_name=_("product")
    )
    expiry = models.ForeignKey(
        Expiry, models.PROTECT, null=True, related_name="announcements", verbose_name=_("expiry")
    )
    spec = models.ForeignKey(
        SpecVersion, models.PROTECT, null=True, related_name="announcements", verbose_name=_("spec version")
    )
    symbols = models.JSONField(default=list)  # the series that it was drafted for
    before = models.JSONField(default=dict)  # the figures that a change of spec replaces, as text
    corrects = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="correction", verbose_name=_("corrects")
    )

    subject = NameField(_("subject"), max_length=300)
    audience = NameField(_("audience"), max_length=200)
    department = NameField(_("publishing department"), max_length=200)
    clauses = models.TextField(
        _("extra clauses"), max_length=10_000, blank=True, help_text=_("One a line, printed as typed.")
    )
    day = DayField(_("date"), null=True, blank=True, help_text=_("Empty: the day it is approved."))
    number = CodeField(_("number"), max_length=40, blank=True, help_text=_("Empty: the next in the series."))

    document = models.OneToOneField(
        Document, models.PROTECT, null=True, related_name="announcement", verbose_name=_("document")
    )
    published_at = models.DateTimeField(_("published at"), null=True)
    search_text = models.TextField(blank=True)
    margin = models.ForeignKey(
        AdditionalMargin,
        models.PROTECT,
        null=True,
        related_name="announcements",
        verbose_name=_("additional margin"),
    )

    class Meta:
        ordering = ["-id"]
        verbose_name = _("announcement")
        verbose_name_plural = _("announcements")
        constraints = [
            models.UniqueConstraint(
                fields=["expiry", "kind"],
                condition=models.Q(kind__in=["launch", "delivery"], corrects=None),
                name="announced_once",
            )
        ]

    def __str__(self) -> str:
        return self.subject

    def get_absolute_url(self) -> str:
        return reverse("admin:contracts_announcement_change", args=[self.pk])

    @property
    def is_published(self) -> bool:
        return self.document_id is not None

    @property
    def month_name(self) -> str:
        return display.month(self.day.year, self.day.month) if self.day else ""

    @property
    def replacement(self) -> "Announcement | None":
        """The published correction, if there is one."""
        correction = getattr(self, "correction", None)
        return correction if correction and correction.is_published else None


class Wording(models.Model):
    """The text of one template. Until staff change it, it is the shipped one, and follows upgrades."""

    class Key(models.TextChoices):
        OPTION_LAUNCH = "option-launch", _("Launch of options")
        OPTION_SPEC = "option-spec", _("Annex: the spec of an option")
        OPTION_DELIVERY = "option-delivery", _("Delivery of options")
        OPTION_PROCESS = "option-process", _("Annex: the delivery process of options")
        FUTURE_LAUNCH = "future-launch", _("Launch of a future")
        FUTURE_SPEC = "future-spec", _("Annex: the spec of a future")
        FUTURE_DELIVERY = "future-delivery", _("Delivery of a future")
        NEW_STRIKES = "new-strikes", _("New strikes")
        SPEC_CHANGE = "spec-change", _("Change of spec")
        ADDITIONAL_MARGIN = "additional-margin", _("Additional margin")

    key = models.CharField(_("template"), max_length=20, choices=Key, unique=True)
    text = models.TextField(_("wording"), blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name = _("announcement template")
        verbose_name_plural = _("announcement templates")

    def __str__(self) -> str:
        return self.get_key_display()

    def get_absolute_url(self) -> str:
        return reverse("admin:contracts_wording_change", args=[self.pk])
