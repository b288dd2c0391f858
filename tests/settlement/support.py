"""Examples taken through the database, for tests that need an expiry at some step."""

import json
from contextlib import contextmanager
from unittest import mock

from django.contrib.auth.models import User
from django.db import connection
from django.utils import timezone

from settlement.book import clients
from settlement.demo.walk import EXAMPLES, sample_broker
from settlement.models import BrokerUser, Client
from tahvil.persian.dates import parse_moment
from tests import snapshots
from tests.support import PASSWORD

CASES = sorted(path.parent.name for path in EXAMPLES.glob("*/expected.json"))


def broker_user(code):
    def make():
        user = User.objects.create_user(f"broker-{code}", password=PASSWORD)
        BrokerUser.objects.create(user=user, broker=sample_broker(code))

    if connection.in_atomic_block and not isinstance(timezone.now, mock.Mock):
        snapshots.once(("broker", code), make)  # the same rows each time, so that later steps are shared too
    else:
        make()
    return User.objects.get(username=f"broker-{code}")


def client_user(code):
    clients.sign_in_link(Client.objects.get(code=code), None)
    return Client.objects.get(code=code).user


@contextmanager
def clock(tehran_time):
    """The server's clock, stopped at a time such as "1402/08/21 15:10"."""
    with mock.patch("django.utils.timezone.now", return_value=parse_moment(tehran_time)):
        yield


def comparable(result):
    """A result in the form of expected.json, whatever the order of its lists."""
    return {
        key: sorted(value, key=lambda row: sorted(row.items())) if isinstance(value, list) else value
        for key, value in result.items()
        if key in ("reference_price", "matches", "rejected", "clients", "fees")
    }


def expected(case):
    return comparable(json.loads((EXAMPLES / case / "expected.json").read_text("utf-8")))
