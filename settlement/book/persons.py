"""Client codes that are one person or one shareholder, and the details that wait for staff."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils.translation import gettext_noop

from settlement.book import brokers
from settlement.book.balances import NOTHING, Held, Key
from settlement.models import Client, WaitingDetail
from tahvil.approvals import edits
from tahvil.message import Message, Refused
from tahvil.trail.chain import record, snapshot

Field = WaitingDetail.Field
Group = tuple[str, ...]


def _repeated(name: str) -> QuerySet[Any]:
    given = Client.objects.exclude(**{name: ""}).order_by()
    repeated = given.values(name).annotate(codes=Count("id")).filter(codes__gt=1).values(name)
    return given.filter(**{f"{name}__in": repeated}).values_list(name, "code")


def _sharing(name: str) -> list[Group]:
    groups = defaultdict(list)
    for value, code in _repeated(name):
        groups[value].append(code)
    return sorted(tuple(sorted(codes)) for codes in groups.values())


def persons() -> list[Group]:
    """The codes of each national ID that has several."""
    return _sharing(Field.NATIONAL_ID)


def shareholders(among: Collection[str] | None = None) -> list[Group]:
    """The codes of each shareholder code that has several, if one of them is among these clients."""
    groups = _sharing(Field.SHAREHOLDER_CODE)
    return groups if among is None else [group for group in groups if any(code in among for code in group)]


def other_codes(client: Client) -> QuerySet[Client]:
    same = Client.objects.filter(national_id=client.national_id).exclude(pk=client.pk)
    return same.select_related("broker") if client.national_id else same.none()


def certificates_of(group: Group, asset: str, book: Mapping[Key, Held]) -> int:
    """What a shareholder holds. A statement lists it under each code, so only the largest figure counts."""
    rows = [book.get((code, asset), NOTHING) for code in group]
    return max(row.stated for row in rows) + sum(row.amount - row.stated for row in rows)


class Gate:
    """Holds back, from one broker's file, what would tie its client to another broker's or change a Sheba."""

    def __init__(self, broker_id: int) -> None:
        others = Client.objects.exclude(broker=broker_id).order_by()
        ties = (Field.NATIONAL_ID.value, Field.SHAREHOLDER_CODE.value)
        self.taken = {name: set(others.values_list(name, flat=True)) - {""} for name in ties}
        self.held: dict[tuple[str, str], str] = {}

    def hold_back(self, code: str, stored: Client | None, details: dict[str, object]) -> None:
        """Takes such values out of `details`."""
        for name in Field.values:
            now, value = getattr(stored, name, ""), details.get(name)
            if (
                value is not None
                and value != now
                and (now if name == Field.IBAN else value in self.taken[name])
            ):
                self.held[code, name] = str(details.pop(name))

    def keep_for_staff(
        self,
        ids: Mapping[str, int],
        named: Iterable[str],
        given: Collection[str],
        empty: Mapping[str, Collection[str]] = {},
    ) -> None:
        """A later file takes back what an earlier one asked for, but not by a client's `empty` cells."""
        asked = {(code, name) for code in named for name in given if name not in empty.get(code, ())}
        waiting = WaitingDetail.objects.values_list("id", "client__code", "field")
        WaitingDetail.objects.filter(
            pk__in=[pk for pk, code, name in waiting if (code, name) in asked]
        ).delete()
        WaitingDetail.objects.bulk_create(
            WaitingDetail(client_id=ids[code], field=name, value=value)
            for (code, name), value in self.held.items()
        )


@transaction.atomic
def decide(detail: WaitingDetail, user: User, accept: bool) -> None:
    """Make a waiting detail the client's, or turn it down."""
    if not WaitingDetail.objects.filter(pk=detail.pk).delete()[0]:
        raise Refused(Message("This detail no longer waits."))
    client = detail.client
    if accept:
        if brokers.could_act_for(user, client.broker):  # then the broker may be no second person
            edits.check(Client, before := snapshot(client), before | {detail.field: detail.value})
        Client.objects.filter(pk=client.pk).update(**{detail.field: detail.value})
    action = gettext_noop("Accepted a detail") if accept else gettext_noop("Turned a detail down")
    record(user, action, client, {detail.field: getattr(client, detail.field)}, {detail.field: detail.value})
