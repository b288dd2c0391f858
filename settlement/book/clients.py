"""The register of clients, what files are checked against, and clients' sign-in links."""

import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from settlement.book import persons
from settlement.files.known import Known, listed
from settlement.files.readers import ClientRow, Reading, note_no_shareholder_code
from settlement.messages import numbers
from settlement.models import Broker, Client, HeadingAlias
from tahvil.access import links
from tahvil.approvals import edits
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import Day, format_day

_DETAILS = (
    "name",
    "shareholder_code",
    "national_id",
    "vat_registered",
    "transfer_barred",
    "mobile",
    "email",
    "iban",
    "vat_number",
    "vat_until",
)


def aliases() -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for column, heading in HeadingAlias.objects.values_list("column", "heading"):
        found[column] += (heading,)
    return found


def known(
    symbols: Iterable[str] = (), deliverables: Iterable[str] = (), broker: Broker | None = None
) -> Known:
    """The register as it stands, for a file from this broker or else from staff."""
    return Known(
        clients=dict(Client.objects.order_by().values_list("code", "broker__code")),
        brokers=list(Broker.objects.values_list("code", flat=True)),
        symbol=listed(set(symbols)),
        deliverables=list(deliverables),
        broker=broker.code if broker else "",
        aliases=aliases(),
    )


def register(broker: Broker | None, reading: Reading, by_staff: bool = False) -> dict[str, Any]:
    """Add or update a broker's clients, or with no broker everyone's, and return what changed.

    A column that the file lacks, or an empty cell, leaves what is stored. Call it in a transaction.
    """
    by_broker: dict[str, list[ClientRow]] = defaultdict(list)
    for row in reading.rows():
        by_broker[broker.code if broker else row.broker].append(row)
    brokers = Broker.objects.select_for_update(no_key=True).filter(code__in=by_broker).order_by("id")
    done = [_register(one, by_broker[one.code], reading, by_staff) for one in brokers]
    return {
        "added": sum(one["added"] for one in done),
        "changed": {code: details for one in done for code, details in one["changed"].items()},
    }


def _register(broker: Broker, rows: Sequence[ClientRow], reading: Reading, by_staff: bool) -> dict[str, Any]:
    gate = persons.Gate(broker.pk)
    given = [name for name in _DETAILS if name in reading.table.headings]
    stored = {client.code: client for client in broker.clients.all()}
    empty = {code: names for _, code, names in reading.table.each("client", "empty")}
    new, changed = [], {}
    for row in rows:
        client = stored.get(row.client)
        details = {name: getattr(row, name) for name in _said(given, empty[row.client], client)}
        if client and client.barred_by_staff and details.pop("transfer_barred", True) is False:
            reading.table.note(
                Message(
                    "Staff barred client %(client)s from transfers, so only they can lift it.",
                    client=client.code,
                )
            )
        if not by_staff:
            gate.hold_back(row.client, client, details)
        elif client:
            _leave_to_two(client, details, reading)
        if client is None:
            new.append(Client(code=row.client, broker=broker, **details))
        elif differing := {
            name: [_as_json(getattr(client, name)), _as_json(value)]
            for name, value in details.items()
            if getattr(client, name) != value
        }:
            changed[client.code] = differing
            vars(client).update(details)
    Client.objects.bulk_create(new, batch_size=1000, ignore_conflicts=True)
    Client.objects.bulk_update([stored[code] for code in changed], given, batch_size=200)
    if taken := {client.code for client in new} - set(broker.clients.values_list("code", flat=True)):
        raise Refused(Message("Client %(client)s belongs to another broker.", client=listing(sorted(taken))))
    ids = dict(broker.clients.values_list("code", "id"))
    gate.keep_for_staff(ids, (row.client for row in rows), given, empty)
    known = (stored[row.client] for row in rows if row.client in stored and not row.shareholder_code)
    note_no_shareholder_code(reading.table, [client.code for client in known if not client.shareholder_code])
    if gate.held:
        waits = Message(
            "A new national ID, shareholder code or Sheba of %(clients)s waits for staff. The rest is saved.",
            clients=listing(sorted({code for code, _ in gate.held})),
        )
        reading.table.note(waits)
    numbers.announce_changes(broker.clients.all())
    return {"added": len(new), "changed": changed}


def _as_json(detail: object) -> object:
    return format_day(detail) if isinstance(detail, Day) else detail


def _said(given: Sequence[str], empty: Collection[str], client: Client | None) -> list[str]:
    """The details that a row speaks of. Its empty cells erase nothing.

    But brokers' systems write a bar as yes or as nothing. So a row that leaves out no other stored detail
    is the client's whole record, and its empty cell lifts the bar.
    """
    silent = {name for name in given if name in empty}
    if not any(getattr(client, name, "") for name in silent - {"transfer_barred"}):
        silent.discard("transfer_barred")
    return [name for name in given if name not in silent]


def _leave_to_two(client: Client, details: dict[str, Any], reading: Reading) -> None:
    """Take out of staff's file what one of them may not change alone."""
    before = {"id": client.pk, "code": client.code, **{name: getattr(client, name) for name in details}}
    for name in [name for name, value in details.items() if value != before[name]]:
        try:
            edits.check(Client, before, before | {name: details[name]})
        except edits.NeedsApproval:
            del details[name]
            kept = Message(
                "Client %(client)s keeps this: a change takes a second person, on the client's own page.",
                client=client.code,
            )
            reading.table.note(kept, column=name)


def parties(clients: QuerySet[Client]) -> dict[str, dict[str, str]]:
    """What letters and transfer files say of each client."""
    rows = clients.order_by().values_list(
        "code", "name", "shareholder_code", "national_id", "broker__code", "broker__name"
    )
    names = ("code", "name", "shareholder_code", "national_id", "broker", "broker_name")
    return {row[0]: dict(zip(names, row, strict=True)) for row in rows}


@transaction.atomic
def user_of(client: Client) -> User:
    """The user that the client signs in as, made on first use."""
    client = Client.objects.select_for_update(no_key=True).get(pk=client.pk)
    if client.user is None:
        # The name cannot be guessed, so no one can take it first or lock it by failed sign-ins.
        client.user = User.objects.create_user(f"client-{secrets.token_hex(8)}", first_name=client.name[:150])
        client.save(update_fields=["user"])
    return client.user


@transaction.atomic
def sign_in_link(client: Client, issued_by: User | None) -> str:
    return links.issue(user_of(client), issued_by)


def client_name() -> Subquery:
    """To annotate rows that name a client by its code."""
    return Subquery(Client.objects.filter(code=OuterRef("client")).order_by().values("name"))
