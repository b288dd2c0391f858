"""What statements say, and how that differs from the book.

The bank or the depository should hold the figure of the latest statement that names an account, plus the
lines that this statement does not include. Where a statement gives the client's own movements, those are
posted and any other difference is a break. Where it does not, the difference is posted as the client's own.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from django.db.models import Q, QuerySet

from settlement.book import balances, breaks, instructions
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Owed
from settlement.book.ledger import Restatement
from settlement.book.owed import MOST_FAILED_DEBITS
from settlement.files import kinds
from settlement.models import CashRow, Finding, HoldingRow, Instruction, Source, Statement
from settlement.rules.book.breaks import is_explained
from settlement.rules.book.owing import Owing, clients_gains
from settlement.rules.day import results
from tahvil.database import Among


def figures(statement: Statement, clients: Collection[str] | None = None) -> dict[Key, Held]:
    """Return a statement's rows, with each figure as `amount`, and a holding's as `stated` too."""
    if clients is None:
        statement.rows_read = statement.rows_read or _read(statement, None)
        return dict(statement.rows_read)
    if statement.rows_read:
        return {key: row for key, row in statement.rows_read.items() if key[0] in clients}
    return _read(statement, clients)


def _read(statement: Statement, clients: Collection[str] | None) -> dict[Key, Held]:
    if statement.kind == kinds.CASH:
        rows = balances.of_clients(rows_of(statement), clients, "client", "balance")
        return {(client, RIALS): Held(balance) for client, balance in rows}
    names = ("client", "asset", "quantity", "physical", "storage_fee", "supervising_broker")
    return {
        (client, asset): Held(
            amount=count, physical=units, stated=count, storage_fee=fee, supervising_broker=at
        )
        for client, asset, count, units, fee, at in balances.of_clients(rows_of(statement), clients, *names)
    }


def rows_of(statement: Statement) -> QuerySet[CashRow] | QuerySet[HoldingRow]:
    """Return a statement's stored rows."""
    if statement.kind == kinds.CASH:
        return CashRow.objects.filter(upload=statement.pk)
    return HoldingRow.objects.filter(upload=statement.pk)


def movements(statement: Statement) -> dict[Key, int]:
    """Return what each client paid in less what it took out, by a statement that says so."""
    if not statement.movements:
        return {}
    moving = rows_of(statement).filter(Q(paid_in__gt=0) | Q(paid_out__gt=0))
    found = {
        (row.client, getattr(row, "asset", RIALS)): (row.paid_in or 0) - (row.paid_out or 0) for row in moving
    }
    return {key: found[key] for key in spoken_for(statement, found, found)}


def spoken_for(statement: Statement, rows: Collection[Key], keys: Iterable[Key]) -> set[Key]:
    """Return those of `keys` that a statement with these rows speaks for.

    A cash file speaks for those it names, and the market's holdings file for everyone.
    """
    if statement.kind == kinds.CASH:
        return {key for key in keys if key in rows}
    if statement.assets is None:
        return set(keys)
    named = {client for client, _ in rows}
    return {key for key in keys if key[0] in named and key[1] in statement.assets}


def reach(statement: Statement) -> set[Key]:
    """Return the balances that a statement can change, by coming or by going."""
    rows = figures(statement)
    if statement.kind == kinds.CASH:
        return set(rows)
    if statement.assets is None:  # a holding that instructions took to nothing has no row in the book
        owed = instructions.owed_after(statement)
        others = (*owed.amounts, *owed.physical, *breaks.standing().values_list("client", "asset"))
        return {*rows, *balances.holdings(), *(key for key in others if key[1] != RIALS)}
    return {(client, asset) for client, _ in rows for asset in statement.assets}


class Said(NamedTuple):
    """The accounts for which one statement is the latest. With no statement, those that none names."""

    statement: Statement | None
    keys: set[Key]
    rows: dict[Key, Held]


def _whole_of(statement: Statement) -> object:
    """Return what the parts of one day's holdings have in common, and no other statement has."""
    upload = statement.upload
    return (upload.day_id, upload.taken_at) if upload.day_id else statement.pk


def _source_of(statement: Statement) -> str:
    return statement.upload.source.name if statement.upload.source else ""


