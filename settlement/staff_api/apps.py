from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StaffApiConfig(AppConfig):
    name = "settlement.staff_api"
    verbose_name = _("Access")

    def ready(self) -> None:
        from settlement.staff_api import tokens
        from tahvil.access import signals

        signals.access_ended.connect(tokens.revoke_all)
        signals.password_chosen.connect(tokens.revoke_all)
