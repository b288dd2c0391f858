"""Version 1: who may call, and the routes."""

from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from ninja.security import HttpBearer

from settlement.api import book, expiries, files, papers
from settlement.api.common import BrokerRequest
from settlement.api.models import Token
from settlement.api.schemas import Identity
from settlement.api_base import tokens
from settlement.api_base.reference import Api
from tahvil.access import rates


class BrokerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        if found := tokens.find_for_broker(token):
            request.user = found.user  # for the audit trail
            # By method, so that a system that polls too often can still send its requests.
            rates.count(rates.API, f"{request.method} {found.secret_hash}")
        return found


api = Api(
    title="Tahvil API for brokers",
    version="1",
    description="Make a token on your desk, and send it as `Authorization: Bearer TOKEN`. "
    "A call that sends a file or requests carries `Made-At`; repeating it unchanged does no harm.",
    auth=BrokerToken(),
    urls_namespace="api",
)
api.add_router("", files.router)
api.add_router("", expiries.router)
api.add_router("", book.router)
api.add_router("", papers.router)


@api.get("/me", response=Identity, tags=["token"])
def who_am_i(request: BrokerRequest) -> Any:
    """Test a token, and read the server's clock."""
    broker = request.auth.broker
    return {"broker": broker.code, "name": broker.name, "token": request.auth.name, "now": timezone.now()}
