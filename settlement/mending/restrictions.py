"""Make a client close-only, freeze it, or lift either."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import dates, ledger
from settlement.models import ClearingLock, Client, Restriction
from tahvil.approvals import decisions
from tahvil.approvals.decisions import Act
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.trail.chain import record

RESTRICT = "restriction"
Level = Restriction.Level
_TITLES = {
    Level.CLOSE_ONLY.value: Message("Make client %(client)s close-only"),
    Level.FROZEN.value: Message("Freeze client %(client)s"),
    Level.NONE.value: Message("Lift the restriction of client %(client)s"),
}


def _level_of(client: Client) -> str:
    standing = client.restrictions.filter(until=None).exclude(since=None).first()
    return standing.level if standing else Level.NONE.value


@transaction.atomic
def propose(client: Client, level: str, user: User, reason: str) -> Proposal:
    """Propose a client's new standing. It takes the place of any other that waits."""
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    for earlier in client.restrictions.filter(since=None):
        decisions.withdraw(earlier)
    made = Restriction.objects.create(client=client, level=level, reason=reason)
    title = Message(_TITLES[made.level].text, client=client.code)
    return decisions.propose(RESTRICT, made, user, title, reason, before=_level_of(client))


def _basis(restriction: Restriction) -> list[str]:
    ClearingLock.take()
    if (before := _level_of(restriction.client)) == restriction.level:
        raise Refused(Message("This would change nothing."))
    return [restriction.client.code, before, restriction.level]


def _impose(restriction: Restriction, proposal: Proposal) -> None:
    """Put it in force, and instruct the blocks or releases that follow."""
    client, now = restriction.client, dates.book_time()
    before = _level_of(client)
    with ledger.change(Message.from_json(proposal.title), dates.statement_day()) as book:
        client.restrictions.filter(until=None).exclude(since=None).update(until=now)
        restriction.since = now
        restriction.save(update_fields=["since"])
        book.also.add(client.code)
    changed = gettext_noop("Changed a restriction")
    record(proposal.decided_by, changed, client, {"level": before}, {"level": restriction.level})


ACT = Act(
    Restriction,
    _basis,
    _impose,
    "mending/approve_restriction.html",
    lambda restriction, proposal: {
        "restriction": restriction,
        "before": Level(proposal.details["before"]).label,
    },
)
