"""Where goods on a warehouse receipt lie, and under which number. That follows them from seller to buyer."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from django.db.models import Q

from contracts.models import Warehouse
from settlement.files import kinds
from settlement.models import Delivery, HoldingRow, Run, Upload
from settlement.rules.expiry.facts import HasFacts, Origin
from settlement.rules.expiry.results import Transfer
from tahvil.persian.text import fold

_STATEMENTS = 20  # the latest holdings files that are searched for a client's row


class Parcel(NamedTuple):
    """Part of what a client gave or received. It names no other client."""

    asset: str
    origin: Origin
    quantity: int  # below zero if given


def describe(rows: Iterable[tuple[str, str, str, str]]) -> dict[str, object]:
    """Make a run's facts of these rows, each a client, an asset, a warehouse and a receipt's number.

    A warehouse goes by its code or its name. One that is not known here keeps the name that it was given.
    """
    rows = [(client, asset, named, receipt) for client, asset, named, receipt in rows if named or receipt]
    if not rows:
        return {}
    known = {fold(name): one for one in Warehouse.objects.all() for name in (one.name, one.code)}
    origins: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for client, asset, named, receipt in rows:
        one = known.get(fold(named))
        origin = Origin(one.code, one.name, one.address, receipt) if one else Origin("", named, "", receipt)
        origins[asset][client] = list(origin)
    return {"origins": dict(origins)}


def latest(delivery: Delivery, assets: Collection[str]) -> dict[str, object]:
    """Describe each holder's row in the expiry's own holdings file, or else in the latest that has one."""
    files = Upload.objects.filter(
        Q(delivery=delivery) | Q(delivery=None), kind=kinds.HOLDINGS, state=Upload.State.ACCEPTED
    )
    own = set(files.filter(delivery=delivery).values_list("id", flat=True))
    ids = {*own, *files.order_by("-id").values_list("id", flat=True)[:_STATEMENTS]}
    rows = HoldingRow.objects.filter(upload__in=ids, asset__in=assets, quantity__gt=0).values_list(
        "upload", "client", "asset", "warehouse", "receipt", named=True
    )
    in_rank = sorted(rows, key=lambda row: (row.upload in own, row.upload))
    last = {(row.client, row.asset): row for row in in_rank}
    return describe((row.client, row.asset, row.warehouse, row.receipt) for row in last.values())


def parcels(run: HasFacts, transfers: Iterable[Transfer]) -> dict[str, list[Parcel]]:
    """List what each client gave and received, by origin. Empty where no holding named its origin."""
    if not run.has_origins:
        return {}
    moved: dict[str, Counter[tuple[str, Origin]]] = defaultdict(Counter)
    for transfer in transfers:
        key = transfer.asset, run.origin_of(transfer.seller, transfer.asset)
        moved[transfer.seller][key] -= transfer.certificates
        moved[transfer.buyer][key] += transfer.certificates
    return {
        client: [Parcel(*key, quantity) for key, quantity in sorted(own.items()) if quantity]
        for client, own in moved.items()
    }


def parcels_of(run: Run) -> dict[str, list[Parcel]]:
    return parcels(run, map(Transfer._make, run.transfers.values_list(*Transfer._fields).iterator()))
