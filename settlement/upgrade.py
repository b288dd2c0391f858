"""Open the book in an installation that was filled before there was one.

Each client starts from its latest statement, plus only the postings made after it. The result is kept as a
statement of its own, so that every later figure has a file to rest on.
"""

from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Max, Q, Sum
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement import upgrade_owed
from settlement.book import (
    accounts,
    adoption,
    balances,
    call_letters,
    dates,
    instructions,
    ledger,
    statements,
    switches,
    turnover,
)
from settlement.book.balances import RIALS, Held
from settlement.book.instructions import Order, Owed
from settlement.day import summaries
from settlement.expiry import allocation, means, sources
from settlement.files import kinds, readers
from settlement.intake import expiry_files, originals, receiving, rows
from settlement.models import (
    Batch,
    Call,
    ClearingLock,
    Closing,
    Delivery,
    Entry,
    Judging,
    Posting,
    Run,
    Statement,
    Switch,
    TradingDay,
    Upload,
)
from settlement.rules.expiry.reservations import reserved_by
from settlement.rules.expiry.settle import settle
from settlement.rules.values import Cash, Holding
from tahvil.approvals import decisions
from tahvil.database import insert_rows
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.tables.writer import to_csv
from tahvil.trail.chain import record

DUE = "book-to-open"  # a Switch that the migration leaves in an installation that is not new
_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)  # the opening figures are no statement taken after a deadline
_ACCEPTED = Upload.State.ACCEPTED


def after_migrating(**ignored: Any) -> None:
    """Once the schema is the latest, open the book if that is due, and store the sums that reports read."""
    if Switch._meta.db_table not in connection.introspection.table_names():
        return
    due = Switch.objects.filter(name=DUE).exists()
    if not due and not Posting.objects.exists():
        return
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    if due:
        open_book()
    with transaction.atomic():
        ClearingLock.take()
        upgrade_owed.open_what_is_owed()
        turnover.keep_missing()
        summaries.keep_missing()


@transaction.atomic
def open_book() -> None:
    ClearingLock.take()
    if not Switch.objects.filter(name=DUE).delete()[0]:
        return
    Switch.objects.bulk_create(Switch(name=name, on=False) for name in switches.SETTINGS)
    if (last := Upload.objects.first()) is None:
        return
    _store_rows()
    posting = _open_balances(last.user)
    Switch.objects.get_or_create(name=upgrade_owed.DUE, defaults={"on": True})
    _reserve()
    _carry_calls_over()
    record(None, gettext_noop("Opened the book"), posting)


def _insert(kind: str, file: Upload, own: Any) -> None:
    if own:
        insert_rows(rows.TABLES[kind], ("upload", *own[0]._fields), ((file.pk, *row) for row in own))


def _store_rows() -> None:
    """Format 1 kept no rows of a day's cash, prices and opening positions, but read the files each time."""
    unstored = (kinds.CASH, kinds.PRICES, kinds.POSITIONS)
    for day in TradingDay.objects.select_related("closing"):
        files = list(day.files.filter(state=_ACCEPTED, kind__in=unstored).order_by("id"))
        if day.closing and files:
            inputs = day.closing.inputs()
            stored = {kinds.CASH: inputs.cash, kinds.PRICES: inputs.prices, kinds.POSITIONS: inputs.adopted}
            for file in files:  # several position files go under the first
                _insert(file.kind, file, stored.pop(file.kind, None))
            continue
        for file in files:
            try:
                known = receiving.known_for(file)
                rows.insert(
                    file, readers.read(file.kind, originals.read(file.sha256), file.name, known), known
                )
            except Refused as refusal:
                problems = [problem.to_json() for problem in refusal.problems]
                Upload.objects.filter(pk=file.pk).update(state=Upload.State.REFUSED, problems=problems)


def _old_statements() -> list[Statement]:
    """Not saved, and the latest first. The same bytes sent twice for one day were taken once."""
    files = Upload.objects.filter(state=_ACCEPTED, kind__in=statements.KINDS).select_related(
        "day", "delivery"
    )
    found = []
    first_seen: dict[tuple[str, Day], datetime] = {}
    for file in files.order_by("received_at"):
        delivery = file.delivery
        day = expiry_files.day_of_kind(delivery, file.kind) if delivery else file.day.day
        statement = Statement(
            upload=file,
            kind=statements.KINDS[file.kind],
            day=day,
            taken_at=first_seen.setdefault((file.sha256, day), file.received_at),
            rank_at=file.received_at,
            stands=not (file.day and file.day.is_open),
            assets=delivery and list(delivery.expiry.deliverables.values_list("symbol", flat=True)),
        )
        found.append(statement)
    return found[::-1]


