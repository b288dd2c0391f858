from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ApiConfig(AppConfig):
    name = "settlement.api"
    label = "api"
    verbose_name = _("Settlement")  # shares that group in the admin's menu

    def ready(self) -> None:
        from settlement.api import tokens
        from tahvil.access import signals

        signals.access_ended.connect(tokens.revoke_all)
        signals.password_chosen.connect(tokens.revoke_all)
