"""Made-up national IDs and mobile numbers, so that a visitor can sign in as any client."""

from django.db.models import Q

from settlement.models import Broker, Client
from tahvil.persian.identifiers import is_national_id


def _national_id(client: Client) -> str:
    """A company's has one more digit."""
    body = f"999{client.pk:07}" if client.name.startswith("شرکت") else f"999{client.pk:06}"
    return next(body + digit for digit in "0123456789" if is_national_id(body + digit))


def give_contacts() -> None:
    """Fill in what each client lacks. The demo sends nothing, so no phone ever rings."""
    lacking = list(Client.objects.filter(Q(mobile="") | Q(national_id="")).order_by("pk"))
    phones: dict[str, str] = {}  # a person's accounts share one
    for client in lacking:
        client.national_id = client.national_id or _national_id(client)
        own = phones.setdefault(client.national_id, f"0900{client.pk:07}")
        client.mobile = client.known_mobile = client.mobile or own
    Client.objects.bulk_update(lacking, ["national_id", "mobile", "known_mobile"], batch_size=200)


def open_to_clients() -> None:
    """Let every client sign in by a code and make its own requests."""
    give_contacts()
    Broker.objects.filter(clients_may_request=False).update(clients_may_request=True)
