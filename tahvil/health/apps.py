from django.apps import AppConfig


class HealthConfig(AppConfig):
    name = "tahvil.health"

    def ready(self) -> None:
        from tahvil.health import deployment

        deployment.register()
