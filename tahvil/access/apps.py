from django.apps import AppConfig, apps
from django.utils.translation import gettext_lazy as _


class AccessConfig(AppConfig):
    name = "tahvil.access"
    verbose_name = _("Access")

    def ready(self) -> None:
        from django.contrib.auth.signals import user_logged_in

        from tahvil.access import sessions

        user_logged_in.connect(sessions.begin)
        apps.get_app_config("auth").verbose_name = self.verbose_name  # the admin lists users under it
