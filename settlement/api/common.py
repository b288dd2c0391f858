"""What the routes of the brokers' API share."""

from django.http import HttpRequest

from settlement.api_base.schemas import REFUSALS, Item, Made, Page, Window, gives, mark_repeat  # noqa: F401
from settlement.models.tokens import Token


class BrokerRequest(HttpRequest):
    """A broker's call, once its token has been accepted."""

    auth: Token
