"""Wrong passwords. django-axes counts them by name and address; this adds a limit on an address alone."""

from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.helpers import get_client_ip_address
from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import QuerySet, Sum
from django.http import HttpRequest
from django.utils import timezone

ADDRESS_LIMIT = 50  # high, because a whole office shares one address


def _recent() -> QuerySet[Any]:
    return AccessAttempt.objects.filter(attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME)


def _failures(attempts: QuerySet[Any]) -> int:
    return attempts.aggregate(total=Sum("failures_since_start"))["total"] or 0


class Handler(AxesDatabaseHandler):
    def is_locked(self, request: HttpRequest, credentials: Any = None) -> bool:
        from_address = _recent().filter(ip_address=get_client_ip_address(request))
        return super().is_locked(request, credentials) or _failures(from_address) >= ADDRESS_LIMIT


def failures_of(user: User) -> int:
    return _failures(_recent().filter(username=user.get_username()))


def forgive(user: User) -> None:
    AccessAttempt.objects.filter(username=user.get_username()).delete()
