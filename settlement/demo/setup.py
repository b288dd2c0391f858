"""Fill an empty installation with the demo, or carry on from where an earlier start stopped."""

import json
import secrets
import time
from collections.abc import Callable, Sequence
from decimal import Decimal

from django.conf import settings
from django.contrib.auth.models import Group, User
from django.db import transaction

from contracts.models import Expiry, InterestRate, Product, Volatility
from contracts.specimens import publish_specimens
from settlement.book import confirmations, dates, switches
from settlement.demo import clock, market, practice
from settlement.demo.contacts import give_accounts, open_to_clients
from settlement.demo.walk import EXAMPLES, Walk, sample_broker
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Broker, BrokerUser, Client, ClientResult
from tahvil.access import roles
from tahvil.home import keep_secret
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.printing.documents import PRINT_JOB
from tahvil.processes import Child

MARKER = settings.TAHVIL_HOME / "demo.json"  # makes this home a demo for every later command
MAIN_CASE = EXAMPLES / "coin-1402-08"
LOGINS = {
    "operator": "staff: prepares",
    "approver": "staff: approves",
    "broker": "a broker",
    "client": "a client",
}


def claim_home() -> str:
    """The demo's one password, made on the first start. A real installation is left alone."""
    if not MARKER.exists() and (User.objects.exists() or Client.objects.exists()):
        raise Refused(
            Message(
                "This installation holds real data, so the demo will not run in it. "
                "Set TAHVIL_HOME to an empty folder, and leave DATABASE_URL unset."
            )
        )
    return json.loads(
        keep_secret(MARKER, lambda: json.dumps({"password": secrets.token_urlsafe(9)}).encode())
    )["password"]


def _wait(workers: Sequence[Child], printing: bool = False) -> None:
    """Until the workers have done the queued jobs."""
    jobs = Job.objects.all() if printing else Job.objects.exclude(kind=PRINT_JOB)
    while jobs.filter(state__in=Job.ACTIVE).exists():
        if any(worker.poll() is not None for worker in workers):
            raise Refused(Message("A worker has stopped. Its log above may say why."))
        clock.wind()
        time.sleep(0.05)


def _user(name: str, password: str, role: str = "", label: str = "") -> User:
    user = User.objects.filter(username=name).first()
    if user is None:
        user = User.objects.create_user(name, password=password, is_staff=bool(role), first_name=label)
        user.groups.set(Group.objects.filter(name=role))
    return user


def staff(password: str) -> tuple[User, User]:
    """The operator and the approver."""
    return (
        _user("operator", password, roles.OPERATOR, "کارشناس نمونه"),
        _user("approver", password, roles.APPROVER, "تأییدکنندهٔ نمونه"),
    )


def is_replayed() -> bool:
    """Whether `replay` left this home, with a market of its own."""
    return MARKER.exists() and json.loads(MARKER.read_text()).get("replayed", False)


def _showcase_client(broker: Broker) -> Client | None:
    """The holder in the expiry that a visitor settles, or else whoever has most in the latest one."""
    if market.first_day() and (holder := broker.clients.filter(code=market.HOLDER).first()):
        return holder
    results = ClientResult.objects.filter(broker=broker.code, run__final__isnull=False)
    best = results.order_by(
        "-run__delivery__expiry__last_trading_day", "-moves", "-uncovered", "-due"
    ).first()
    return broker.clients.filter(code=best.client).first() if best else broker.clients.first()


def _set_the_clock(on: bool) -> None:
    for name, setting in switches.SETTINGS.items():
        if setting.automatic:
            switches.turn(name, on, None)


def _give_option_figures() -> None:
    """Enter a made-up interest rate and volatilities, which price the options that do not trade."""
    day = dates.today()
    InterestRate.objects.get_or_create(in_force_from=day, defaults={"rate": Decimal("0.23")})
    for product in Product.objects.filter(code__in=("gold-bar-option", "lotus-option")):
        Volatility.objects.get_or_create(
            product=product, in_force_from=day, defaults={"volatility": Decimal("0.3")}
        )


def _fill(
    operator: User, approver: User, desk: User, say: Callable[[str], None], wait: Callable[[], None]
) -> None:
    first_start = not Expiry.objects.filter(practice=True).exists()
    if first_start:
        _set_the_clock(on=False)  # or it would take steps from under the demo's own
    if first_start or market.first_day():
        market.begin()
    say("Publishing the five announcements")
    publish_specimens(operator, approver)
    say("Settling the coin options of 1402/08 from files")
    Walk(MAIN_CASE, operator, approver, wait).to_the_end()
    if first_start:
        say(f"Clearing {market.PLAYED} days of a market, through two expiries")
        market.build(operator, approver, wait)
        with transaction.atomic():
            clients = practice.sample(practice.create(operator).expiry, kinds.CLIENTS)
            receiving.receive(
                kinds.CLIENTS, clients, "clients.csv", desk, broker=sample_broker(practice.BROKER)
            )
            _set_the_clock(on=True)
            confirmations.switch(True, None)
            give_accounts()
            _give_option_figures()


def build(password: str, say: Callable[[str], None], workers: Sequence[Child], printing: bool = True) -> None:
    """With `printing` it also waits for the documents."""
    clock.wind()
    with transaction.atomic():
        operator, approver = staff(password)
        desk = _user("broker", password, label="کاربر کارگزاری نمونه")
        broker = (is_replayed() and Broker.objects.first()) or sample_broker(practice.BROKER)
        BrokerUser.objects.get_or_create(user=desk, defaults={"broker": broker})

    def wait() -> None:
        _wait(workers)
        open_to_clients()  # after every file, so that a new client has a number before anything is told to it

    if not is_replayed():
        _fill(operator, approver, desk, say, wait)
    wait()
    with transaction.atomic():
        if not User.objects.filter(username="client").exists() and (client := _showcase_client(broker)):
            client.user = _user("client", password, label=client.name)
            client.save()
    if printing:
        say("Printing the documents")
    _wait(workers, printing)
    if failed := Job.objects.filter(state=Job.State.FAILED).first():
        raise Refused(Message("A background job failed: %(error)s", error=failed.error))
