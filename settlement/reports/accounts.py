"""The trial balance and the journal. What a party gains is a credit, since the house then owes it more."""

from collections.abc import Iterator
from itertools import count

from django.db.models import Q, QuerySet, Sum
from django.utils import translation
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.models import AccountCode, Entry, Posting, Turnover
from settlement.reports.names import DAY, party_names
from settlement.reports.table import Column, Report, Row, Shape
from tahvil.persian import display
from tahvil.persian.periods import Period

_ISOLATES = dict.fromkeys(map(ord, "\u2066\u2068\u2069"))  # for a screen; other programs would keep them


def _posted(period: Period) -> QuerySet[Turnover]:
    return Turnover.objects.filter(posting__day__range=period.ends)


def _kind_of(party: str) -> str:
    of_all = {
        Entry.Party.CLIENT.value: gettext("Clients"),
        Entry.Party.DEBTOR.value: gettext("Clients' debts to brokers"),
    }
    return of_all.get(party) or str(Entry.Party(party).label)


def _trial_balance(period: Period) -> Iterator[Row]:
    within, names = Q(posting__day__gte=period.first), party_names()
    accounts = Turnover.objects.filter(posting__day__lte=period.last).values("party", "code")
    summed = accounts.annotate(
        opening=Sum("debit", filter=~within, default=0) - Sum("credit", filter=~within, default=0),
        debits=Sum("debit", filter=within, default=0),
        credits=Sum("credit", filter=within, default=0),
    )
    for one in sorted(summed, key=lambda one: (Entry.Party.values.index(one["party"]), one["code"])):
        party, code = one["party"], one["code"]
        yield {
            "account": f"{party}:{code}" if code else party,
            "party": party,
            "code": code,
            "name": names.get((party, code), ""),
            "opening": one["opening"],
            "debit": one["debits"],
            "credit": one["credits"],
            "closing": one["opening"] + one["debits"] - one["credits"],
        }


def _chart() -> dict[tuple[str, str], AccountCode]:
    return {(one.party, one.memo): one for one in AccountCode.objects.all()}


def _journal(period: Period) -> Iterator[Row]:
    chart, names, numbers = _chart(), party_names(), count(1)
    postings = Posting.objects.filter(day__range=period.ends).order_by("day", "id")
    for posting in postings.prefetch_related("turnover").iterator(50):
        with translation.override("fa"):
            rows = _journal_entry(posting, chart, names)
        for row in rows:
            yield {"row": next(numbers), "day": posting.day, **row}


def _journal_entry(
    posting: Posting, chart: dict[tuple[str, str], AccountCode], names: dict[tuple[str, str], str]
) -> list[Row]:
    """One posting's rows, with its debits first."""
    title = display.say(posting.title).translate(_ISOLATES)
    memos = {memo: str(label) for memo, label in Entry.Memo.choices}
    debits: list[Row] = []
    credits: list[Row] = []
    for line in sorted(posting.turnover.all(), key=lambda line: line.pk):
        account = chart.get((line.party, line.memo)) or chart.get((line.party, ""))
        whose = names.get((line.party, line.code), line.code)
        row = {
            "general_code": account.general_code if account else "",
            "general_title": account.general_title if account else _kind_of(line.party),
            "subsidiary_code": account.subsidiary_code if account else "",
            "subsidiary_title": account.subsidiary_title if account else memos[line.memo],
            "description": " – ".join(filter(None, (title, memos[line.memo], whose))),
        }
        if line.debit:
            debits.append({**row, "debit": line.debit, "credit": 0})
        if line.credit:
            credits.append({**row, "debit": 0, "credit": line.credit})
    return debits + credits


def _uncoded(period: Period) -> str:
    """Name the parties whose entries in the period have no account code."""
    chart, used = _chart(), _posted(period).values_list("party", "memo").distinct()
    lacking = {party for party, memo in used if (party, memo) not in chart and (party, "") not in chart}
    if not lacking:
        return ""
    parties = display.comma().join(map(_kind_of, sorted(lacking)))
    return gettext("Set these parties' codes under Account codes before you file this: %(parties)s.") % {
        "parties": parties
    }


TRIAL_BALANCE = Report(
    kind="trial-balance",
    title=_("Trial balance"),
    about=_(
        "Each account's rials, with all clients as one account. "
        "A balance below zero is a credit: the party has gained that much."
    ),
    permission="settlement.view_entry",
    rows=_trial_balance,
    columns=(
        Column("party", _("Party"), names=lambda: {party: _kind_of(party) for party in Entry.Party.values}),
        Column("code", _("Code"), Shape.CODE),
        Column("name", _("Name")),
        Column("opening", _("Opening balance"), Shape.SUM),
        Column("debit", _("Debit turnover"), Shape.SUM),
        Column("credit", _("Credit turnover"), Shape.SUM),
        Column("closing", _("Closing balance"), Shape.SUM),
        Column("account", _("Account's key"), Shape.CODE, detail=True),
    ),
)
JOURNAL = Report(
    kind="journal",
    title=_("Journal"),
    about=_(
        "Every posting, in the layout of the tax authority's electronic books. "
        "Above 1,000 rows, file the CSV."
    ),
    permission="settlement.view_entry",
    official=True,
    rows=_journal,
    warning=_uncoded,
    columns=(
        Column("row", _("Row number"), Shape.NUMBER),
        DAY,
        Column("general_code", _("General account's code"), Shape.CODE),
        Column("general_title", _("General account's title")),
        Column("subsidiary_code", _("Subsidiary account's code"), Shape.CODE),
        Column("subsidiary_title", _("Subsidiary account's title")),
        Column("description", _("Description")),
        Column("debit", _("Debit (rials)"), Shape.SUM),
        Column("credit", _("Credit (rials)"), Shape.SUM),
    ),
)
