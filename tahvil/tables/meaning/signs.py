"""Debts that are marked anywhere but on their figures: read from a column of signs, or else asked about."""

import re
from collections.abc import Iterator, Sequence

from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, shapes, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import PICTURE, Cell
from tahvil.tables.layout import NOTHING, RIALS, Column, Layout, Parsed, cell_at, is_empty, words
from tahvil.tables.meaning import units, unread
from tahvil.tables.meaning.unread import Said, Unused


def join(layout: Layout, columns: Sequence[Column]) -> None:
    for column in (c for c in columns if c.parse is cells.integer and c.unit == RIALS):
        _join_sides(layout, column)
    signed = [c for c in columns if c.parse is cells.integer and c.name in layout.places]
    found = list(shapes.beside(layout, wording.SIGN_OR_STATE)) if len(signed) == 1 else []
    meanings = {place: meant for place, said in found if (meant := _meanings(said, layout.heading(place)))}
    if len(meanings) != 1:
        return
    ((place, meant),), into = meanings.items(), layout.places[signed[0].name]
    unmarked = (row for row in shapes.data(layout, layout.body) if words(cell_at(row, place)) not in meant)
    if (layout.heading(place) or abs(place - into) == 1) and not (
        "credit" in meant.values() and any(re.search("[1-9]", words(cell_at(row, into))) for row in unmarked)
    ):
        shapes.join(
            layout, into, place, lambda figure, sign: shapes.followed(figure, meant.get(words(sign), ""))
        )
        shapes.note(layout, place, signed[0])
        layout.signed = True


def _join_sides(layout: Layout, column: Column) -> None:
    """A ledger gives debit balances in one column, and credit balances in another."""
    debits, credits = (
        [x for x, heading in enumerate(layout.headings) if side.fullmatch(words(heading))]
        for side in (wording.DEBIT_BALANCE, wording.CREDIT_BALANCE)
    )
    if len(debits) != 1 or len(credits) != 1:
        return
    (debit,), (credit,) = debits, credits
    if layout.places.get(column.name) == layout.found[debit] is None or layout.found[credit] == column.name:
        layout.found[debit], layout.found[credit] = None, column.name
        rows, width = layout.sheet.rows, max(debit, credit) + 1
        for at in range(layout.top + 1, len(rows)):
            if debit < len(rows[at]) < width:  # else its debt would be passed over
                rows[at] = (*rows[at], *[""] * (width - len(rows[at])))
        shapes.join(layout, credit, debit, _net)
        shapes.note(layout, debit, column)


def _net(credit: Cell, debit: Cell) -> Cell:
    """Whatever is not plain is left in a form that will be refused."""
    has, owes = (
        0 if is_empty(cell) and cell != PICTURE else cells.tried(cells.count, cell)
        for cell in (credit, debit)
    )
    if owes == 0:
        return credit if owes != has or is_empty(debit) else debit
    if has == 0 and (owes or not cells.tried(cells.integer, debit)):  # but not one below zero
        return shapes.followed(debit, "debit")
    return str(has - owes) if has and owes else f"{cells.written(credit)} | {cells.written(debit)}"


def _meanings(said: set[str], heading: str) -> dict[str, str]:
    """A dash, a D or a C is a sign only under a heading that says so."""
    said = said if "+" in said else said - NOTHING
    if any(len(word) == 1 for word in said) and not wording.SIGN_HEADING.fullmatch(words(heading)):
        return {}
    signs = {"debit": wording.DEBIT, "credit": wording.CREDIT}
    meant = {word: sign for word in said for sign, pattern in signs.items() if pattern.fullmatch(word)}
    return meant if len(meant) == len(said) else {}


def doubt_words(draft: Draft, said: Sequence[Said]) -> Iterator[Problem]:
    """Words about debts need no answer if the figures carry their signs in the usual way."""
    for p in _signed(draft):
        if p.column.name in draft.layout.answered_units or not draft.has_figures(p):
            continue
        for it in (it for it in said if it.is_about(p) and wording.speaks_of_debts(it.text)):
            signed = draft.layout.signed or any(value and value < 0 for value in p.values)
            if not signed or wording.REVERSED.search(wording.spelt(it.text)):
                yield it.problem(_may_be_debts(it.text))


def doubt_column(draft: Draft, it: Unused, others: Sequence[Unused]) -> Message | None:
    """Whether it marks as a debt a figure that has no minus."""
    if draft.layout.signed or not (signed := _signed(draft)):
        return None
    balances, heading = [signed[0].values[at] or 0 for at in draft.data()], words(it.heading)
    if wording.DEBT.search(heading) and not wording.TURNOVER.search(heading):
        marked = _under_debts(it, others, balances)
    elif wording.SIGN_HEADING.fullmatch(heading):
        marked = [
            bool(balance) and _is_no_credit(cell) for cell, balance in zip(it.cells, balances, strict=True)
        ]
    elif signed[0].column.unit == RIALS and _is_unknown_flag(it):
        marked = list(map(bool, balances)) if min(balances) >= 0 else [False] * len(balances)
    else:
        marked = _by_its_words(it)
    unsigned = any(mark and balance >= 0 for mark, balance in zip(marked, balances, strict=True))
    return _may_be_debts(it.name) if unsigned else None


def _signed(draft: Draft) -> list[Parsed]:
    """The columns whose figures may be below zero."""
    return [p for p in draft.figures if units.own_column(p).parse is cells.integer]


def _under_debts(it: Unused, others: Sequence[Unused], balances: Sequence[int]) -> list[bool]:
    """A yes marks a debt, and so does an amount that is the balance itself or stands in for it."""
    credit = next((u.figures for u in others if wording.OWED_TO.search(words(u.heading)) and u is not it), [])
    owed = [a - b for a, b in zip(it.figures, credit or [0] * len(balances), strict=True)]
    return [
        (debt > 0 and (balance in (0, debt) or (debt == 1 and not credit))) or unread.is_yes(cell)
        for debt, balance, cell in zip(owed, balances, it.cells, strict=True)
    ]


def _is_no_credit(cell: Cell) -> bool:
    return cell == "-" or not (is_empty(cell) or wording.CREDIT.fullmatch(words(cell)))


def _is_unknown_flag(it: Unused) -> bool:
    """A yes or no that picks out some rows. Either answer may be the debts, so no word need be known."""
    if len(it.said) > 3 or wording.UNRELATED_FLAG.search(words(it.heading)):
        return False
    try:
        return len({not is_empty(cell) and cells.yes_no(cell) for cell in set(it.cells)}) == 2
    except Refused:
        return it.said <= {"*", "x"} and "" in it.cells


def _by_its_words(it: Unused) -> list[bool]:
    debts = set(filter(wording.OWES.search, it.said))
    dashes = not it.heading and "" in it.cells and it.said <= {"-", "(", ")"}
    if dashes or it.said in wording.OPPOSITES:
        debts |= wording.DEBT_MARKS
    return [bool(debts) and words(cell) in debts for cell in it.cells]


def _may_be_debts(text: str) -> Message:
    return Message(
        "“%(text)s” may mean that some figures are debts. Write each debt with a minus, and remove it.",
        text=" ".join(text.split())[:120],
    )
