"""Live figures after a new file of trades, beside the close of that same day."""

import os
from typing import Any

from django.urls import reverse

from settlement.benchmark.comparable import Days, close_day, load_day
from settlement.benchmark.meters import cpu, peak
from settlement.book import live
from settlement.day import days
from settlement.files import kinds
from settlement.intake import receiving
from tahvil.tables.writer import to_csv


def follow_a_file(folder: str, trades: int, more: int) -> dict[str, Any]:
    """Time a file of `more` trades, from its arrival until every client's live figures are read."""
    load_day(folder, trades)
    reverse("admin:index")  # a running worker has imported the routes
    market, day = Days(folder, 2 * more), days.open_days().get()
    rows = [(f"late-{number}", *rest) for number, *rest in market.stamped(day.day, market.opened(day.day))]
    data = to_csv([[column.name for column in kinds.COLUMNS[kinds.TRADES][: len(rows[0])]], *rows])
    found: dict[str, Any] = {}

    def follow() -> None:
        sent = receiving.receive(kinds.TRADES, data, "more.csv", market.operator, day=day, confirmed=True)
        market.wait()
        session = live.now()
        assert session
        assert sent.pk in session.session.files[kinds.TRADES]
        accounts = session.accounts().values()
        found.update(clients=len(accounts), short=sum(account.call for account in accounts))

    found.update(seconds=cpu(follow), memory=peak(os.getpid()))
    return found | {"close": close_day()["seconds"]}
