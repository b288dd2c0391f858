from django.db import models

from settlement.models.papers import Archive, SignedStatement  # noqa: F401  (this app has their tables)


class CodeRequest(models.Model):
    """Someone asked for a sign-in code. One is stored whether or not the national ID is a client's."""

    national_id = models.CharField(max_length=11, db_index=True)
    address = models.CharField(max_length=45, db_index=True)
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)
    tries = models.IntegerField(default=0)
    used = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.pk}"


class Code(models.Model):
    """The code sent to one of a person's numbers. Only its keyed hash is kept."""

    request = models.ForeignKey(CodeRequest, models.CASCADE, related_name="codes")
    mobile = models.CharField(max_length=24)
    digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.pk}"
