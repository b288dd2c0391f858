"""A statement in words: for its page, as a workbook, and as a signed letter."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from settlement.book import dates
from settlement.models import Broker, Client, Entry, Letter, Posting
from settlement.models.papers import SignedStatement
from settlement.selfservice import period_statements, traces
from settlement.selfservice.period_statements import Statement, StatementAccount
from settlement.selfservice.traces import Item
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.persian.dates import format_day
from tahvil.persian.display import say
from tahvil.printing import documents
from tahvil.trail.chain import record

KIND = gettext_noop("Statement of account")
SERIES = "70"
MOST_ROWS, MOST_A_DAY = 3000, 20  # postings in one letter; letters for one client
Sheet = tuple[list[str], Iterator[list[Any]]]


def title(account: StatementAccount) -> str:
    return say(
        {
            period_statements.CASH: Message("Cash, in rials"),
            period_statements.HOLDING: Message("Holding of %(asset)s", asset=account.asset),
            period_statements.PHYSICAL: Message(
                "Physical deliveries of %(asset)s, in certificates", asset=account.asset
            ),
            period_statements.CLIENTS: Message("All clients' cash, in rials"),
            period_statements.DEBT: Message("Debt to the broker, in rials"),
            period_statements.ADVANCES: Message("Clients' debts to the broker, in rials"),
            period_statements.OWN: Message("The broker's fees, in rials"),
            period_statements.DEPOSIT: Message("The broker's deposit, in rials"),
            period_statements.SHARE: Message("Its share of the guarantee fund, in rials"),
            period_statements.DEFAULT: Message("Paid to meet its default, in rials"),
        }[account.kind]
    )


def _memo(account: StatementAccount, memo: str) -> str:
    moves = {
        period_statements.MOVED_IN: _("Balance brought in"),
        period_statements.MOVED_OUT: _("Balance taken away"),
    }
    if account.kind == period_statements.HOLDING:
        moves |= {
            Entry.Memo.DEPOSIT: _("Added at the depository"),
            Entry.Memo.WITHDRAWAL: _("Taken out at the depository"),
        }
    return moves.get(memo) or str(Entry.Memo(memo).label)


def worded(statement: Statement) -> dict[str, Any]:
    """The statement as JSON values, in the active language."""
    client, broker = statement.client, statement.broker
    return {
        "first": format_day(statement.period.first),
        "last": format_day(statement.period.last),
        "broker": {"code": broker.code, "name": broker.name},
        "client": client and {"code": client.code, "name": client.name},
        "accounts": [
            _worded_account(account) for account in (*statement.accounts, statement.debts) if account
        ],
        "clients": [{**line._asdict(), "closing": line.closing} for line in statement.clients],
        "below_zero": statement.below_zero,
    }


def _worded_account(account: StatementAccount) -> dict[str, Any]:
    return {
        "title": title(account),
        **{name: getattr(account, name) for name in ("opening", "credits", "debits", "closing")},
        "lines": [
            {
                "day": format_day(change.day),
                "posting": change.posting,
                "title": say(change.title),
                "memo": _memo(account, change.memo),
                "amount": change.amount,
                "credit": max(change.amount, 0),
                "debit": max(-change.amount, 0),
                "balance": balance,
            }
            for change, balance in account.lines
        ],
    }


def items(statement: Statement, only: int | None = None) -> Iterator[tuple[Posting, Item]]:
    """All that lies behind the statement's clients' rials, or behind `only` one posting, in order."""
    for posting, cash in period_statements.postings(statement, only):
        yield from ((posting, item) for item in traces.behind(posting, cash))


def worded_item(posting: Posting, item: Item) -> dict[str, Any]:
    """The item as JSON values. Its amount's `parts` are named only where it has several."""
    named = [(memo, str(Entry.Memo(memo).label), amount) for memo, amount in item.amounts.items() if amount]
    parts = [[label, amount] for memo, label, amount in named if memo not in traces.FEES]
    return {
        **{
            name: getattr(item, name)
            for name in ("client", "description", "symbol", "trade", "quantity", "price")
        },
        "day": format_day(posting.day),
        "at": item.at and item.at.isoformat(),
        "amount": item.net - item.fees,
        "parts": parts if len(parts) > 1 else [],
        "fees": item.fees,
        "fee_parts": [[label, amount] for memo, label, amount in named if memo in traces.FEES],
        "net": item.net,
    }


