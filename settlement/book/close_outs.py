"""What a broker must close for a client that does not meet its margin call."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils import timezone

from settlement.book import dates, intraday, positions
from settlement.models import Call
from settlement.rules.book.closeout import Margined, close_out
from settlement.rules.values import Lot


@dataclass(frozen=True)
class CloseOut:
    call: Call
    shortfall: int
    lots: list[Lot]  # to be closed
    left: int  # what closing them all would still not raise

    @property
    def overdue(self) -> bool:
        return self.call.state == Call.State.OVERDUE or self.call.due_at < timezone.now()


def of(calls: Iterable[Call]) -> list[CloseOut]:
    """For each call, just enough contracts to meet it, at the last close's prices and with their fees."""
    by_code = {call.client.code: call for call in calls}
    if not by_code or (day := dates.next_day()) is None:
        return []
    found, waiting = intraday.accounts_as_loaded(by_code), positions.sources().waiting
    margined = {line.symbol for code in by_code for line in found[code].positions if line.required} - waiting
    terms, lots = intraday.trade_terms(margined, day), positions.open_lots(margined)
    lists = []
    for code, call in by_code.items():
        reliefs = {}
        for line in found[code].positions:
            if line.required and (each := terms.get(line.symbol)):
                count, value = abs(line.position) - line.covered, line.price * each.size
                reliefs[line.symbol] = Margined(
                    count, line.required // count - each.fees(value) - each.option * value
                )
        needed = found[code].shortfall
        lists.append(
            CloseOut(call, needed, *close_out(needed, (lot for lot in lots if lot.client == code), reliefs))
        )
    return lists
