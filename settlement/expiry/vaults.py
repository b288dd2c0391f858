"""Physical units count only at a full vault. Their buyers collect them there."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Sum
from django.utils.translation import gettext_noop

from settlement.book import dates, instructions
from settlement.expiry import gates
from settlement.models import Client, Delivery, Run
from settlement.rules.book.owing import clients_gains
from tahvil.database import Among
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import Day
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record

State = Delivery.State


class Pickup(NamedTuple):
    """What one buyer is to collect from one vault."""

    asset: str
    client: Client
    units: int
    collected: int
    last_collected: Day | None
    held_back: int  # of its units, those that wait for its payment

    @property
    def left(self) -> int:
        """Below zero if the buyer collected more than a later result gives it."""
        return self.units - self.collected

    @property
    def ready(self) -> int:
        """The units that the vault may hand over now."""
        return max(self.left - self.held_back, 0)


def lodged(run: Run | None) -> dict[str, int]:
    """Count the physical units that cover this run's contracts, by asset."""
    if run is None:
        return {}
    return dict(run.reservations.filter(physical__gt=0).values_list("asset").annotate(Sum("physical")))


def awaiting_word(delivery: Delivery) -> list[str]:
    """List the assets whose physical units the latest run counts, though their vault is not marked full."""
    counted = lodged(delivery.preview)
    if not counted:
        return []
    marked = delivery.full_vaults.values_list("asset", flat=True)
    return sorted(counted.keys() - set(marked) - lodged(delivery.notice_run).keys())


def obstacles(delivery: Delivery) -> Iterator[Message]:
    for asset in awaiting_word(delivery):
        rows = delivery.preview.reservations.filter(asset=asset, physical__gt=0)
        yield Message(
            "Physical units of %(clients)s lie at %(vault)s, which is not marked as full. "
            "Mark it so, or send the holdings again without them.",
            clients=listing(sorted(rows.values_list("client", flat=True))),
            vault=delivery.preview.assets[asset].kept_at.warehouse or asset,
        )


@transaction.atomic
def mark(delivery: Delivery, asset: str, user: User, full: bool = True) -> None:
    """Mark the vault of this deliverable as full for the expiry, or take the mark back."""
    delivery = delivery.locked()
    gates.require(delivery, State.LISTED, State.OPEN, State.CLOSED, State.NOTICED)
    if not delivery.expiry.deliverables.filter(symbol=asset).exists():
        raise Refused(Message("%(asset)s is not a deliverable of this expiry.", asset=asset[:40]))
    if full:
        delivery.full_vaults.get_or_create(asset=asset)
    elif delivery.notice_run_id and asset in lodged(delivery.notice_run) | lodged(delivery.preview):
        raise Refused(Message("The result counts physical units at this vault, so it stays marked as full."))
    else:
        delivery.full_vaults.filter(asset=asset).delete()
    record(user, gettext_noop("Marked a vault"), delivery, after={"asset": asset, "full": full})


def mark_all_in_use(delivery: Delivery, user: User) -> None:
    """For a made-up market, where every such word is taken as given."""
    for asset in awaiting_word(delivery):
        mark(delivery, asset, user)


def pickups(delivery: Delivery) -> list[Pickup]:
    """List who collects what under the final result, and whoever has collected under an earlier one."""
    due = Counter[tuple[str, str]]()
    if delivery.final_run:
        for row in delivery.final_run.transfers.filter(physical__gt=0):
            due[row.asset, row.buyer] += row.physical
    sums = delivery.collections.order_by().values_list("asset", "client").annotate(Sum("units"), Max("day"))
    taken = {(asset, client): (units, day) for asset, client, units, day in sums if units}
    owed = clients_gains(
        (one for one in instructions.still_owed() if one.delivery == delivery.pk), physical=True
    )
    keys = sorted({*due, *taken})
    clients = {one.code: one for one in Client.objects.filter(Among("code", {code for _, code in keys}))}
    return [
        Pickup(
            asset,
            clients[code],
            due[asset, code],
            *taken.get((asset, code), (0, None)),
            max(owed[code, asset], 0),
        )
        for asset, code in keys
    ]


@transaction.atomic
def record_collection(delivery: Delivery, asset: str, client: str, units: int, day: Day, user: User) -> None:
    """Record that a buyer took these units on this day. Units below zero take a wrong record back."""
    delivery = delivery.locked()
    pickup = next((one for one in pickups(delivery) if (one.asset, one.client.code) == (asset, client)), None)
    if pickup is None:
        raise Refused(Message("This client has nothing to collect at that vault."))
    if pickup.ready < units <= pickup.left:
        raise Refused(
            Message("These units are held back until the payment of %(client)s is confirmed.", client=client)
        )
    if not units or not -pickup.collected <= units <= max(pickup.left, 0):
        raise Refused(
            Message(
                "Client %(client)s has collected %(collected)s of %(units)s, so that number cannot be right.",
                client=client,
                collected=pickup.collected,
                units=pickup.units,
            )
        )
    if not (first := delivery.expiry.last_trading_day) <= day <= dates.today():
        raise Refused(Message("Give a day from %(day)s up to today.", day=first))
    delivery.collections.create(asset=asset, client=client, units=units, day=day, user=user)
    after = {"asset": asset, "client": client, "units": units, "day": day}
    record(user, gettext_noop("Recorded a collection"), delivery, after=after)


def vaults_list(delivery: Delivery, asset: str, user: User) -> bytes:
    """Write one vault's workbook of who collects what. It names no seller and no other vault's buyer."""
    gates.require(delivery, State.FINAL)
    headings = [
        "نام گیرنده",
        "کد ملی",
        "کد سهامداری",
        "کد مشتری",
        "نماد دارایی",
        "تعداد",
        "تحویل‌شده",
        "قابل تحویل",
    ]
    rows = [
        [
            *(one.client.name, one.client.national_id, one.client.shareholder_code, one.client.code),
            *(asset, one.units, one.collected, one.ready),
        ]
        for one in pickups(delivery)
        if one.asset == asset
    ]
    if not rows:
        raise Refused(Message("No one has anything to collect at that vault."))
    record(user, gettext_noop("Downloaded"), delivery, after={"collections": asset})
    return to_xlsx({delivery.final_run.assets[asset].kept_at.warehouse or asset: [headings, *rows]})
