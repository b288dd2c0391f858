from django.apps import AppConfig
from django.conf import settings


class DemoConfig(AppConfig):
    name = "settlement.demo"

    def ready(self) -> None:
        from settlement.demo import clock

        if settings.TAHVIL_DEMO:
            clock.install()
