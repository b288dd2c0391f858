from django.conf import settings
from django.db import models


class Import(models.Model):
    """A file for one of the admin's lists, too large to read within a request. It is kept for a day."""

    class State(models.TextChoices):
        CHECKING = "checking"
        REFUSED = "refused"
        CHECKED = "checked"
        SAVING = "saving"
        SAVED = "saved"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    table = models.CharField(max_length=100)  # the model's label
    name = models.CharField(max_length=200)
    data = models.BinaryField()
    language = models.CharField(max_length=10)
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING)
    report = models.JSONField(default=dict)  # see tahvil.imports.reports
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
