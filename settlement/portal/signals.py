"""Events of other apps that someone must hear of. Each arrives in the transaction that saves its row."""

from typing import Any

from django.db.models.signals import post_save

from contracts.models import Announcement
from settlement.messages import numbers, to_brokers, to_staff
from settlement.models import Client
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


def connect() -> None:
    post_save.connect(_client_saved, Client)
    post_save.connect(_announcement_saved, Announcement)
    post_save.connect(_proposal_saved, Proposal)
