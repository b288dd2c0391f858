"""Rows that would count for nothing anyway, so that what is wrong in them need not stop their file."""

from collections.abc import Sequence

from settlement.files import kinds
from settlement.files.known import Known, is_unknown_client
from tahvil.message import Message, Problem, listing
from tahvil.tables.reader import Table

_STATEMENTS = (kinds.CASH, kinds.CASH_2, kinds.HOLDINGS, kinds.HOLDINGS_2)


def drop(kind: str, table: Table, known: Known) -> None:
    """Take such rows out of a table, with a note."""
    if table.problems and known.day and kind in (kinds.PRICES, kinds.HOLDINGS):
        _of_other_assets(kind, table, known)
    if table.problems and kind in _STATEMENTS:
        _of_strangers_with_nothing(kind, table)


def _of_other_assets(kind: str, table: Table, known: Known) -> None:
    counts = known.is_priced if kind == kinds.PRICES else known.is_deliverable
    others = {row: asset for row, asset in table.each("asset") if asset and not counts(asset)}
    faulty = [row for row, faults in table.faults(others).items() if faults]
    table.drop(faulty)
    if idle := sorted(
        {others[row] for row in faulty if known.is_deliverable(others[row])}
    ):  # the rest are noted
        table.note(Message("Not deliverable, so ignored: %(assets)s.", assets=listing(idle)), column="asset")


def _of_strangers_with_nothing(kind: str, table: Table) -> None:
    figures = [column.name for column in kinds.COLUMNS[kind] if column.is_figure]
    empty = [row for row, client, *own in table.each("client", *figures) if client is None and not any(own)]
    strangers = {row: faults[0] for row, faults in table.faults(empty).items() if _only_unknown(faults)}
    if strangers:
        table.drop(strangers)
        named = listing(str(problem.message.values["code"]) for problem in strangers.values())
        table.note(Message("Not known here, and with nothing, so ignored: %(clients)s.", clients=named))


def _only_unknown(faults: Sequence[Problem]) -> bool:
    return len(faults) == 1 and is_unknown_client(faults[0].message)
