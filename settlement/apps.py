from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SettlementConfig(AppConfig):
    name = "settlement"
    verbose_name = _("Settlement")

    def ready(self) -> None:
        from contracts.services import listing
        from settlement.expiry import steps

        listing.open_interest_sources.append(steps.open_interest)
