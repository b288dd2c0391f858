"""The five public announcements, published again from the catalogue's data as specimens."""

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction

from contracts import catalogue
from contracts.models import Announcement, Expiry
from contracts.services import drafts, publishing
from tahvil.approvals import decisions
from tahvil.message import Message, Refused
from tahvil.persian.dates import parse_day


@transaction.atomic
def publish_specimens(operator: User, approver: User) -> list[Announcement]:
    """Safe to repeat. Each is proposed by `operator` and approved by `approver`, like any other."""
    if not settings.TAHVIL_DEMO:
        raise Refused(Message("Specimens are published only in a demo, where they take no real numbers."))
    published = []
    for entry in catalogue.read("specimens.toml")["announcement"]:
        announcement = drafts.of_expiry(entry["kind"], Expiry.objects.get(code=entry["expiry"]), operator)
        if not (announcement.is_published or announcement.corrects):
            drafts.edit(announcement, entry | {"day": parse_day(entry["day"])}, operator)
            decisions.approve(publishing.propose(announcement, operator), approver)
            announcement.refresh_from_db()
        published.append(announcement)
    return published
