from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _


class ApprovalsConfig(AppConfig):
    name = "tahvil.approvals"
    verbose_name = _("Oversight")

    def ready(self) -> None:
        autodiscover_modules("acts", "guards")
