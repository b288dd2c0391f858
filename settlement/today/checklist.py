"""The steps from a new installation to its first closed day. Each is ticked by the data, never by hand."""

from dataclasses import dataclass

from django.contrib.auth.models import User
from django.urls import reverse

from contracts.models import Expiry
from settlement.book import dates, positions, switches
from settlement.day import days
from settlement.models import Broker, Client, Closing, Run, Switch
from settlement.today import assumed
from tahvil.access import roles
from tahvil.message import Message
from tahvil.outbox import gateways
from tahvil.shadow.models import Shadow


@dataclass(frozen=True)
class Step:
    what: Message
    how: Message
    done: bool
    action: Message | None = None
    url: str = ""
    optional: bool = False


def _two_people() -> bool:
    operators, approvers = (
        set(User.objects.filter(is_active=True, groups__name=role).values_list("id", flat=True))
        for role in (roles.OPERATOR, roles.APPROVER)
    )
    return bool(operators and approvers) and len(operators | approvers) > 1


def is_new() -> bool:
    return not (Closing.objects.exists() or Run.objects.exists())


def checklist() -> list[Step]:
    """Empty once a day has been closed or an expiry run."""
    if not is_new():
        return []
    day = days.open_days().first()
    day_url = day.get_absolute_url() if day else reverse("admin:settlement_tradingday_changelist")
    trading = Expiry.objects.filter(last_trading_day__gte=day.day if day else dates.today(), practice=False)
    listed = list(trading.filter(series__isnull=False).select_related("product").distinct())
    unconfirmed = next(iter(assumed.of(listed)), None)
    return [
        Step(
            Message("Add an operator and an approver"),
            Message("They must be two people. Make the first ones on the server, with the addstaff command."),
            _two_people(),
        ),
        Step(
            Message("Connect SMS or e-mail"),
            Message("It is set on the server. Until then, messages appear only on the site."),
            gateways.sends("sms") or gateways.sends("mail"),
            optional=True,
        ),
        Step(
            Message("Choose whether the banks confirm each batch"),
            Message("Confirmations are recommended. Without them, every payment is presumed to be made."),
            Switch.objects.filter(name=switches.CONFIRMATIONS).exists(),
            Message("Choose"),
            reverse("admin:settlement_switch_changelist"),
        ),
        Step(
            Message("Begin shadow mode"),
            Message(
                "If the market already runs on another system, work beside that first, and move in from it."
            ),
            Shadow.objects.exists(),
            Message("Going live"),
            reverse("admin:changeover"),
            optional=True,
        ),
        Step(
            Message("Load the brokers"),
            Message("One file holds them all, with their users, who are then invited."),
            Broker.objects.exists(),
            Message("Send the file"),
            reverse("admin:settlement_broker_enrol"),
        ),
        Step(
            Message("Load the clients"),
            Message("Each broker can send its own from its desk, or you can load them all at once."),
            Client.objects.exists(),
            Message("Send the file"),
            reverse("admin:settlement_client_import"),
        ),
        Step(
            Message("List the months that trade"),
            Message("The products and holidays are loaded already."),
            bool(listed),
            Message("List one"),
            reverse("admin:contracts_expiry_list"),
        ),
        Step(
            Message("Confirm the assumed figures"),
            unconfirmed.what
            if unconfirmed
            else Message("Once for each product that is listed. No expiry becomes final until they are."),
            bool(listed) and not unconfirmed,
            Message("Review"),
            unconfirmed.url if unconfirmed else "",
        ),
        Step(
            Message("Send the first day's files"),
            Message(
                "Trades, cash and prices, and the open positions if the market is already running. "
                "Send them here, or put them in the inbox."
            ),
            positions.loaded().exists(),
            Message("Send the files"),
            day_url,
        ),
        Step(
            Message("Close the first day"),
            Message("A day whose files are put in the inbox closes by itself."),
            False,
            Message("Close the day"),
            day_url,
        ),
    ]
