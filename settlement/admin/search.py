"""The one search box: a client, broker or symbol, or a trade's, batch's or document's number."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import Case, Q, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import symbols
from contracts.models import Series
from settlement.models import Batch, Broker, Client, DayFile, TradeRow
from tahvil.admin import site
from tahvil.message import Message
from tahvil.persian import display, searching, text
from tahvil.printing.models import Document

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

SHOWN = 20  # of each kind
LONGEST = 100


class Hit(NamedTuple):
    code: str
    name: str
    detail: str
    url: str
    cancelled: bool = False


@dataclass(frozen=True)
class Found:
    title: str
    hits: list[Hit]
    count: int


def _matching(rows: QuerySet[Any], exact: Q, partly: Q) -> QuerySet[Any]:
    """Exact matches first."""
    ranked = rows.filter(exact | partly).annotate(exact=Case(When(exact, then=1), default=0))
    return ranked.order_by("-exact", *rows.model._meta.ordering)


def _parties(model: type[Client] | type[Broker], query: str, exact: Q) -> QuerySet[Any]:
    """A name matches if it has every word, however that is spelled."""
    code = text.code(query)
    named = Q(*(Q(name__loosely=word) for word in code.split()))
    return _matching(model.objects.all(), exact | Q(code__iexact=code), named | Q(code__istartswith=code))


def _clients(query: str) -> QuerySet[Client]:
    number = text.code(searching.as_stored(query)).replace("-", "").replace(" ", "")
    # Spreadsheets drop the zeros that a national ID or a mobile number begins with.
    exact = Q(national_id=number.zfill(10)) | Q(mobile=number.zfill(11)) | Q(shareholder_code=number or "-")
    return _parties(Client, query, exact).select_related("broker")


def _client(client: Client) -> Hit:
    url = reverse("admin:settlement_client_page", args=[client.pk])
    return Hit(client.code, client.name, client.broker.name, url)


def _brokers(query: str) -> QuerySet[Broker]:
    return _parties(Broker, query, Q())


def _broker(broker: Broker) -> Hit:
    return Hit(broker.code, broker.name, "", reverse("admin:settlement_broker_page", args=[broker.pk]))


def _series(query: str) -> QuerySet[Series]:
    symbol = symbols.spelled(query)
    rows = Series.objects.select_related("expiry__product")
    return _matching(rows, Q(symbol=symbol), Q(symbol__startswith=symbol))


def _symbol(series: Series) -> Hit:
    url = reverse("series-page", args=[series.symbol])
    return Hit(series.symbol, str(series.expiry), series.get_right_display(), url)


def _trades(query: str) -> QuerySet[TradeRow]:
    counting = TradeRow.objects.filter(file__state=DayFile.State.ACCEPTED).select_related("file__day")
    return _matching(counting, Q(trade=text.code(query)), Q()).order_by("-traded_at")


def _trade(trade: TradeRow) -> Hit:
    what = Message(
        "%(quantity)s of %(symbol)s at %(price)s rials",
        quantity=trade.quantity,
        symbol=trade.symbol,
        price=trade.price,
    )
    url = reverse("admin:settlement_traderow_change", args=[trade.pk])
    return Hit(trade.trade, display.say(what), display.moment(trade.traded_at), url)


def _numbered(rows: QuerySet[Any], query: str) -> QuerySet[Any]:
    """Match a number such as 1403/30/1819: whole, backwards, or by its last part."""
    number = text.code(query).replace(" ", "")
    backwards = "/".join(reversed(number.split("/")))  # as a Persian reader says it
    partly = Q(number__contains=number) if "/" in number else Q(number__endswith=f"/{number}")
    return _matching(rows, Q(number__in=[number, backwards]), partly)


def _batches(query: str) -> QuerySet[Batch]:
    return _numbered(Batch.objects.all(), query)


def _batch(batch: Batch) -> Hit:
    return Hit(batch.number, batch.get_to_display(), display.day(batch.day), batch.get_absolute_url())


def _documents(query: str) -> QuerySet[Document]:
    return _numbered(
        Document.objects.defer("content").select_related("letter__client", "letter__broker"), query
    )


def _document(document: Document) -> Hit:
    title = f"{document.title}{display.comma()}{display.day(document.day)}"
    about, url = "", reverse("admin:printing_document_change", args=[document.pk])
    if letter := getattr(document, "letter", None):
        about, url = str(letter.client or letter.broker), letter.get_absolute_url()
    elif announcement := getattr(document, "announcement", None):
        about, url = str(announcement), announcement.get_absolute_url()
    return Hit(document.number, title, about, url, cancelled=document.cancelled_at is not None)


class _Kind(NamedTuple):
    title: "StrOrPromise"
    permission: str
    matches: Callable[[str], QuerySet[Any]]
    describe: Callable[[Any], Hit]
    opens_at_once: bool = True  # when it is the only hit, and exact


_KINDS = [
    _Kind(_("clients"), "settlement.view_client", _clients, _client),
    _Kind(_("brokers"), "settlement.view_broker", _brokers, _broker),
    _Kind(_("contract series"), "contracts.view_series", _series, _symbol),
    _Kind(_("Trades"), "settlement.view_tradingday", _trades, _trade, opens_at_once=False),
    _Kind(_("instructions"), "settlement.view_batch", _batches, _batch),
    _Kind(_("documents"), "printing.view_document", _documents, _document, opens_at_once=False),
]


@site.page("search/", "search")
def search(request: HttpRequest) -> HttpResponse:
    """List what matches, or go straight to the only client, broker, symbol or batch that does exactly."""
    query = text.tidy(request.GET.get("q", ""))[:LONGEST]
    found, exact = [], []
    for kind in _KINDS if text.code(query) else ():
        if request.user.has_perm(kind.permission):
            rows = kind.matches(query)
            if first := list(rows[:SHOWN]):
                count = len(first) if len(first) < SHOWN else rows.count()
                found.append(Found(capfirst(str(kind.title)), [*map(kind.describe, first)], count))
                exact += [kind.describe(row) for row in first if row.exact and kind.opens_at_once]
    if len(exact) == 1 == sum(kind.count for kind in found):
        return redirect(exact[0].url)
    return site.render(request, "admin/search.html", gettext("Search"), sought=query, found=found)
