from django.apps import AppConfig
from django.conf import settings


class DemoConfig(AppConfig):
    name = "settlement.demo"

    def ready(self) -> None:
        from settlement.demo import bank, clock
        from tahvil.jobs.rounds import with_each_sweep

        if settings.TAHVIL_DEMO:
            clock.install()
            with_each_sweep.insert(0, bank.answer)  # so that the same round's tick finds its answers
