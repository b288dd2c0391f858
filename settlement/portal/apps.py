from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "settlement.portal"

    def ready(self) -> None:
        from settlement.models import Call, CoverRequest
        from tahvil.backup import hold

        hold.known_by_id.extend([Call, CoverRequest])
