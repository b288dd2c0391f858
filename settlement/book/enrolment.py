"""Add many brokers and their users at once, and invite those users to choose a password."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.files import brokers as file
from settlement.files.brokers import Row
from settlement.models import Broker, BrokerUser
from tahvil.access import links
from tahvil.access.models import SignInLink
from tahvil.message import Message, Problem, refuse_if
from tahvil.outbox import gateways, invitations, posting
from tahvil.shadow.models import Shadow
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record, snapshot

_LONGEST_NAME = 150


@dataclass
class Plan:
    """What a file would do. A user with a password keeps their details: no file redirects their mail."""

    rows: Sequence[Row]
    names: dict[str, str] = field(default_factory=dict)  # of the brokers that it names
    new_brokers: list[str] = field(default_factory=list)
    renamed: list[str] = field(default_factory=list)
    new_users: list[Row] = field(default_factory=list)
    updated: list[Row] = field(default_factory=list)
    kept: list[Row] = field(default_factory=list)  # whose differing details are not taken
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def refuse(self, row: Row, column: str, message: Message) -> None:
        self.problems.append(Problem(message, row=row.number, column=column))


def preview(data: bytes, name: str) -> Plan:
    """Read a file, or refuse it with every problem's row and column."""
    table, rows = file.read(data, name)
    planned = _plan(rows)
    for problem in planned.problems:
        table.refuse(problem.message, problem.row, problem.column)
    table.check()
    planned.notes = table.notes
    return planned


def _plan(rows: Sequence[Row]) -> Plan:
    planned = Plan(rows)
    _plan_brokers(planned)
    _plan_users(planned)
    return planned


def _plan_brokers(planned: Plan) -> None:
    stored, names = dict(Broker.objects.values_list("code", "name")), planned.names
    for row in planned.rows:
        if row.broker_name and names.setdefault(row.broker, row.broker_name) != row.broker_name:
            planned.refuse(row, "broker_name", Message("An earlier row gives this broker another name."))
    bare = {code.lstrip("0"): code for code in stored}
    for row in planned.rows:
        if row.broker in stored:
            continue
        if (alike := bare.setdefault(row.broker.lstrip("0"), row.broker)) != row.broker:
            lost = Message("Broker %(code)s differs from this only in its leading zeros.", code=alike)
            planned.refuse(row, "broker", lost)
        elif row.broker not in names:
            planned.refuse(row, "broker_name", Message("A new broker needs a name."))
    planned.new_brokers = [code for code in names if code not in stored]
    planned.renamed = [code for code, name in names.items() if stored.get(code, name) != name]


def _plan_users(planned: Plan) -> None:
    named = User.objects.annotate(key=Lower("username")).select_related("desk__broker", "phone")
    stored = {user.key: user for user in named.filter(key__in=[row.username.lower() for row in planned.rows])}
    first: dict[str, int] = {}
    for row in planned.rows:
        key = row.username.lower()
        if not key:
            if row.name or row.email or row.mobile:
                planned.refuse(row, "username", Message("Give this person a user name."))
        elif len(row.name) > _LONGEST_NAME:
            planned.refuse(row, "name", Message("A name has at most %(most)s letters.", most=_LONGEST_NAME))
        elif (earlier := first.setdefault(key, row.number)) != row.number:
            again = Message("This repeats row %(row)s. Keep one of them.", row=str(earlier))
            planned.refuse(row, "username", again)
        elif (user := stored.get(key)) is None:
            planned.new_users.append(row)
        elif (
            user.is_staff
            or user.is_superuser
            or not hasattr(user, "desk")
            or user.desk.broker.code != row.broker
        ):
            planned.refuse(
                row, "username", Message("There is already a user named %(name)s.", name=row.username)
            )
        elif _details(user, row) != _details(user):
            (planned.kept if user.has_usable_password() else planned.updated).append(row)


def _mobile(user: User) -> str:
    return user.phone.mobile if hasattr(user, "phone") else ""


def _details(user: User, row: Row | None = None) -> dict[str, str]:
    """A user's details, with a row's laid over them. An empty cell changes nothing."""
    own = {"name": user.get_full_name(), "email": user.email, "mobile": _mobile(user)}
    return {name: getattr(row, name, "") or value for name, value in own.items()}


@transaction.atomic
def enrol(rows: Sequence[Row], by: User) -> Plan:
    """Store the rows, all or none. Doing it again changes nothing."""
    planned = _plan(rows)
    refuse_if(planned.problems)
    for code in (*planned.new_brokers, *planned.renamed):
        broker = Broker.objects.filter(code=code).first() or Broker(code=code)
        before, broker.name = snapshot(broker) if broker.pk else {}, planned.names[code]
        broker.save()
        record(by, gettext_noop("Imported"), broker, before, snapshot(broker))
    brokers = Broker.objects.in_bulk(field_name="code")
    for row in planned.new_users:
        BrokerUser.objects.create(user=User.objects.create_user(row.username), broker=brokers[row.broker])
        record(by, gettext_noop("Added a user"), brokers[row.broker], after={"user": row.username})
    for row in (*planned.new_users, *planned.updated):
        user = User.objects.get(username__iexact=row.username, desk__broker__code=row.broker)
        before, after = _details(user), _details(user, row)
        user.first_name, user.last_name, user.email = after["name"], "", after["email"]
        user.save(update_fields=["first_name", "last_name", "email"])
        posting.set_mobile(user, after["mobile"])
        links.withdraw(user)  # it may have gone to the wrong address
        record(by, gettext_noop("Imported"), user, before, after)
    return planned


def without_password() -> QuerySet[User]:
    """Brokers' users who have yet to choose a password, each with `invited_until` if it has a live link."""
    live = SignInLink.objects.filter(user=OuterRef("pk"), used_at=None, expires_at__gt=timezone.now())
    users = User.objects.filter(desk__isnull=False, is_active=True, is_staff=False, is_superuser=False)
    return (
        users.filter(password__startswith=UNUSABLE_PASSWORD_PREFIX)
        .annotate(invited_until=Subquery(live.values("expires_at")[:1]))
        .select_related("desk__broker", "phone")
        .order_by("desk__broker__code", "username")
    )


def channels() -> list[str]:
    """Those by which an invitation arrives. The demo shows its messages on a page."""
    if Shadow.is_on():
        return []
    return [channel for channel in ("sms", "mail") if settings.TAHVIL_DEMO or gateways.sends(channel)]


@transaction.atomic
def invite(users: Sequence[User], by: User) -> list[User]:
    """Send each a new link by SMS, mail or both. Gives those whom neither reaches; their links stand."""
    working, unreached = channels(), []
    for user in users:
        mobile, email = _mobile(user) * ("sms" in working), user.email * ("mail" in working)
        if mobile or email:
            link = links.issue(user, by, sets_password=True)
            invitations.invite(user, link, mobile=mobile, email=email, broker=user.desk.broker.code)
        else:
            unreached.append(user)
    return unreached


@transaction.atomic
def sheet_of_links(users: Sequence[User], by: User) -> bytes:
    """A workbook with a new link for each. It is made once, and kept nowhere."""

    def rows() -> Iterator[Sequence[object]]:
        yield [*(column.heading for column in file.COLUMNS), "پیوند انتخاب گذرواژه", "معتبر تا"]
        for user in users:
            broker, until = user.desk.broker, timezone.now() + links.LIFETIME
            link = links.issue(user, by, sets_password=True)
            yield [broker.code, broker.name, user.username, *_details(user).values(), link, until]

    return to_xlsx({"Tahvil": rows()})