def _posted_after(statement: Statement | None) -> Owed:
    later = Q(posting__created_at__gt=statement.taken_at) if statement else Q()
    entries = Entry.objects.filter(later, party=Entry.Party.CLIENT).order_by()
    physical, owed = Q(memo=Entry.Memo.PHYSICAL), Owed(Counter(), Counter())
    for code, asset, amount in entries.exclude(physical).values_list("code", "asset").annotate(Sum("amount")):
        owed.amounts[code, asset] = amount
    units = entries.filter(physical).values_list(
        "code", "asset", "amount", "posting__key", "posting__reverses__key"
    )
    for code, asset, amount, key, reversed_key in units:  # the ledger counts them in certificates
        terms = Run.objects.get(pk=(reversed_key or key).rpartition(":")[2]).terms
        owed.physical[code, asset] += amount // terms.certificates_per_unit
    return owed


def _open_balances(user: User) -> Posting:
    old, posted = _old_statements(), _posted_after(None)
    standing, waiting = (
        [one for one in old if one.stands],
        [(one, _posted_after(one)) for one in old if not one.stands],
    )
    balances.write({key: Held(amount=amount) for key, amount in posted.amounts.items()}, balances.read())
    keys = {*posted.amounts, *posted.physical, *(key for one in standing for key in statements.figures(one))}
    restated, debts = ledger.Restatement(), {}
    for kind in (kinds.CASH, kinds.HOLDINGS):
        own = [key for key in keys if (key[1] == RIALS) == (kind == kinds.CASH)]
        for key, should, figure in statements.expected(
            own, (one for one in standing if one.kind == kind), _posted_after
        ):
            restated.differences[key] = should.amount - posted.amounts[key]
            if kind == kinds.HOLDINGS:
                restated.details[key] = should._replace(stated=should.amount)
            else:  # the bank paid no more than there was
                debts[key] = max(min(figure, 0) - should.amount, 0)
    day = dates.last_closed() or dates.today()
    posting = ledger.record(ledger.OPENING, Message("Opening of the book"), restated.lines(), day)
    book, opened = balances.read(), {}
    for key, difference in restated.differences.items():
        held = restated.details.get(key, Held())
        opened[key] = held._replace(amount=posted.amounts[key] + difference, debt=debts.get(key, 0))
    balances.write(opened, book)
    for statement, since in waiting:  # an open day's: what was posted after it came goes on top of it
        statement.last_batch = _last_batch()
        statement.save()
        own = [
            key
            for key, amount in since.amounts.items()
            if amount and (key[1] == RIALS) == (statement.kind == kinds.CASH)
        ]
        instructions.issue(
            posting,
            [Order("payment", ledger.CLIENT, key[0], "", key[1], since.amounts[key]) for key in own],
            day,
        )
    _keep_as_statements(user, day, min((one.rank_at for one, _ in waiting), default=timezone.now()))
    now = timezone.now()  # what these batches say was done before there were batches
    Batch.objects.update(sent_at=now, confirmed_at=now)
    return posting


def _last_batch() -> int:
    return int(Batch.objects.aggregate(last=Max("id", default=0))["last"])


def _keep_as_statements(user: User, day: Day, before: datetime) -> None:
    cash, holdings = adoption.book_as_rows()
    for kind, names, own in ((kinds.CASH, Cash._fields, cash), (kinds.HOLDINGS, Holding._fields, holdings)):
        upload = Upload.objects.create(
            kind=kind,
            user=user,
            name=f"opening-{kind}.csv",
            sha256=originals.keep(to_csv([names, *own])),
            received_at=timezone.now(),
            state=_ACCEPTED,
            rows=len(own),
        )
        _insert(kind, upload, own)
        Statement.objects.create(
            upload=upload,
            kind=kind,
            day=day,
            taken_at=_LONG_AGO,
            rank_at=before - timedelta(microseconds=1),
            stands=True,
            last_batch=_last_batch(),
        )


def _reserve() -> None:
    """An expiry between its notices and its finality reserves from now on, in the order of its notices."""
    for delivery in Delivery.objects.filter(state=Delivery.State.NOTICED).order_by("notice_run__created_at"):
        for run in {delivery.notice_run, delivery.preview}:
            inputs = run.inputs()
            allocation.store_reservations(run, reserved_by(inputs, settle(inputs)))
        proposed = decisions.pending(delivery).filter(details__run=delivery.preview_id).exists()
        last = proposed or not delivery.expiry.product.is_option
        delivery.judging = delivery.judgings.create(
            run=delivery.preview if last else delivery.notice_run,
            rank=Judging.objects.count() + 1,
            last=last,
            day=means.judging_day(delivery, sources.deadlines(delivery), second=last),
        )
        delivery.save(update_fields=["judging"])


def _carry_calls_over() -> None:
    """The last close's letters become calls with a deadline."""
    if (closing := Closing.latest()) is None:
        return
    amounts, day = dict(closing.accounts.filter(call__gt=0).values_list("client", "call")), closing.day.day
    found = accounts.of(amounts)
    due = call_letters.deadlines(day, {code: found[code] for code in amounts})
    for made in closing.calls.select_related("letter__client"):
        client = made.letter.client
        assert client
        Call.objects.create(
            client=client, letter=made.letter, day=day, amount=amounts[client.code], due_at=due[client.code]
        )
