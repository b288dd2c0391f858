from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    name = "settlement.api"
    label = "api"
    verbose_name = _("Settlement")  # shares that group in the admin's menu

    def ready(self) -> None:
        from settlement.api_base import tokens

        tokens.revoke_when_access_ends()
