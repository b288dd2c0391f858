from typing import Any

from django import forms
from django.conf import settings
from django.contrib.syndication.views import Feed
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from contracts import agenda
from contracts.models import Announcement, Expiry, Product
from contracts.services.publishing import searchable, today
from tahvil.persian import display
from tahvil.persian.dates import month_range
from tahvil.printing.views import download
from tahvil.views import installation, reporting_refusals

_PAGE, _MOST_WORDS, _COMING = 20, 12, 5


def published() -> QuerySet[Announcement]:
    rows = Announcement.objects.exclude(document=None).select_related("product", "correction")
    return rows.defer("search_text", "correction__search_text").order_by("-day", "-published_at")


class ProductFilter(forms.Form):
    product = forms.ModelChoiceField(
        Product.objects.filter(specs__active=True).distinct(),
        to_field_name="code",
        required=False,
        label=_("Product"),
        empty_label=_("All products"),
    )


class Search(ProductFilter):
    q = forms.CharField(
        label=_("Search"),
        required=False,
        max_length=200,
        widget=forms.SearchInput({"placeholder": _("A word, symbol or number")}),
    )
    month = forms.ChoiceField(label=_("Month of publication"), required=False)
    field_order = ["q", "product", "month"]

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        days = published().order_by("-day").values_list("day", flat=True).distinct()
        months = {f"{day.year}-{day.month:02}": display.month(day.year, day.month) for day in days}
        self.fields["month"].choices = [("", _("All months")), *months.items()]  # type: ignore[attr-defined]

    def found(self) -> QuerySet[Announcement]:
        if not self.is_valid():
            return published().none()
        rows, asked = published(), self.cleaned_data
        if asked["product"]:
            rows = rows.filter(product=asked["product"])
        if asked["month"]:
            first, last = month_range(*map(int, asked["month"].split("-")))
            rows = rows.filter(day__gte=first, day__lte=last)
        for word in asked["q"].split()[:_MOST_WORDS]:
            rows = rows.filter(search_text__contains=searchable(word))
        return rows


@require_safe
def board(request: HttpRequest) -> HttpResponse:
    form = Search(request.GET)
    page = Paginator(form.found(), _PAGE).get_page(request.GET.get("page"))
    # One line a month and day: the calendar has the hours.
    days = [
        e for e in agenda.coming(today(), Expiry.objects.all()) if e.key in ("first", "warehouses", "session")
    ]
    return render(request, "pages/board/index.html", {"form": form, "page": page, "events": days[:_COMING]})


@require_safe
def announcement(request: HttpRequest, pk: int) -> HttpResponse:
    row: Any = get_object_or_404(published().select_related("document"), pk=pk)
    context = {"announcement": row, "content": row.document.content["content"]}
    return render(request, "pages/board/announcement.html", context)


@require_safe
def announcement_pdf(request: HttpRequest, pk: int) -> HttpResponse:
    row: Any = get_object_or_404(published(), pk=pk)
    with reporting_refusals(request):
        return download(request, row.document)
    return redirect("board-announcement", pk)


def _filtered(route: str, request: HttpRequest | None) -> str:
    filters = {name: value for name in Search.field_order if request and (value := request.GET.get(name))}
    return settings.TAHVIL_URL + reverse(route, query=filters)


class Announcements(Feed):
    """It takes the board's own filters. Its addresses are its ids, so they never follow the Host header."""

    feed_type = Atom1Feed
    language = "fa"

    def get_object(self, request: HttpRequest) -> HttpRequest:
        return request

    def title(self, request: HttpRequest) -> str:
        return gettext("Announcements of %(issuer)s") % {"issuer": self.author_name(request)}

    def author_name(self, request: HttpRequest) -> str:
        return installation(request)["issuer_name"]

    def link(self, request: HttpRequest | None = None) -> str:
        return _filtered("board", request)

    def feed_url(self, request: HttpRequest) -> str:
        return _filtered("board-feed", request)

    def items(self, request: HttpRequest) -> QuerySet[Announcement]:
        return Search(request.GET).found().order_by("-published_at")[:50]

    def item_title(self, item: Announcement) -> str:
        return item.subject

    def item_description(self, item: Announcement) -> str:
        # Atom's summary is HTML, though its title is text.
        return escape(
            display.comma().join([display.code(item.number), display.day(item.day), item.department])
        )

    def item_link(self, item: Announcement) -> str:
        return settings.TAHVIL_URL + reverse("board-announcement", args=[item.pk])

    def item_pubdate(self, item: Announcement) -> Any:
        return item.published_at

    item_updateddate = item_pubdate

    def item_categories(self, item: Announcement) -> list[str]:
        return [item.product.code, item.kind]