def latest(keys: Collection[Key], latest_first: Iterable[Statement]) -> Iterator[Said]:
    """Find the latest statement of each account. Several files of one day speak together for everyone."""
    left, wholes = set(keys), (list(parts) for _, parts in groupby(latest_first, _whole_of))
    for parts in wholes:
        for statement in parts:
            if not left:
                return
            rows = figures(statement, {client for client, _ in left})
            found = spoken_for(statement, rows, left if statement is parts[-1] else left & rows.keys())
            if statement.kind == kinds.HOLDINGS and statement.assets is None and found - rows.keys():
                for said in _of_silent_sources(found - rows.keys(), parts, wholes):
                    found, left = found - said.keys, left - said.keys
                    yield said
            if found:
                left -= found
                yield Said(statement, found, rows)
    if left:
        yield Said(None, left, {})


def _of_silent_sources(
    keys: set[Key], parts: Sequence[Statement], earlier: Iterator[list[Statement]]
) -> Iterator[Said]:
    """Find those of the holdings that `parts` omit which are another source's, that has sent nothing since.

    They are those that its latest statement names, and any in an asset that only it deals in.
    """
    heard = set(map(_source_of, parts))
    if "" in heard:
        return
    sources = Source.objects.filter(kind=kinds.HOLDINGS, uploads__isnull=False).order_by()
    silent, dealt_in = set(sources.values_list("name", flat=True).distinct()) - heard, set[str]()
    for statement in parts if silent else ():
        dealt_in.update(HoldingRow.objects.filter(upload=statement.pk).values_list("asset", flat=True))
    while silent and keys and (whole := next(earlier, None)):
        for statement in (one for one in whole if _source_of(one) in silent):
            rows = figures(statement)
            own_assets = {asset for _, asset in rows} - dealt_in
            if found := {key for key in keys if key in rows or key[1] in own_assets}:
                keys = keys - found
                yield Said(statement, found, rows)
        if any(one.assets is None and not _source_of(one) for one in whole):
            return  # it spoke for everyone
        silent -= set(map(_source_of, whole))


def brought_forward(said: Said, owed: Owed) -> Iterator[tuple[Key, Held, int]]:
    """Yield each account's row with these lines on top, and its figure as stated."""
    moved = owed.amounts.keys() | owed.physical.keys()
    for key in said.keys:
        row = now = said.rows.get(key, NOTHING)
        if key in moved:
            now = row._replace(
                amount=row.amount + owed.amounts[key], physical=row.physical + owed.physical[key]
            )
        yield key, now, row.amount


def expected(
    keys: Collection[Key],
    latest_first: Iterable[Statement],
    owed_after: Callable[[Statement | None], Owed] = instructions.owed_after,
) -> Iterator[tuple[Key, Held, int]]:
    """Yield what should be held outside under each key of one kind, and the figure that it rests on."""
    for said in latest(keys, latest_first):
        yield from brought_forward(said, owed_after(said.statement))


def standing(
    kind: str, coming: Sequence[Statement] = (), going: Sequence[Statement] = ()
) -> Iterator[Statement]:
    """Yield the statements of a kind, the latest first, as they stand once these have come and gone."""
    waiting = sorted((one for one in coming if one.kind == kind), key=lambda one: (one.rank_at, one.pk))
    stored = Statement.objects.filter(kind=kind, stands=True).exclude(
        pk__in=[one.pk for one in (*coming, *going)]
    )
    for statement in (
        stored.select_related("upload__source").defer("upload__notes", "upload__source__reading").iterator(50)
    ):
        while waiting and (waiting[-1].rank_at, waiting[-1].pk) > (statement.rank_at, statement.pk):
            yield waiting.pop()
        yield statement
    yield from reversed(waiting)


def of_kind(keys: Iterable[Key], kind: str) -> list[Key]:
    """Return those of the keys that statements of this kind speak of."""
    return [key for key in keys if (key[1] == RIALS) == (kind == kinds.CASH)]


def _own_doing(new: Sequence[Statement], going: Sequence[Statement]) -> Counter[Key]:
    """Return how clients' own movements change as statements come and go. A file sent twice counts once."""
    moved: Counter[Key] = Counter()
    for first in {one.upload.same_as_id or one.pk for one in (*new, *going) if one.movements}:
        copies = Statement.objects.filter(Q(pk=first) | Q(upload__same_as=first))
        before = [one for one in copies if one.stands]
        after = [one for one in copies if one in new or (one.stands and one not in going)]
        moved.update({key: amount for one in after for key, amount in movements(one).items()})
        moved.subtract({key: amount for one in before for key, amount in movements(one).items()})
    old = {key: row.amount for one in going if not one.movements for key, row in figures(one).items()}
    for one in new if old else ():  # a mended figure, on which later statements' movements build
        if not one.movements:
            moved.update({key: row.amount - old[key] for key, row in figures(one).items() if key in old})
    return moved


