"""Messages, and what clients and brokers do for themselves."""

from django.conf import settings

from tahvil.outbox import invitations
from tahvil.outbox.models import Wording
from tests.visitors import BROKERS, EVERYONE, NOBODY, OPERATOR, SIGNED_IN, STAFF, Route

READ_ONLY = {"outbox": "outgoing wording"}
ROUTES = {
    "client-sign-in": Route(EVERYONE, writers=EVERYONE, post={"national_id": "0012345679"}),
    "client-code": Route(NOBODY),  # leads to client-sign-in, since no one here has asked for a code
    "messages": Route(SIGNED_IN, writers=BROKERS | STAFF, post={"mobile": "09120000000"}),
    "my-account": Route(None, ("client",)),
    "demo-outbox": Route(NOBODY),  # outside the demo
    "admin:outbox_wording_change": Route(STAFF, ("outbox.wording",), OPERATOR, {"restore": ""}),
}


def things(made, users):
    # Turns sign-in by code on, until the market's own settings are undone. This gateway can send nothing.
    settings.TAHVIL_SMS_GATEWAY = "tahvil.outbox.gateways.base.Gateway"
    Wording.objects.get_or_create(kind="invitation")
    invitations.invite(users["broker"], "a link", email="desk@broker.invalid")
    return {}
