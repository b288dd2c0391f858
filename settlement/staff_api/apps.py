from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StaffApiConfig(AppConfig):
    name = "settlement.staff_api"
    verbose_name = _("Access")

    def ready(self) -> None:
        from settlement.api_base import tokens

        tokens.revoke_when_access_ends()
