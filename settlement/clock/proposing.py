"""The clock proposes a result in the name of whoever released the notices, who may not have seen it."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.clock.turn import USERNAME, Turn
from settlement.expiry import finality, steps
from settlement.models import Delivery, Upload
from tahvil.access import handovers
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.trail.chain import record, subject_of
from tahvil.trail.models import Record

_PREPARED = gettext_noop("Prepared the proposal")


def is_due(delivery: Delivery) -> bool:
    """What needs anyone's word is left on the expiry's page, and so is a result that someone has declined."""
    run, own = delivery.preview, Proposal.objects.filter(subject=subject_of(delivery))
    return not (
        run is None
        or run.without_second_figure
        or own.filter(Q(details__run=run.pk) | Q(state=Proposal.State.PENDING)).exists()
        or any(finality.obstacles(delivery))
    )


@transaction.atomic
def propose(turn: Turn, delivery: Delivery) -> None:
    """Whoever released the notices is the proposer, and so cannot approve."""
    if not is_due(delivery := delivery.locked()):
        return
    releaser = User.objects.filter(username=_release(delivery).actor, is_active=True).first()
    if releaser is None:
        raise Refused(
            Message("Whoever released the notices is no longer a user. Propose the result by hand.")
        )
    proposal = finality.propose_final(delivery, releaser, delivery.preview.pk)
    record(turn.user, _PREPARED, delivery, after={"proposal": proposal.pk})


def _release(delivery: Delivery) -> Record:
    return Record.objects.filter(subject=subject_of(delivery), action=steps.NOTICED).latest("number")


def objection(delivery: Delivery, approver: User) -> Message | None:
    """Why this approver would be the only person behind a result that the clock proposed.

    The proposer's last act was the release, so no one has looked at what the approver sent after it.
    """
    proposal = decisions.pending(delivery).filter(kind=finality.FINALISE).first()
    prepared = Record.objects.filter(subject=subject_of(delivery), action=_PREPARED, actor=USERNAME)
    if proposal is None or not prepared.filter(after__proposal=proposal.pk).exists():
        return None
    since = _release(delivery).at
    if found := handovers.one_person(proposal.proposed_by_id, approver.pk, since):
        return found
    sent = Upload.objects.filter(
        received_at__gte=since, state=Upload.State.ACCEPTED, user__is_staff=True, broker=None
    ).filter(Q(delivery=delivery) | Q(delivery=None))
    for sender, name in dict(sent.order_by("id").values_list("user", "name")).items():
        if sender == approver.pk or handovers.one_person(sender, approver.pk, since):
            return Message(
                "The clock proposed this, and you, or an account in your hands, sent %(name)s after the "
                "notices. Leave it to another approver, or decline it for a colleague to propose by hand.",
                name=name,
            )
    return None
