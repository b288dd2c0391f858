"""Who else could be behind a staff account, and so whether two accounts are two people.

Whoever makes an account, or resets its password, codes or address, could have kept it. It stays in their
hands until someone independent confirms that its owner has it.
"""

from datetime import datetime

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.access.models import Handover
from tahvil.message import Message
from tahvil.trail.chain import record

Kind = Handover.Kind
_FIRST_HAND = (Kind.MADE, Kind.EARLIER)


def unconfirmed(user: User) -> QuerySet[Handover]:
    return Handover.objects.filter(user=user, confirmed_at=None, ended_at=None)


def note(user: User, by: User | None, kind: str) -> None:
    """`by` is None on the server, which is trusted with every account."""
    if user.is_staff and by and by.pk != user.pk:
        unclaimed = kind == Kind.PASSWORD and not user.has_usable_password()
        if not (unclaimed and unconfirmed(user).filter(by=by, kind=Kind.MADE).exists()):
            Handover.objects.create(user=user, by=by, kind=kind)


def supersede(user: User, by: User | None, kind: str) -> None:
    """A reset has taken effect, so what others could have kept from earlier ones no longer works."""
    unconfirmed(user).filter(kind=kind).exclude(by=by).update(ended_at=timezone.now())


def confirm(user: User, by: User | None, ids: list[int] | None = None) -> int:
    """Record that the account's owner has it. Gives how many handovers that settles."""
    waiting = Handover.objects.filter(user=user, confirmed_at=None)
    if ids is not None:
        waiting = waiting.filter(pk__in=ids)
    if count := waiting.update(confirmed_by=by, confirmed_at=timezone.now()):
        record(by, gettext_noop("Confirmed that the owner has the account"), user)
    return count


def hands(user_id: int, since: datetime | None = None) -> dict[int, bool]:
    """Each user who could act as this one, itself included, and whether by way of a reset.

    With `since`, those who could at any time from then on.
    """
    live = Q(ended_at=None) | Q(ended_at__gt=since) if since else Q(ended_at=None)
    links = list(Handover.objects.filter(live, confirmed_at=None).values_list("user", "by", "kind"))
    found, reached = {user_id: False}, [user_id]
    for held in reached:
        for by, kind in (link[1:] for link in links if link[0] == held):
            reset = found[held] or kind not in _FIRST_HAND
            if by not in found or reset > found[by]:
                found[by] = reset
                reached.append(by)
    return found


def one_person(first_id: int, second_id: int, since: datetime | None = None) -> Message | None:
    """Why two accounts may be one person, if they may. `since` is when the first of them acted.

    One administrator's having made both is no reason: every installation begins so.
    """
    first, second = hands(first_id, since), hands(second_id)
    names = dict(User.objects.filter(pk__in=first | second).values_list("pk", "username"))
    for holder in sorted(first.keys() & second.keys()):
        if holder in (first_id, second_id):
            account = second_id if holder == first_id else first_id
        elif first[holder] or second[holder]:
            account = second_id if second[holder] else first_id
        else:
            continue
        return Message(
            "%(first)s and %(second)s count as one person: %(holder)s made or reset the account "
            "%(account)s, and no one else has confirmed that its owner has it.",
            first=names[first_id],
            second=names[second_id],
            holder=names[holder],
            account=names[account],
        )
    return None


def partial(user: User, judge: User) -> Message | None:
    """Why `judge` cannot vouch for an account: they may be one person with it, or with a holder of it."""
    holders = hands(user.pk)
    if judge.pk in holders:
        return Message("No one vouches for an account that is their own, or that they made or reset.")
    return next(filter(None, (one_person(holder, judge.pk) for holder in holders)), None)
