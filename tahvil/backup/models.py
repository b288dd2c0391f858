from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.persian import display


class Backup(models.Model):
    """A backup that was written to its end."""

    made_at = models.DateTimeField()
    size = models.BigIntegerField()  # bytes
    whole = models.BooleanField()  # nothing was missing from the store

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.made_at)


class Restore(models.Model):
    """A return to a backup. What happened between its two times is lost until staff do it again."""

    backup_made_at = models.DateTimeField(_("backup made"))
    restored_at = models.DateTimeField(_("restored"))
    last_record = models.BigIntegerField(_("last audit record"))
    last_numbers = models.JSONField(default=list)  # of each series, as the backup had them
    reconciled_at = models.DateTimeField(_("reconciled"), null=True)

    class Meta:
        default_permissions = ()
        ordering = ["-id"]
        verbose_name = _("restore from a backup")
        verbose_name_plural = _("restores from backups")

    def __str__(self) -> str:
        return gettext("The restore of %(when)s") % {"when": display.moment(self.restored_at)}

    def get_absolute_url(self) -> str:
        return reverse("admin:backup_restore_change", args=[self.pk])
