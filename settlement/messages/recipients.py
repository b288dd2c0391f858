"""Clients and brokers as the outbox addresses them."""

from collections import defaultdict
from collections.abc import Collection

from django.contrib.auth.models import User

from settlement.models import Client
from tahvil.database import Among
from tahvil.outbox.posting import Recipient


def clients(codes: Collection[str]) -> dict[str, Recipient]:
    """Each of these clients, by its code."""
    found = Client.objects.filter(Among("code", codes)).order_by()
    return {
        code: Recipient(client=code, broker=broker, mobile=mobile, email=email)
        for code, broker, mobile, email in found.values_list("code", "broker__code", "mobile", "email")
    }


def brokers(codes: Collection[str]) -> dict[str, list[Recipient]]:
    """For each broker's code: its list on the site, then each of its users."""
    desks = defaultdict(list)
    users = User.objects.filter(desk__broker__code__in=codes, is_active=True)
    for code, pk, email, mobile in users.values_list("desk__broker__code", "pk", "email", "phone__mobile"):
        desks[code].append(Recipient(broker=code, user_id=pk, email=email, mobile=mobile or "", site=False))
    return {code: [Recipient(broker=code), *desks[code]] for code in codes}
