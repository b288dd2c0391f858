"""Tell of the events that are sent from below this package. All others call it directly."""

from contracts.models import Announcement
from contracts.services import publishing
from settlement.messages import numbers, to_brokers, to_staff
from settlement.models import Client
from settlement.models.parties import mobile_changed
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal


def _mobile_changed(client: Client, **signal: object) -> None:
    numbers.announce_changes(Client.objects.filter(pk=client.pk))
    client.known_mobile = client.mobile


def _published(announcement: Announcement, **signal: object) -> None:
    to_brokers.announcement(announcement)


def _proposal_moved(proposal: Proposal, **signal: object) -> None:
    to_staff.proposal(proposal)


def connect() -> None:
    """Start listening. Safe to repeat."""
    mobile_changed.connect(_mobile_changed)
    publishing.published.connect(_published)
    decisions.proposal_moved.connect(_proposal_moved)
