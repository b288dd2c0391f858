"""Codes that name rows in files, where capitals do not count."""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _


class CaselessCode(models.Model):
    """A model whose unique `code` may not differ from another row's only in its capitals."""

    code: str

    class Meta:
        abstract = True

    def validate_unique(self, exclude: Collection[str] | None = None) -> None:
        super().validate_unique(exclude)
        if "code" in (exclude or ()):
            return
        alike = type(self)._default_manager.filter(models.Q(code__iexact=self.code))
        # A pair that was stored earlier can still be edited.
        if alike.exclude(pk=self.pk).exists() and not alike.filter(models.Q(code=self.code)).exists():
            raise ValidationError({"code": _("This code is already taken, in other capitals.")})