def by_batch(lines: QuerySet[Instruction]) -> dict[Key, dict[int, int]]:
    """Return what each batch among these lines moves in each client's account, the oldest first."""
    grouped = defaultdict(list)
    for batch, *line in lines.order_by("batch_id").values_list("batch", *instructions.Order._fields):
        grouped[batch].append(Owing(*line))
    found: dict[Key, dict[int, int]] = defaultdict(dict)
    for batch, own in grouped.items():
        for key, amount in clients_gains(own).items():
            found[key][batch] = amount
    return found


def _breaks(statement: Statement, gaps: Mapping[Key, int]) -> dict[Key, int]:
    """Return the gaps, with zero for each that the lines in flight when the statement was taken explain."""
    if not (statement.excluded and any(gaps.values())):
        return dict(gaps)
    flying = by_batch(
        instructions.not_included(None).filter(batch__in=statement.excluded, batch__stopped=False)
    )
    return {key: 0 if is_explained(gap, flying[key].values()) else gap for key, gap in gaps.items()}


def _undone(statement: Statement, differences: Mapping[Key, int]) -> Iterator[results.Finding]:
    """Find the differences that exactly undo what was presumed since the account's statement before."""
    presumed = Q(batch__presumed=True, batch__confirmed_at=None, batch__lte=statement.last_batch)
    for said in latest(differences, standing(statement.kind)):
        if said.statement is None:  # nothing was debited from an account that no statement had named
            continue
        clients = {client for client, _ in said.keys}
        own = Q(Among("code", clients)) | Q(Among("other", clients))
        lines = by_batch(instructions.not_included(said.statement).filter(presumed, own))
        for key in said.keys & lines.keys():
            if -differences[key] in (*lines[key].values(), sum(lines[key].values())):
                yield _finding(Finding.Kind.UNDOES_LINE, key, abs(differences[key]))


def _finding(kind: Finding.Kind, key: Key, value: int, limit: int = 0) -> results.Finding:
    client, asset = key
    return results.Finding(kind.value, "" if asset == RIALS else asset, client, "", value, limit)


def restatement(
    keys: Collection[Key],
    coming: Sequence[Statement] = (),
    book: Mapping[Key, Held] | None = None,
    going: Sequence[Statement] = (),
) -> Restatement:
    """Return what changes under these keys once the `coming` statements stand and the `going` do not.

    `book` saves a read.
    """
    book, found = book or balances.read({client for client, _ in keys}), Restatement()
    new = [one for one in coming if not one.stands]
    moved, to_come = _own_doing(new, going), clients_gains(instructions.still_owed())
    known = {(one.client, one.asset): one for one in breaks.standing()}
    for kind in (kinds.CASH, kinds.HOLDINGS):
        for said in latest(of_kind(keys, kind), standing(kind, coming, going)):
            statement, is_new, gaps = said.statement, said.statement in new, {}
            for key, should, figure in brought_forward(said, instructions.owed_after(statement)):
                held = book.get(key, NOTHING)
                gaps[key] = should.amount - held.outside
                if kind == kinds.HOLDINGS and held.with_details(should) != held:
                    found.details[key] = should
                if is_new and held.failed_debits >= MOST_FAILED_DEBITS:
                    found.refilled.add(key)
                if is_new and max(should.amount - to_come.get(key, 0), 0) < held.blocked:
                    found.found.append(_finding(Finding.Kind.BELOW_BLOCK, key, figure, held.blocked))
            if statement and statement.movements:
                own = {key: moved[key] for key in gaps if moved[key]}
                unexplained = _breaks(statement, {key: gap - moved[key] for key, gap in gaps.items()})
            else:
                own, unexplained = {key: gap for key, gap in gaps.items() if gap}, {}
                if statement and is_new and own:
                    found.found += _undone(statement, own)
            found.differences |= own
            for key in unexplained.keys() | (gaps.keys() & known.keys()):
                if (amount := unexplained.get(key, 0)) != (known[key].amount if key in known else 0):
                    found.found_breaks[key] = breaks.Found(amount, statement.pk if statement else 0)
    return found
