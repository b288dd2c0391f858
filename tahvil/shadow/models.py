from datetime import datetime

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext


class Shadow(models.Model):
    """The time in which an installation only shadows the old system. There is at most one, at its start."""

    began_at = models.DateTimeField(auto_now_add=True)
    began_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    ended_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return gettext("Shadow mode")

    def get_absolute_url(self) -> str:
        return reverse("admin:changeover")

    @staticmethod
    def is_on() -> bool:
        return Shadow.objects.filter(ended_at=None).exists()

    @classmethod
    def covering(cls, moment: datetime | models.OuterRef) -> models.QuerySet["Shadow"]:
        """Select the shadow if something made at this moment must never go out."""
        return cls.objects.filter(models.Q(ended_at=None) | models.Q(ended_at__gte=moment))
