from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "settlement.portal"

    def ready(self) -> None:
        from settlement.portal import signals

        signals.connect()
