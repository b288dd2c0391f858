from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BackupConfig(AppConfig):
    name = "tahvil.backup"
    verbose_name = _("Oversight")
