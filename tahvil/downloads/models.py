from django.conf import settings
from django.db import models
from django.urls import reverse


class Download(models.Model):
    """What a page gave when a job asked for it on a user's behalf. It is kept for an hour."""

    # With none it is of a public page, and anyone may have it.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")
    address = models.TextField()
    language = models.CharField(max_length=10)
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)
    headers = models.JSONField(null=True)  # empty until it is made
    data = models.BinaryField(default=b"")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.address

    def get_absolute_url(self) -> str:
        return reverse("download", args=[self.pk])
