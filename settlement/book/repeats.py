"""Tell whether a statement may be an earlier one sent again. If it may, a person says which it is."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from settlement.book import balances, instructions, stated, statements
from settlement.book.balances import NOTHING, RIALS, Key
from settlement.files import kinds
from settlement.models import Statement, Upload
from tahvil.persian.dates import Day

_LOOKED_BACK = 12  # statements of the same kind and length


class _Row(NamedTuple):
    figure: int
    moved: int  # by the client itself


class Readings(NamedTuple):
    """A client's balance if the file is a new statement, and if it is the earlier one again."""

    account: Key
    as_new: int
    as_same: int


class Repeat(NamedTuple):
    earlier: Statement
    readings: list[Readings]  # where they differ. With none, it is certainly the same statement


def _rows_in(kind: str, values: Mapping[str, Sequence[Any]], assets: Collection[str]) -> dict[Key, _Row]:
    clients = values["client"]
    held = values["asset"] if kind == kinds.HOLDINGS else [RIALS] * len(clients)
    figures = values["quantity" if kind == kinds.HOLDINGS else "balance"]
    every = zip(clients, held, figures, values["paid_in"], values["paid_out"], strict=True)
    return {
        (client, asset): _Row(figure, (paid_in or 0) - (paid_out or 0))
        for client, asset, figure, paid_in, paid_out in every
        if asset == RIALS or asset in assets
    }


def _rows_of(statement: Statement, assets: Collection[str]) -> dict[Key, _Row]:
    moved, rows = stated.movements(statement), stated.figures(statement).items()
    return {
        key: _Row(row.amount, moved.get(key, 0)) for key, row in rows if key[1] == RIALS or key[1] in assets
    }


def find(
    upload: Upload, day: Day, values: Mapping[str, Sequence[Any]], assets: Collection[str]
) -> Repeat | None:
    """Find the statement whose clients and figures a file repeats, where that leaves room for doubt.

    `values` are the file's columns, and `assets` those of its assets that count.
    """
    kind, total = statements.KINDS[upload.kind], "balance" if "balance" in values else "quantity"
    counting = Statement.objects.filter(kind=kind, upload__state=Upload.State.ACCEPTED)
    alike = counting.filter(
        upload__rows=len(values["client"]), **{f"upload__totals__{total}": sum(values[total])}
    )
    if not (candidates := list(alike.select_related("upload")[:_LOOKED_BACK])):
        return None
    rows = _rows_in(kind, values, assets)
    same = [one for one in candidates if rows and _rows_of(one, assets) == rows]
    if upload.delivery_id and (days_own := [one for one in same if one.upload.day_id and one.day == day]):
        return Repeat(days_own[0], [])
    if not same or same[0] == statements.mended_by(upload):
        return None
    copied = upload.unattended and upload.sha256 == same[0].upload.sha256
    readings = _readings(statements.as_taken(upload, day), same[0], rows, copied)
    return Repeat(same[0], readings) if readings else None


def _readings(new: Statement, earlier: Statement, rows: Mapping[Key, _Row], copied: bool) -> list[Readings]:
    """Compare the two readings, if unconfirmed lines or the movements should have changed the figures.

    If a system has `copied` the earlier file byte for byte, confirmed lines count too, when there are several
    clients that would each have had to undo theirs to the rial.
    """
    between = (
        instructions.not_included(earlier).filter(batch__lte=new.last_batch).exclude(batch__in=new.excluded)
    )
    lines = instructions.effect(instructions.owing_of(between)).amounts
    unconfirmed = instructions.effect(instructions.owing_of(between.filter(batch__confirmed_at=None))).amounts
    if copied and len({key[0] for key in rows if lines[key]}) > 1:
        unconfirmed = lines
    book, found = balances.read({client for client, _ in rows}), []
    for key, row in sorted(rows.items()):
        if unconfirmed[key] or (row.moved and row.moved + lines[key]):
            now = book.get(key, NOTHING).amount
            found.append(
                Readings(key, as_new=now + (row.moved if earlier.movements else -lines[key]), as_same=now)
            )
    return found
