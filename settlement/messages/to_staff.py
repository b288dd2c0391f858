"""What waits for staff."""

from django.contrib.auth.models import User

from settlement.messages import kinds
from settlement.models import PositionTransfer
from tahvil.access.roles import APPROVER, OPERATOR
from tahvil.approvals.models import Proposal
from tahvil.message import Message
from tahvil.outbox import posting
from tahvil.outbox.posting import Note


def waiting(cause: str, what: Message, link: str, role: str = OPERATOR) -> None:
    """Tell everyone in a role that something needs one of them, once for each `cause`."""
    posting.post(kinds.WAITING, cause, (Note(to, {"what": what}, link) for to in posting.staff(role)))


def proposal(proposed: Proposal) -> None:
    """Tell the approvers of a new proposal, and its proposer if it is declined."""
    what = Message.from_json(proposed.title)
    if proposed.state == Proposal.State.PENDING:
        people = [to for to in posting.staff(APPROVER) if to.user_id != proposed.proposed_by_id]
    elif proposed.state == Proposal.State.DECLINED:
        people = posting.users(User.objects.filter(pk=proposed.proposed_by_id))
        what = Message("“%(proposal)s” was declined", proposal=what)
    else:
        return
    notes = (Note(to, {"what": what}, proposed.get_absolute_url()) for to in people)
    posting.post(kinds.WAITING, f"proposal:{proposed.pk}:{proposed.state}", notes)


def transfer(moved: PositionTransfer) -> None:
    if moved.state == PositionTransfer.State.AGREED:
        what = Message("A transfer of client %(client)s, to be approved", client=moved.source.code)
        waiting(f"transfer:{moved.pk}", what, moved.get_absolute_url())