def _items_sheet(statement: Statement) -> Sheet:
    apart = (Entry.Memo.VAT.value, Entry.Memo.DAMAGES.value, *traces.FEES)

    def rows() -> Iterator[list[Any]]:
        for posting, item in items(statement):
            amounts = [item.amounts.get(memo, 0) for memo in apart]
            what = [
                format_day(posting.day),
                say(period_statements.title_of(posting.title)),
                item.client,
                item.description,
            ]
            dealt = [item.trade, item.at, item.symbol, item.quantity, item.price]
            yield [*what, *dealt, item.net - sum(amounts), *amounts, item.net]

    headings = [_("Date"), _("Posting"), _("Client code"), _("Description")]
    headings += [_("Trade number"), _("Time"), _("Symbol"), _("Contracts"), _("Price"), _("Amount")]
    return [*headings, *(str(Entry.Memo(memo).label) for memo in apart), _("Net")], rows()


def file_name(statement: Statement) -> str:
    whose = statement.client.code if statement.client else f"broker-{statement.broker.code}"
    days = (format_day(day).replace("/", "") for day in (statement.period.first, statement.period.last))
    return "-".join(("account", whose, *days))


def sheets(statement: Statement) -> dict[str, Sheet]:
    """A sheet for each account, one of a broker's clients, and one of all that lies behind the lines."""
    said = worded(statement)
    sums = [_("Credit"), _("Debit")]

    def rows(account: dict[str, Any]) -> Iterator[list[Any]]:
        yield [said["first"], _("Opening balance"), account["title"], None, None, account["opening"]]
        for line in account["lines"]:
            amounts = (line["credit"] or None, line["debit"] or None, line["balance"])
            yield [line["day"], line["title"], line["memo"], *amounts]
        yield [
            said["last"],
            _("Closing balance"),
            "",
            account["credits"],
            account["debits"],
            account["closing"],
        ]

    headings = [_("Date"), _("Posting"), _("Description"), *sums, _("Running balance")]
    found = {
        account["title"].replace("\u2068", "").replace("\u2069", ""): (headings, rows(account))
        for account in said["accounts"]
    }
    if statement.client is None:
        found[_("Clients")] = (
            [_("Client code"), _("Client's name"), _("Opening balance"), *sums, _("Closing balance")],
            (list(line.values()) for line in said["clients"]),
        )
    found[_("Trades, marks and matches")] = _items_sheet(statement)
    return found


def signed(broker: Broker | None, client: Client | None) -> QuerySet[SignedStatement]:
    """A client's signed statements (with `broker`, only those of its time there), or the broker's own."""
    found = SignedStatement.objects.filter(letter__client=client).select_related("letter__document")
    return (found.filter(letter__broker=broker) if broker else found).defer("letter__document__content")


def _check_period(statement: Statement) -> None:
    """A letter says what was, and is filed with one broker, who may read it."""
    period, today = statement.period, dates.today()
    if period.last > today:
        raise Refused(Message("A signed statement cannot end after today, %(day)s.", day=today))
    if statement.client is None or statement.for_broker:
        return
    for move in period_statements.moves(Q(source=statement.client))[statement.client.code]:
        if period.first < move.day <= period.last:
            raise Refused(
                Message(
                    "The account changed broker on %(day)s. A signed statement must end before that day, "
                    "or begin on or after it.",
                    day=move.day,
                )
            )


@transaction.atomic
def issue(statement: Statement, user: User) -> Letter:
    """Number the statement and queue its printing, unless the very same one has been issued."""
    _check_period(statement)
    if sum(len(account.lines) for account in statement.accounts) > MOST_ROWS:
        raise Refused(
            Message(
                "This is over %(most)s rows. Choose a shorter period, or take the workbook.", most=MOST_ROWS
            )
        )
    with translation.override("fa"):
        content = worded(statement)
        listed = [worded_item(*pair) for pair in islice(items(statement), MOST_ROWS + 1)]
    content |= {"too_many_items": True} if len(listed) > MOST_ROWS else {"items": listed}
    Broker.objects.select_for_update(no_key=True).get(pk=statement.broker.pk)
    if same := SignedStatement.objects.filter(digest=digest(content)).first():
        return same.letter
    today = SignedStatement.objects.filter(asked_by=user, created_at__gt=timezone.now() - timedelta(days=1))
    if hasattr(user, "client") and today.count() >= MOST_A_DAY:
        raise Refused(Message("At most %(most)s statements are signed for you in a day.", most=MOST_A_DAY))
    draft = documents.Draft(KIND, "documents/account.html", content, "statements", file_name(statement))
    [document] = documents.issue([draft], SERIES, statement.client or statement.broker, user)
    letter = Letter.objects.create(document=document, broker=statement.broker, client=statement.client)
    SignedStatement.objects.create(
        letter=letter,
        first=statement.period.first,
        last=statement.period.last,
        digest=digest(content),
        asked_by=user,
    )
    record(user, gettext_noop("Asked for a signed statement"), document)
    return letter
