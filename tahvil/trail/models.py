from datetime import UTC
from typing import Any

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.hashing import digest
from tahvil.persian import display


class Record(models.Model):
    """One act. The database refuses to change or delete it, and its hash covers the record before."""

    number = models.BigIntegerField(_("number"), primary_key=True)
    at = models.DateTimeField(_("time"), db_index=True)
    actor = models.CharField(_("user"), max_length=150, blank=True)
    action = models.CharField(_("action"), max_length=100, db_index=True)
    subject = models.CharField(_("subject"), max_length=100, db_index=True)
    label = models.TextField(_("description"), blank=True)
    before = models.JSONField(_("before"), default=dict)
    after = models.JSONField(_("after"), default=dict)
    hash = models.CharField(_("hash"), max_length=64)

    class Meta:
        ordering = ["-number"]
        verbose_name = _("audit record")
        verbose_name_plural = _("audit trail")

    def __str__(self) -> str:
        return f"{display.number(self.number)} {gettext(self.action)}"

    @property
    def changes(self) -> list[tuple[str, Any, Any]]:
        """Each value that differs, with what it was and what it became."""
        names = {**self.before, **self.after}
        pairs = ((name, self.before.get(name, ""), self.after.get(name, "")) for name in names)
        return [pair for pair in pairs if pair[1] != pair[2]]

    def hash_after(self, previous: str) -> str:
        at = self.at.astimezone(UTC).isoformat()
        facts = [self.actor, self.action, self.subject, self.label, self.before, self.after]
        return digest([previous, self.number, at, *facts])


class Signer(models.Model):
    """A certificate under which the chain's head has been signed. It outlasts a change of key."""

    fingerprint = models.CharField(max_length=16, primary_key=True)
    certificate = models.TextField()  # PEM

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.fingerprint


class Head(models.Model):
    """The chain's last link. Writers queue on this row, and it shows if the chain's end was cut off."""

    number = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return str(self.number)
