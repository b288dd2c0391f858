import json
from datetime import timedelta
from functools import partial

from django.test import Client as Browser
from django.utils import timezone

from settlement.api_base import tokens
from settlement.demo.walk import EXAMPLES
from settlement.files.market import open_market
from settlement.models import Client
from settlement.replay.player import Player
from tahvil.outbox.models import Outgoing
from tests import snapshots
from tests.settlement.support import broker_user
from tests.support import drain

SMALL = EXAMPLES / "markets/small"
EXPECTED = json.loads((SMALL / "expected.json").read_text("utf-8"))["days"]
GOLD_EXPIRY, GOLD_CALL, GOLD = "gold-bar-option-1403-07", "GBME03C400", "CD1GOB0001"


def play(operator, approver, days):
    """The first days of the small market, in which every client has a number."""
    player = Player(open_market(SMALL), operator, approver, drain)

    def build():
        player.begin()
        for number, code in enumerate("ABCD", 1):
            Client.objects.filter(code=code).update(
                mobile=f"0912000000{number}", known_mobile=f"0912000000{number}"
            )

    snapshots.once("small market", build)
    for source in player.market.days[:days]:
        snapshots.once(f"small market, {source.day}", partial(player.play_day, source))
    return player


def texts(kind, channel="sms", **whose):
    found = Outgoing.objects.filter(kind=kind, channel=channel, **whose).order_by("id")
    return list(found.values_list("text", flat=True))


class System(Browser):
    """A broker's own system."""

    def __init__(self, broker):
        self.user = broker_user(broker)
        super().__init__(
            headers={
                "Authorization": f"Bearer {tokens.make_for_broker(self.user.desk.broker, self.user, 'key')}"
            }
        )
        self.made = timezone.now() - timedelta(minutes=1)

    def read(self, path, **query):
        answer = self.get(f"/api/v1/{path}", query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def send(self, path, again=False, **body):
        self.made += timedelta(seconds=not again)
        return self.post(
            f"/api/v1/{path}", body, "application/json", headers={"Made-At": self.made.isoformat()}
        )
