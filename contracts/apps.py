from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ContractsConfig(AppConfig):
    name = "contracts"
    verbose_name = _("Contracts")

    def ready(self) -> None:
        from contracts import english
        from tahvil.persian import display

        display.IN_ENGLISH.update(commodity=english.commodity, expiry=english.expiry)
