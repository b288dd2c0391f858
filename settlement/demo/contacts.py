"""Made-up national IDs, mobile numbers and Shebas, so that any client can sign in and be paid."""

from django.db.models import Q

from settlement.models import Broker, Client, PayeeAccount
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


def _sheba(number: int) -> str:
    """At bank 000, which does not exist."""
    return f"IR{98 - int(f'{number}182700') % 97:02}{number:022}"


def give_accounts() -> None:
    """Give a Sheba to each client, broker, exchange and regulator that lacks one."""
    lacking = list(Client.objects.filter(iban=""))
    for client in lacking:
        client.iban = _sheba(client.pk)
    Client.objects.bulk_update(lacking, ["iban"], batch_size=200)
    party = PayeeAccount.Party
    brokers = [(party.BROKER, code) for code in Broker.objects.values_list("code", flat=True)]
    for number, (kind, code) in enumerate([(party.EXCHANGE, ""), (party.REGULATOR, ""), *brokers], 10**9):
        PayeeAccount.objects.get_or_create(party=kind, code=code, defaults={"iban": _sheba(number)})


def open_to_clients() -> None:
    """Let every client sign in by a code and make its own requests."""
    give_contacts()
    Broker.objects.filter(clients_may_request=False).update(clients_may_request=True)
