"""Messages, and what clients and brokers do for themselves."""

from django.conf import settings

from settlement.models import Broker, Client, Delivery, PositionTransfer, Posting
from settlement.selfservice import archives
from tahvil.outbox import invitations
from tahvil.outbox.models import Wording
from tests.visitors import (
    BROKERS,
    CLIENTS,
    EVERYONE,
    NOBODY,
    OPERATOR,
    OWN_BROKER,
    SIGNED_IN,
    STAFF,
    Route,
    same,
)

_PERIOD = "first=1402/07/01&last=1402/09/01"
READ_ONLY = {"outbox": "outgoing wording"}
ROUTES = {
    "client-sign-in": Route(EVERYONE, writers=EVERYONE, post={"national_id": "0012345679"}),
    "client-code": Route(NOBODY),  # leads to client-sign-in, since no one here has asked for a code
    "demo-bank": Route(None),
    "demo-outbox": Route(NOBODY),  # outside the demo
    "messages": Route(SIGNED_IN, writers=BROKERS | STAFF, post={"mobile": "09120000000"}),
    "admin:outbox_wording_change": Route(STAFF, ("outbox.wording",), OPERATOR, {"restore": ""}),
    # Each client reaches only its own by these.
    "my-account": Route(None, ("client",)),
    "my-requests": Route(CLIENTS, ("expiry",)),
    "my-statement": Route(CLIENTS, writers=CLIENTS),
    "desk-statement": Route(BROKERS, writers=BROKERS),
    "desk-client-statement": Route(OWN_BROKER, ("client",), OWN_BROKER),
    "client-statement": Route(STAFF, ("client",), OPERATOR),
    "broker-statement": Route(STAFF, ("broker",), OPERATOR),
    "desk-allow-requests": Route(None, (), BROKERS, {"allowed": "yes"}),
    "desk-archives": Route(None, (), BROKERS, {"day": "1402/07/18"}),
    "desk-archive": Route(OWN_BROKER, ("archive",)),
    **same(Route(BROKERS), "api:list_balances api:list_positions api:list_margin_calls api:list_transfers"),
    **same(Route(BROKERS), "api:list_days api:list_events"),
    **same(Route(BROKERS, writers=BROKERS), "api:list_covered_calls api:change_cover"),
    **same(Route(None, (), BROKERS), "api:record_repayment api:transfer_lots api:transfer_client"),
    **same(Route(None, (), BROKERS), "api:sign_statement api:ask_for_archive"),
    "api:agree_to_transfer": Route(None, ("own transfer",), NOBODY),  # only its receiver, who is no one here
    "api:decline_transfer": Route(None, ("own transfer",), OWN_BROKER),
    **same(Route(OWN_BROKER, query=f"{_PERIOD}&client=A"), "api:get_statement api:download_statement"),
    "api:list_items": Route(OWN_BROKER, ("traced posting",), query="client=A"),
    "api:download_day": Route(BROKERS, ("day",)),
    **same(Route(OWN_BROKER, ("archive",)), "api:get_archive api:download_archive"),
}


def things(made, users):
    # Turns sign-in by code on, until the market's own settings are undone. This gateway can send nothing.
    settings.TAHVIL_SMS_GATEWAY = "tahvil.outbox.gateways.base.Gateway"
    Wording.objects.get_or_create(kind="invitation")
    invitations.invite(users["broker"], "a link", email="desk@broker.invalid")
    own, third = Broker.objects.get(pk=made["broker"]), Broker.objects.create(code="third", name="Third")
    transfer = PositionTransfer.objects.create(
        source=Client.objects.get(code="A"),
        from_broker=own,
        to_broker=third,
        state="asked",
        asked_by=users["broker"],
    )
    archive = archives.of_expiry(Delivery.objects.get(pk=made["delivery"]), own, users["broker"])
    return {"archive": archive.pk, "own transfer": transfer.pk, "traced posting": Posting.objects.first().pk}
