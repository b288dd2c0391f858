"""Options on futures in the book: finality opens futures lots, and a new result takes them out again."""

from collections.abc import Iterator

from contracts.models import Expiry
from settlement.book import dates, history, ledger, positions, reservations
from settlement.book.balances import RIALS
from settlement.models import Closing, Delivery, Entry, Exercise, Reopening, Reversal, Run, SeriesDay, Upload
from settlement.rules.day import lots, records
from settlement.rules.expiry import opened
from settlement.rules.values import LONG, SHORT, Lot
from tahvil.message import Message

State = Delivery.State


def lots_of(run: Run) -> list[Lot]:
    """The futures lots that a run opens."""
    if not run.terms.on_future:
        return []
    accounts = (result.account for result in run.results.filter(due__gt=0).order_by("client"))
    return opened.lots(run.terms, run.series, accounts)


def marked(held: list[Lot], size: int, old: int, new: int) -> dict[str, int]:
    """By client, what these lots gain as the price goes from `old` to `new`."""
    gains = {client: position * size * (new - old) for (client, _), position in lots.positions(held).items()}
    return {client: gain for client, gain in sorted(gains.items()) if gain}


def _quote(expiry: Expiry) -> SeriesDay | None:
    """The future at its latest close. None where it is not cleared here."""
    future = expiry.future
    if future is None or (closing := Closing.latest(day__lte=future.last_trading_day)) is None:
        return None
    return closing.quotes.filter(symbol=future.symbol()).exclude(price=None).first()


def planned(expiry: Expiry, run: Run) -> Exercise | None:
    """Return what making the run final would add to the book, unsaved.

    However late the approval, the lots count as opened after the close of the day on which it fell due.
    """
    if not expiry.product.is_on_future or (quote := _quote(expiry)) is None or not (held := lots_of(run)):
        return None
    assert quote.price
    due = Closing.latest(day__lte=min(reservations.final_day(expiry), quote.closing.day.day))
    day = (due or quote.closing).day.day
    if undone := Reversal.objects.filter(delivery__expiry=expiry).values("posted").first():
        day = Exercise.objects.filter(run=undone["posted"]).values_list("day", flat=True).first() or day
    return Exercise(run=run, symbol=quote.symbol, day=day, price=quote.price, lots=records.lots_to_json(held))


def marks(row: Exercise | None) -> dict[str, int]:
    """By client, every mark of the new lots since S."""
    if row is None:
        return {}
    held, size = records.lots_from_json(row.lots), row.run.terms.size
    return marked(held, size, row.run.reference_price, row.price)


def _future_is_judged(expiry: Expiry) -> Iterator[Message]:
    future = expiry.future
    if future and Delivery.objects.filter(expiry=future).exclude(notice_run=None).exists():
        yield Message("The notices of %(symbol)s are out. Reverse them first.", symbol=future.symbol())


def obstacles(expiry: Expiry, run: Run) -> Iterator[Message]:
    """What keeps a run's lots from entering the book."""
    if not (expiry.product.is_on_future and lots_of(run)):
        return
    yield from _future_is_judged(expiry)
    if reopened := Reopening.objects.first():
        yield Message("%(day)s is reopened. Close it again first.", day=reopened.closing.day.day)
    quote = _quote(expiry)
    if quote.closing.day.day < expiry.last_trading_day if quote else positions.is_cleared(expiry):
        yield Message(
            "Exercise opens positions in %(symbol)s, which has no settlement price in the book "
            "since %(day)s. Close a day that prices it first.",
            symbol=run.terms.future_symbol,
            day=expiry.last_trading_day,
        )


def obstacles_to_reversal(delivery: Delivery) -> Iterator[Message]:
    if delivery.final_run_id and Exercise.objects.filter(run=delivery.final_run_id).exists():
        yield from _future_is_judged(delivery.expiry)


def awaited(future: Expiry) -> list[Expiry]:
    """The options on a future that have positions and are not final. Its delivery waits for them."""
    options = Expiry.objects.filter(product__future=future.product_id, year=future.year, month=future.month)
    filed = Upload.objects.filter(kind=Upload.Kind.POSITIONS, state=Upload.State.ACCEPTED)
    return [
        one
        for one in options.exclude(delivery__state=State.FINAL)
        if positions.is_cleared(one) or filed.filter(delivery__expiry=one).exists()
    ]


def reversal_key(run: Run) -> str:
    return f"exercise-reversal:{run.pk}"


def marks_taken_back(first: Exercise, back: Exercise) -> list[ledger.PostingLine]:
    """The marks that the lots earned in the closes between finality and its reversal, the other way."""
    size = first.run.terms.size
    gains = marked(records.lots_from_json(back.lots), size, first.price, back.price)
    return [
        ledger.PostingLine(ledger.CLIENT, client, RIALS, Entry.Memo.MARK, gain)
        for client, gain in gains.items()
    ]


def marks_to_take_back(expiry: Expiry, run: Run) -> list[ledger.PostingLine]:
    """Return what `take_back` would post now."""
    first = Exercise.objects.filter(run=run).first()
    return marks_taken_back(first, _opposite(expiry, first)) if first else []


def _opposite(expiry: Expiry, first: Exercise) -> Exercise:
    quote = _quote(expiry)
    opposite = [lot._replace(side=SHORT if lot.side == LONG else LONG) for lot in lots_of(first.run)]
    return Exercise(
        run=first.run,
        symbol=first.symbol,
        day=first.day,
        price=(quote and quote.price) or first.price,
        lots=records.lots_to_json(opposite),
        undoes=True,
    )


def take_back(expiry: Expiry, run: Run, book: ledger.Change | None = None) -> None:
    """Take a run's lots out of the book as if they had never been opened, with the marks they have earned."""
    if (first := Exercise.objects.filter(run=run).first()) is None:
        return
    back = _opposite(expiry, first)
    back.save()
    title = Message("Marks of the positions that %(expiry)s opened, reversed", expiry=run.expiry_title)
    lines = marks_taken_back(first, back)
    if book is None:
        catch_up(expiry)
    if lines and book:
        book.post(reversal_key(run), title, lines)
    elif lines:
        ledger.post(reversal_key(run), title, lines, dates.next_day(), due=first.day)


def catch_up(expiry: Expiry) -> None:
    """Bring the future's lots level with an exercise that is dated before its latest close."""
    quote = _quote(expiry) if expiry.product.is_on_future else None
    if (
        quote
        and Exercise.objects.filter(run__delivery__expiry=expiry, day__lt=quote.closing.day.day).exists()
    ):
        history.revise(quote.symbol, quote.closing)
