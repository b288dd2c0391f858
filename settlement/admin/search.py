"""The one search box: a client, national ID, broker, symbol or document number, however it is typed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Case, Model, Q, QuerySet, Value, When
from django.db.models.functions import Replace
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext

from contracts import symbols
from contracts.models import Series
from settlement.models import Broker, Client
from tahvil.admin import site
from tahvil.persian import display, text
from tahvil.printing.models import Document

SHOWN = 20  # of each kind
LONGEST = 100


class Hit(NamedTuple):
    code: str
    name: str
    detail: str
    url: str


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
    """A name matches if it has every word, whatever its spaces, half-spaces and digits."""
    joined = Replace(Replace("name", Value(text.HALF_SPACE), Value("")), Value(" "), Value(""))
    named = Q()
    for word in text.code(query).split():
        named &= Q(joined__icontains=word) | Q(joined__icontains=text.persian_digits(word))
    code = text.code(query)
    rows = model.objects.alias(joined=joined)
    return _matching(rows, exact | Q(code__iexact=code), named | Q(code__istartswith=code))


def _clients(query: str) -> QuerySet[Client]:
    number = text.code(query).replace("-", "").replace(" ", "")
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


def _documents(query: str) -> QuerySet[Document]:
    number = text.code(query).replace(" ", "")
    backwards = "/".join(reversed(number.split("/")))  # as a Persian reader says it
    partly = Q(number__contains=number) if "/" in number else Q(number__endswith=f"/{number}")
    rows = Document.objects.defer("content").select_related("letter__client", "letter__broker")
    return _matching(rows, Q(number__in=[number, backwards]), partly)


def _document(document: Document) -> Hit:
    title = f"{document.title}{display.comma()}{display.day(document.day)}"
    if letter := getattr(document, "letter", None):
        return Hit(document.number, title, str(letter.client or letter.broker), letter.get_absolute_url())
    if announcement := getattr(document, "announcement", None):
        return Hit(document.number, title, str(announcement), announcement.get_absolute_url())
    return Hit(document.number, title, "", reverse("admin:printing_document_change", args=[document.pk]))


_KINDS: list[tuple[type[Model], Callable[[str], QuerySet[Any]], Callable[[Any], Hit]]] = [
    (Client, _clients, _client),
    (Broker, _brokers, _broker),
    (Series, _series, _symbol),
    (Document, _documents, _document),
]


@site.page("search/", "search")
def search(request: HttpRequest) -> HttpResponse:
    """List what matches, or go straight to the only client, broker or symbol that does exactly."""
    query = text.tidy(request.GET.get("q", ""))[:LONGEST]
    found, exact = [], []
    for model, matches, describe in _KINDS if text.code(query) else ():
        opts = model._meta
        if request.user.has_perm(f"{opts.app_label}.view_{opts.model_name}"):
            rows = matches(query)
            if first := list(rows[:SHOWN]):
                count = len(first) if len(first) < SHOWN else rows.count()
                found.append(Found(capfirst(str(opts.verbose_name_plural)), [*map(describe, first)], count))
                exact += [describe(row) for row in first if row.exact and model is not Document]
    if len(exact) == 1 == sum(kind.count for kind in found):
        return redirect(exact[0].url)
    return site.render(request, "admin/search.html", gettext("Search"), sought=query, found=found)
