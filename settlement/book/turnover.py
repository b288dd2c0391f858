"""Keep each posting's sums for the reports."""

from collections import Counter
from collections.abc import Iterable

from settlement.models import Entry, Posting, Turnover
from tahvil.database import insert_rows

FIELDS = ("party", "code", "memo", "debit", "credit")
_BY_CLIENT = (Entry.Party.CLIENT.value, Entry.Party.DEBTOR.value)  # each is summed as one account
_Line = tuple[str, str, str, str, int]  # a `ledger.PostingLine`


def sums(lines: Iterable[_Line]) -> list[tuple[str, str, str, int, int]]:
    """Sum the rials of a posting's lines into rows of `FIELDS`, in order."""
    debits, credits = Counter[tuple[str, str, str]](), Counter[tuple[str, str, str]]()
    for party, code, asset, memo, amount in lines:
        if asset == Entry.RIALS:
            side = credits if amount > 0 else debits
            side[party, "" if party in _BY_CLIENT else code, memo] += abs(amount)
    return [(*key, debits[key], credits[key]) for key in sorted({*debits, *credits})]


def keep(posting: Posting, lines: Iterable[_Line]) -> None:
    insert_rows(Turnover, ("posting", *FIELDS), [(posting.pk, *row) for row in sums(lines)])


def keep_missing() -> None:
    """Store the sums of the postings that an earlier release made."""
    for posting in Posting.objects.filter(turnover=None):
        keep(posting, posting.entries.order_by().values_list("party", "code", "asset", "memo", "amount"))
