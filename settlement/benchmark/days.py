"""Trading days that only this code has: a long history, and the pages that are read every day."""

from statistics import median
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.urls import reverse

from settlement.benchmark import pages
from settlement.benchmark.comparable import Days, close_day, load_day
from settlement.book import clients
from settlement.models import Client, Closing

_ANALYSED_EVERY = 40  # days. Autovacuum would do it, but a year passes here in minutes


def trade_until(folder: str, trades: int, days: int) -> None:
    """Close days until there are so many."""
    market = Days(folder, trades)
    if not Client.objects.exists():
        market.register()
    for left in reversed(range(days - Closing.objects.count())):
        market.close(market.load_next())
        if left % _ANALYSED_EVERY == 0:
            with connection.cursor() as cursor:
                cursor.execute("ANALYZE")


def next_day(folder: str, trades: int, requests: int) -> dict[str, Any]:
    """Close one more day; then open Today, and the pages of clients who traded."""
    load_day(folder, trades)
    closed = close_day()
    active = Closing.objects.latest("id").accounts.exclude(fees=0).order_by("client").values("client")
    readers = Client.objects.filter(code__in=active[:requests])
    for client in readers:
        clients.sign_in_link(client, None)
    staff = pages.signed_in(User.objects.get(username="operator"))
    return closed | {
        "today": median(pages.cost([staff] * requests, reverse("admin:index"))),
        "client": median(
            pages.cost([pages.signed_in(one.user) for one in readers.all() if one.user], reverse("my-page"))
        ),
    }
