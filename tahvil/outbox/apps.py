from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _


class OutboxConfig(AppConfig):
    name = "tahvil.outbox"
    verbose_name = _("Messages")

    def ready(self) -> None:
        from tahvil.outbox import wording

        autodiscover_modules("messages")  # each app names its kinds of message in its messages.py
        post_migrate.connect(wording.list_kinds, sender=self)
