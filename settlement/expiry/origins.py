"""Where goods on a warehouse receipt lie, and under which number. That follows them from seller to buyer."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from contracts.models import Warehouse
from settlement.models import Run
from settlement.rules.expiry.results import Transfer
from tahvil.persian.text import fold

Facts = Mapping[str, Any]  # a run's: see `spec_terms.describe`


class Origin(NamedTuple):
    warehouse_code: str  # empty if the warehouse is not known here
    warehouse: str
    address: str
    receipt: str = ""


class Parcel(NamedTuple):
    """Part of what a client gave or received. It names no other client."""

    asset: str
    origin: Origin
    quantity: int  # below zero if given


def describe(rows: Iterable[tuple[str, str, str, str]]) -> dict[str, object]:
    """Make a run's facts of these rows, each a client, an asset, a warehouse and a receipt's number.

    A warehouse goes by its code or its name. One that is not known here keeps the name that it was given.
    """
    rows = [row for row in rows if any(row[2:])]
    if not rows:
        return {}
    known = {fold(name): one for one in Warehouse.objects.all() for name in (one.name, one.code)}
    origins: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for client, asset, named, receipt in rows:
        one = known.get(fold(named))
        origin = Origin(one.code, one.name, one.address, receipt) if one else Origin("", named, "", receipt)
        origins[asset][client] = list(origin)
    return {"origins": dict(origins)}


def of_seller(facts: Facts, seller: str, asset: str) -> Origin:
    """Tell where a seller's holding lies: where its row says, or else at the deliverable's own warehouse."""
    listed = facts["assets"][asset]
    usual = Origin(listed["warehouse_code"], listed["warehouse"], listed["address"])
    if (stated := facts.get("origins", {}).get(asset, {}).get(seller)) is None:
        return usual
    origin = Origin(*stated)
    return origin if origin.warehouse else usual._replace(receipt=origin.receipt)


def parcels(facts: Facts, transfers: Iterable[Transfer]) -> dict[str, list[Parcel]]:
    """List what each client gave and received, by origin. Empty where no holding named its origin."""
    if "origins" not in facts:
        return {}
    moved: dict[str, Counter[tuple[str, Origin]]] = defaultdict(Counter)
    for transfer in transfers:
        key = transfer.asset, of_seller(facts, transfer.seller, transfer.asset)
        moved[transfer.seller][key] -= transfer.certificates
        moved[transfer.buyer][key] += transfer.certificates
    return {
        client: [Parcel(*key, quantity) for key, quantity in sorted(own.items()) if quantity]
        for client, own in moved.items()
    }


def parcels_of(run: Run) -> dict[str, list[Parcel]]:
    return parcels(run.facts, map(Transfer._make, run.transfers.values_list(*Transfer._fields).iterator()))
