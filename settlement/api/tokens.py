"""A released path. The code is in `settlement.api_base.tokens`."""

from django.contrib.auth.models import User

from settlement.api_base import tokens
from settlement.api_base.tokens import find_for_broker as find
from settlement.api_base.tokens import make_for_broker as make
from settlement.api_base.tokens import note_use, revoke_all
from settlement.models.tokens import Token


def revoke(token: Token, user: User | None) -> None:
    tokens.revoke(token, by=user)
