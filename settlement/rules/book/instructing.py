"""Decide what of all that is owed is instructed now, and what stays owed."""

from typing import NamedTuple

from settlement.rules.book import blocks, deliveries, payments
from settlement.rules.book.owing import BLOCK, DELIVERIES, RELEASE, REPAYMENT, Owing, netted
from settlement.rules.book.payments import DebtChange
from settlement.rules.book.situation import Situation

# A release comes first, since it frees what the same batch moves. A block comes last.
_PLACES = {RELEASE: 0, REPAYMENT: 2, BLOCK: 3}


class Plan(NamedTuple):
    lines: list[Owing]  # to issue, in order
    still_owed: list[Owing]
    debts: list[DebtChange]  # to post


def plan(situation: Situation) -> Plan:
    """Return the lines that can go now.

    With confirmations, a transfer waits for its payment and a price for its transfer. Without them each
    line is presumed as it is issued, so the transfers go first and free their prices at once.
    """
    transfers, prices, rials = [], [], []
    for one in netted(situation.owing):
        if one.kind in DELIVERIES:
            transfers.append(one)
        elif one.delivery:
            prices.append(one)
        else:
            rials.append(one)

    going: list[Owing] = []
    if not situation.secured:
        going, transfers = deliveries.in_hand(transfers, situation)
    freed, held_back = deliveries.delivered(prices, transfers, situation)
    cash = payments.plan([*rials, *freed], situation)
    if situation.secured:
        paid, unpaid = deliveries.paid_for(transfers, cash.now, situation, cash.later)
        going, lacking = deliveries.in_hand(paid, situation)
        transfers = [*unpaid, *lacking]

    lines = [*cash.now, *going]
    lines += list(blocks.plan(situation.accounts, lines, transfers))
    lines.sort(key=lambda one: _PLACES.get(one.kind, 1))
    return Plan(lines, [*cash.later, *held_back, *transfers], cash.debts)
