"""A batch of money as the rows of a file: the one that all banks share, or one bank's own."""

from collections import Counter
from collections.abc import Iterator

from settlement.book import payees
from settlement.book.payees import Payee
from settlement.files import bank_columns
from settlement.models import Batch, Entry, Instruction
from tahvil.persian import sheba
from tahvil.persian.dates import format_day

Kind, Party = Instruction.Kind, Entry.Party
Row = list[str | int]
_TOTAL = "TOTAL"  # begins the last row of a bank's own file


def table(batch: Batch) -> tuple[Row, list[Row]]:
    """The headings, and a row for each line that is to be carried out. Call it with Persian active."""
    if batch.bank:
        columns = bank_columns.chosen(batch.bank.columns)
    else:
        columns = {name: bank_columns.HEADINGS[name] for name in bank_columns.COMMON}
    return [*columns.values()], [[cells[name] for name in columns] for cells in _cells(batch)]


def _lines(batch: Batch) -> list[tuple[int, str, str, str, str, int]]:
    standing = batch.lines.filter(state__in=(Instruction.State.ISSUED, Instruction.State.FAILED))
    return list(standing.values_list("number", "kind", "party", "code", "other", "amount"))


def _cells(batch: Batch) -> Iterator[dict[str, str | int]]:
    lines, day = _lines(batch), format_day(batch.day)
    known = payees.details((party, code) for _, _, party, code, _, _ in lines)
    kinds, parties = ({value: str(label) for value, label in one.choices} for one in (Kind, Party))
    for number, kind, party, code, other, amount in lines:
        payee, level = known[party, code], kind in (Kind.BLOCK, Kind.RELEASE)
        # An account that has moved to another bank since the batch was issued is not this bank's to see.
        elsewhere = batch.bank and sheba.bank_code(payee.iban) != batch.bank.code
        repaid = other if kind == Kind.REPAYMENT else ""
        yield {
            "batch": batch.number,
            "line": number,
            "kind": kinds[kind],
            "party": parties[party],
            "code": code,
            "name": payee.name,
            "national_id": payee.national_id,
            "iban": "" if elsewhere else payee.iban,
            "broker": repaid or payee.broker,
            "for_client": other if kind == Kind.ADVANCE else "",
            "debit": 0 if level else max(-amount, 0),
            "credit": 0 if level else max(amount, 0),
            "block": amount if level else 0,
            "to_iban": known.get((Party.BROKER.value, repaid), Payee()).iban,
            "amount": amount,
            "day": day,
        }


def totals(batch: Batch) -> dict[str, int]:
    """The count of a batch's lines, and the sums of its debits, credits, blocks and releases."""
    sums: Counter[str] = Counter()
    for _, kind, _, _, _, amount in _lines(batch):
        sums["count"] += 1
        if kind in (Kind.BLOCK, Kind.RELEASE):
            sums[kind] += amount
        else:
            sums["debit" if amount < 0 else "credit"] += abs(amount)
    return {name: sums[name] for name in ("count", "debit", "credit", "block", "release")}


def last_row(batch: Batch) -> Row:
    """By which a bank can tell that its file is whole. It is the same whatever the columns."""
    return [_TOTAL, *totals(batch).values()]
