from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.dispatch import Signal
from django.utils.translation import gettext_lazy as _

from tahvil.codes import CaselessCode
from tahvil.message import Refused
from tahvil.persian import contacts, display, identifiers, sheba
from tahvil.persian.dates import Day
from tahvil.persian.fields import CodeField, DayField, NameField

mobile_changed = Signal()  # with `client`, when one is saved with another number


class Broker(CaselessCode):
    code = CodeField(_("broker code"), max_length=40, unique=True)
    name = NameField(_("name"), max_length=200)
    # The broker's own choice, made on its page of clients.
    clients_may_request = models.BooleanField(
        _("clients make their own requests"), default=False, editable=False
    )

    class Meta:
        ordering = ["code"]
        verbose_name = _("broker")
        verbose_name_plural = _("brokers")

    def __str__(self) -> str:
        return f"{self.name} ({display.code(self.code)})"


class BrokerUser(models.Model):
    """Someone who signs in for a broker."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="desk", verbose_name=_("user")
    )
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="users", verbose_name=_("broker"))

    class Meta:
        verbose_name = _("broker's user")
        verbose_name_plural = _("brokers' users")

    def __str__(self) -> str:
        return str(self.user)


def registered_for_vat(day: Day) -> models.Q:
    """Select the clients whose VAT registration counts on this day."""
    return models.Q(vat_registered=True) & (models.Q(vat_until=None) | models.Q(vat_until__gte=day))


class Client(CaselessCode):
    """Rows of files and results name a client by its code, so the code never changes."""

    code = CodeField(_("client code"), max_length=40, unique=True)
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="clients", verbose_name=_("broker"))
    name = NameField(_("name"), max_length=200)
    shareholder_code = CodeField(_("shareholder code"), max_length=8, blank=True)
    national_id = CodeField(_("national ID"), max_length=11, blank=True)
    iban = CodeField(_("Sheba"), max_length=34, blank=True)  # room for it as typed
    vat_registered = models.BooleanField(_("registered for VAT"), default=False)
    vat_number = CodeField(_("VAT registration number"), max_length=40, blank=True)
    vat_until = DayField(
        _("VAT registration valid until"),
        null=True,
        blank=True,
        help_text=_("It does not count for an expiry whose last trading day is later. Empty: it has no end."),
    )
    transfer_barred = models.BooleanField(_("barred from transfers"), default=False, db_index=True)
    barred_by_staff = models.BooleanField(
        default=False, editable=False
    )  # then no broker's file lifts the bar
    # Made with the client's first sign-in link.
    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="client"
    )
    mobile = CodeField(_("mobile number"), max_length=24, blank=True)  # room for it as typed
    email = CodeField(_("e-mail address"), max_length=254, blank=True)
    # `mobile` as it was when last looked at, so that a change is announced however it was written.
    known_mobile = models.CharField(max_length=24, blank=True, editable=False)

    stored_broker_id: int | None = None  # set by a caller that has just read it, to spare `clean` a query

    class Meta:
        ordering = ["code"]
        verbose_name = _("client")
        verbose_name_plural = _("clients")

    def __str__(self) -> str:
        return f"{self.name} ({display.code(self.code)})"

    def save(self, *args: Any, **kwargs: Any) -> None:
        """Only staff save a whole client; brokers' files write in bulk."""
        if not Client.objects.filter(pk=self.pk, transfer_barred=self.transfer_barred).exists():
            self.barred_by_staff = self.transfer_barred
        super().save(*args, **kwargs)
        if self.mobile != self.known_mobile:
            mobile_changed.send(Client, client=self)

    def clean(self) -> None:
        errors: dict[str, Any] = {}
        if self.shareholder_code and not identifiers.is_shareholder_code(self.shareholder_code):
            errors["shareholder_code"] = _("A shareholder code is three Persian letters and five digits.")
        if self.national_id and not identifiers.is_national_id(self.national_id):
            errors["national_id"] = _("This is not a valid national ID. Check its digits.")
        stored = self.stored_broker_id
        if self.pk and not stored:
            stored = Client.objects.filter(pk=self.pk).values_list("broker", flat=True).first()
        if stored and stored != self.broker_id:
            errors["broker"] = _(
                "A client moves to another broker only by a transfer that both brokers agree to."
            )
        for name, parse in (
            ("mobile", contacts.parse_mobile),
            ("email", contacts.parse_email),
            ("iban", sheba.parse),
        ):
            try:
                setattr(self, name, getattr(self, name) and parse(getattr(self, name)))
            except Refused as refusal:
                errors[name] = display.say(refusal.problems[0])
        if errors:
            raise ValidationError(errors)
