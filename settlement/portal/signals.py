"""Events that someone must hear of. Each arrives in the transaction that saves its row."""

from typing import Any

from django.db.models.signals import post_save

from contracts.models import Announcement
from settlement.expiry.finality import REVERSE
from settlement.messages import numbers, to_brokers, to_clients, to_staff
from settlement.models import Client, Delivery, PositionTransfer, TradingDay
from tahvil.approvals.models import Proposal


def _client_saved(instance: Client, raw: bool, **kwargs: Any) -> None:
    if not raw and instance.mobile != instance.known_mobile:
        numbers.announce_changes(Client.objects.filter(pk=instance.pk))
        instance.known_mobile = instance.mobile


def _announcement_saved(instance: Announcement, raw: bool, **kwargs: Any) -> None:
    if not raw and instance.is_published:
        to_brokers.announcement(instance)


def _proposal_saved(instance: Proposal, raw: bool, **kwargs: Any) -> None:
    if not raw:
        to_staff.proposal(instance)
        if (instance.kind, instance.state) == (REVERSE, Proposal.State.APPROVED):
            _tell_of_reversal(Delivery.objects.get(pk=instance.subject_id))


def _tell_of_reversal(delivery: Delivery) -> None:
    """A decision is saved before it is carried out, so the notices' run is still the delivery's."""
    told = list(delivery.notice_run.results.values_list("client", "broker"))
    to_clients.reversal(delivery.notice_run, [client for client, _ in told])
    to_brokers.expiry_news(delivery.notice_run, "reversal", {broker for _, broker in told})


def _day_saved(instance: TradingDay, raw: bool, **kwargs: Any) -> None:
    if not raw and instance.state == TradingDay.State.CLOSED and (closing := instance.closing):
        to_brokers.day_closed(
            closing, closing.accounts.order_by().values_list("broker", flat=True).distinct()
        )


def _transfer_saved(instance: PositionTransfer, raw: bool, **kwargs: Any) -> None:
    if not raw:
        to_brokers.transfer(instance)
        to_clients.transfer(instance)
        to_staff.transfer(instance)


def connect() -> None:
    post_save.connect(_client_saved, Client)
    post_save.connect(_announcement_saved, Announcement)
    post_save.connect(_proposal_saved, Proposal)
    post_save.connect(_transfer_saved, PositionTransfer)
    post_save.connect(_day_saved, TradingDay)
