from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class HealthConfig(AppConfig):
    name = "tahvil.health"

    def ready(self) -> None:
        from tahvil.health import deployment

        deployment.register()
        autodiscover_modules("health")
