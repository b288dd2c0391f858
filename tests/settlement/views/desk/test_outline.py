"""The summary that a broker's expiry page keeps is never out of date."""

from settlement.demo.walk import sample_broker
from settlement.expiry import forecast, requests, steps
from settlement.files import kinds
from settlement.models import Client
from tahvil.persian.dates import parse_moment
from tests.support import drain


def test_the_kept_summary_follows_every_change(walk, operator):
    small, broker = walk().open().file_first_day(), sample_broker("001")
    in_time = parse_moment("1402/08/21 15:00")
    positions = small.by_broker(kinds.POSITIONS)["001"].replace(b"long,2", b"long,7")
    changes = [
        lambda: None,
        lambda: requests.enter(
            small.delivery, broker, operator, [("A", "GCAB02C27000", 1)], "Phoned", in_time
        ),
        lambda: Client.objects.filter(code="A").update(transfer_barred=True),
        lambda: small.send(kinds.CASH, b"client,balance\nA,1\n"),
        lambda: steps.set_price(small.delivery, operator, 295_000_000, "No trades"),
        lambda: small.send(kinds.POSITIONS, positions, broker, confirmed=True),
    ]
    seen = []
    for change in changes:
        change()
        drain()
        seen.append(forecast.forecast(small.delivery, broker).summary)
        assert [forecast.outline(small.delivery, broker).summary for _ in range(2)] == [seen[-1]] * 2
        assert seen[-1] not in seen[:-1]
