"""The invariants of docs/develop/guarantees.md, checked against the made-up bank and depository."""

from collections import Counter

from django.db.models import Sum

from settlement.book import accounts, balances, breaks, fund, instructions, ledger, positions, reservations
from settlement.models import Closing, Entry, Instruction
from settlement.rules.book.owing import gains
from settlement.rules.day import lots, prices
from tests.simulation.outside import BLOCK, RELEASE, REPAYMENT, RIALS, TRANSFER

_NAMES = {"بورس": "exchange", "انبار": "warehouse"}


def _sums(entries):
    found = Counter()
    for party, code, asset, total in (
        entries.order_by().values_list("party", "code", "asset").annotate(Sum("amount"))
    ):
        found["client" if party == "debtor" else party, code, asset] += int(total)
    return found


def _instructed(outside):
    """What each party gains by the lines in the files, but for those that the house knows to have failed."""
    found = Counter()
    for file in outside.files:
        for _, kind, party, code, other, asset, amount in file.standing() if file.answered else file.rows:
            if kind not in (BLOCK, RELEASE):
                found[_NAMES.get(party, party), code, asset] += amount
            if kind in (TRANSFER, REPAYMENT):
                found["client" if kind == TRANSFER else "broker", other, asset] -= amount
    return found


def _posted():
    return _sums(Entry.objects.exclude(memo__in=ledger.NEVER_INSTRUCTED).exclude(party__in=ledger.NOT_PAYEES))


def _left(found):
    return {key: amount for key, amount in found.items() if amount}


def every_posting_is_instructed_once(outside):
    left = _posted()
    left.subtract(_instructed(outside))
    left.subtract(gains(instructions.owing_of(instructions.not_included(None).filter(batch__sent_at=None))))
    left.subtract(gains(instructions.still_owed()))
    assert _left(left) == {}, "1: posted is not carried out + in flight + still owed"


def no_transfer_goes_before_its_payment(outside, new, sales):
    """`sales` has, by delivery, the last file before its first result and what each seller is to be paid.

    The files do not say which expiry a transfer is of, and two clients may deal in both. The book does.
    """
    for file in new:
        for row in (row for row in file.rows if row.kind == TRANSFER):
            stored = Instruction.objects.get(batch__number__endswith=f"/{file.place}", number=row.number)
            if stored.delivery in sales:
                since, _ = sales[stored.delivery]
                asked = [
                    (one, line)
                    for one in outside.files
                    if since < one.place <= file.place
                    for line in one.rows
                    if line.payer == row.other
                ]
                paid = any(one.answered and line.number not in one.failed for one, line in asked)
                first = asked and asked[0][0].place <= since + 2
                assert paid or not first or all(one.answered for one, _ in asked), "2: a transfer went unpaid"


def no_seller_is_paid_before_its_transfer(outside, sales):
    posted, instructed = _posted(), _instructed(outside)
    for since, sellers in sales.values():
        done = (row for one in outside.files if one.place > since and one.answered for row in one.standing())
        delivered = {row.code for row in done if row.kind == TRANSFER}
        for seller in sellers.keys() - delivered:
            key = ("client", seller, RIALS)
            assert instructed[key] <= posted[key] - sellers[seller], (
                "2: a seller was paid before it delivered"
            )


def no_broker_is_repaid_more_than_it_advanced(outside):
    credits = Entry.objects.filter(party="broker", amount__gt=0)
    earned = _sums(credits.exclude(memo__in=ledger.OF_DEBTS | ledger.OF_DEFAULTS))
    for (party, code), gained in outside.others.items():
        assert party != "broker" or gained <= earned[party, code, RIALS], "3: a broker got what it never paid"


def all_is_settled(outside, movements):
    """Once everyone has done as told."""
    should = reservations.blocked()
    wanted = Counter({key: min(should[key], held) for key, held in outside.held.items()})
    assert _left(outside.blocked) == _left(wanted), "4: the blocks are not what they should be"
    assert (instructions.still_owed(), instructions.in_flight()) == ([], []), "5: something is stuck"
    means = sum(_sums(Entry.objects.filter(party__in=fund.PARTIES)).values())
    assert outside.house == means, "5: the house is not at zero, besides the fund"
    book = {key: held.outside for key, held in balances.read().items()}
    assert _left(book) == _left(outside.held), "5: the book is not the bank and the depository"
    assert not breaks.standing(), "5: a break is left"
    own = _sums(Entry.objects.filter(party="client", memo__in=ledger.STATED))
    assert {key[1:]: amount for key, amount in _left(own).items()} == _left(outside.moved), (
        "5: a deposit is not real"
    )
    if movements:  # each of them, and not only their sum
        deposits = _sums(Entry.objects.filter(party="client", memo="deposit"))
        assert {key[1:]: amount for key, amount in deposits.items()} == _left(outside.stated_in), (
            "5: a deposit is made up"
        )


def state(symbols):
    """All that doing a day or an expiry again with nothing mended must leave as it is."""
    return {
        **{("account", code): account for code, account in accounts.of().items()},
        **balances.read(),
        "lots": sorted(positions.open_lots(symbols)),
        "the latest batch": instructions.last_batch(),
    }


def nothing_has_changed(before, symbols):
    after = state(symbols)
    changed = {
        key: (before.get(key), after.get(key))
        for key in {*before, *after}
        if before.get(key) != after.get(key)
    }
    assert not changed, f"6: doing it again changed {changed}"


def it_ends_as_if_every_trade_had_been_right(trades, future, size):
    """`trades` are the true ones. The future's lots, and all marks and premiums, follow from them alone."""
    last = Closing.latest().quotes.filter(symbol=future).values_list("price", flat=True).first()
    wanted = Counter()
    for trade in trades:
        gain = trade.quantity * (size * (last - trade.price) if trade.symbol == future else -trade.price)
        wanted["client", trade.buyer, RIALS] += gain
        wanted["client", trade.seller, RIALS] -= gain
    posted = _sums(Entry.objects.filter(party="client", memo__in=("mark", "premium")))
    assert _left(posted) == _left(wanted), "7: the money is not that of the right trades"
    right = lots.after([], prices.in_order(trade for trade in trades if trade.symbol == future))
    assert lots.differences(right, positions.open_lots([future])) == [], (
        "7: the lots are not the right trades'"
    )
