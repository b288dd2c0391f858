from django.contrib.admin import apps


class AdminConfig(apps.AdminConfig):
    default_site = "tahvil.admin.site.Site"

    def ready(self) -> None:
        from tahvil.admin import values

        values.install()
        super().ready()
