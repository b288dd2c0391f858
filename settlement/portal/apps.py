from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "settlement.portal"

    def ready(self) -> None:
        from settlement.models import Call, CoverRequest
        from settlement.portal import signals
        from tahvil.backup import hold

        signals.connect()
        hold.known_by_id.extend([Call, CoverRequest])
