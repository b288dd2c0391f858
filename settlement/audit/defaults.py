"""Check the guarantee fund, and that each default's loss is where its steps say."""

from collections.abc import Iterator

from settlement.audit.scope import Scope
from settlement.book import defaults, fund, instructions, ledger
from settlement.models import DefaultStep
from tahvil.message import Message, listing


def faults(scope: Scope | None = None) -> Iterator[Message]:
    """No means are below zero, each step is its posting, and what is uncovered is still owed."""
    means = fund.means()
    if min((means.own_capital, *means.deposits.values(), *means.shares.values())) < 0:
        yield Message("More was taken from a deposit, a share or own capital than it held.")
    wrong = set()
    for kept in DefaultStep.objects.select_related("suspension__broker", "posting"):
        entries = defaults.Step(kept.suspension, kept.split).entries()
        if ledger.merged(map(ledger.PostingLine._make, entries)) != ledger.lines_of(kept.posting):
            wrong.add(kept.suspension.broker.code)
    for default in fund.defaults():
        account = defaults.account(default, instructions.still_owed(), instructions.in_flight())
        if max(-account.net, 0) != account.borne.uncovered:
            wrong.add(default.broker.code)
    if wrong:
        yield Message(
            "The losses of these brokers are not what the ledger says: %(brokers)s.",
            brokers=listing(sorted(wrong)),
        )
