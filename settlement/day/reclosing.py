"""What is particular to closing a day again: what must not change, and what must follow."""

from collections.abc import Iterator
from dataclasses import replace

from django.db.models import QuerySet

from settlement.book import history, ledger, positions, reference_prices, stopping
from settlement.book.balances import RIALS
from settlement.day import reopening
from settlement.files import kinds
from settlement.models import Closing, Comparison, Correction, Delivery, Entry, Reopening, Upload
from settlement.rules.day import lots
from settlement.rules.day.inputs import Inputs
from settlement.rules.day.results import Result
from tahvil.message import Message
from tahvil.persian.dates import Day


def _judged(day: Day) -> QuerySet[Delivery]:
    """Return the expiries that still traded on a day, and whose notices are out."""
    noticed = Delivery.objects.filter(expiry__last_trading_day__gte=day).exclude(notice_run=None)
    return noticed.select_related("expiry__product", "notice_run")


def with_old_final_prices(inputs: Inputs, old: Closing) -> Inputs:
    """Mark a judged future as its day first did. A final price given since is posted with its result."""
    codes = {one.expiry.code for one in _judged(old.day.day)} & inputs.months.keys()
    was = old.inputs().months if codes else {}
    kept = {
        code: replace(inputs.months[code], final_price=was[code].final_price) for code in codes & was.keys()
    }
    return replace(inputs, months={**inputs.months, **kept})


def unsettled(old: Closing, inputs: Inputs, result: Result) -> Iterator[Message]:
    """Name what rests on the old closing and would be changed by the new one, which is stored already."""
    day, was = old.day.day, old.carry()
    for delivery in _judged(day):
        if not Comparison.objects.filter(delivery=delivery).exclude(broker=Comparison.PLEDGES).exists():
            continue  # its notices rest on the brokers' files, not on the book
        symbols = set(delivery.expiry.series.values_list("symbol", flat=True))
        before, now = ([lot for lot in one.lots if lot.symbol in symbols] for one in (was, result.carry))
        ends = delivery.expiry.last_trading_day == day
        marked = () if delivery.expiry.product.is_option else symbols
        remarked = any(was.prices.get(symbol) != result.carry.prices.get(symbol) for symbol in marked)
        if lots.differences(now, before) or (ends and (remarked or _is_repriced(delivery))):
            yield Message(
                "This close would change the lots or the final price that the notices of %(expiry)s "
                "rest on. Reverse that expiry first.",
                expiry=delivery.expiry.code,
            )
    if corrected := set(
        Correction.objects.filter(traded_on=day).exclude(day=None).values_list("symbol", "trade")
    ):
        filed = (
            {one for one in own.trades if (one.symbol, one.trade) in corrected}
            for own in (old.inputs(), inputs)
        )
        for number in sorted({one.trade for one in set.symmetric_difference(*filed)}):
            yield Message(
                "Trade %(trade)s has been corrected. The day's files must give it as they did before.",
                trade=number,
            )


def _is_repriced(delivery: Delivery) -> bool:
    """Tell whether an expiry's reference price, or its spot price, is no longer that of its notices."""
    run = delivery.notice_run
    own = delivery.uploads.filter(kind=kinds.PRICES, state=Upload.State.ACCEPTED).values_list("id", flat=True)
    pricing, _ = reference_prices.pricing_of(delivery, own.first(), cleared=True)
    terms = run.terms
    now = reference_prices.priced(terms, pricing, delivery.expiry, cleared=True)
    return reference_prices.price_of(now, pricing) != run.reference_price or now.spot != terms.spot


def undo(book: ledger.Change, old: Closing, entries: list[ledger.PostingLine]) -> None:
    """Post the opposite of the old closing. Its stopped lines go if the `entries` are the same."""
    posting = reopening.posting_of(old)
    Reopening.objects.filter(closing=old).delete()
    if ledger.holding(posting.key, entries):
        stopping.resume(posting)
    else:
        stopping.cancel(posting)
    book.reverse(posting)


def carry_over(book: ledger.Change, old: Closing, new: Closing, inputs: Inputs) -> None:
    """Let corrections and exercises rest on the new closing, and mark what they added to its prices."""
    revised = positions.corrected(old)
    for symbol in revised:
        history.revise(symbol, new)
    Correction.objects.filter(closing=old).update(closing=new)
    symbols = {*revised, *(lot.symbol for lot in positions.exercised(old))}
    sizes = {one.symbol: inputs.months[one.month].size for one in inputs.series if not one.right}
    if not (futures := symbols & sizes.keys()):
        return
    was, now = old.carry(), new.carry()
    added = lots.positions(positions.closed_lots(old, futures))
    added.subtract(lots.positions(lot for lot in was.lots if lot.symbol in futures))
    moves = {one: sizes[one] * ((now.prices.get(one) or 0) - (was.prices.get(one) or 0)) for one in futures}
    marks = (
        ledger.PostingLine(ledger.CLIENT, client, RIALS, Entry.Memo.MARK, contracts * moves[symbol])
        for (client, symbol), contracts in added.items()
    )
    if lines := ledger.merged(marks):
        title = Message(
            "Marks of corrected and exercised positions, at the new prices of %(day)s", day=new.day.day
        )
        book.post(f"remarked:{new.pk}", title, lines)
