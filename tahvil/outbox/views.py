"""The demo's page of every message, which stands in for its visitors' phones and mailboxes."""

from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from tahvil.outbox.models import Channel, Outgoing
from tahvil.persian import text


@never_cache
def demo_outbox(request: HttpRequest) -> HttpResponse:
    if not settings.TAHVIL_DEMO:
        raise Http404
    rows = Outgoing.objects.exclude(channel=Channel.SITE)
    if sought := text.code(request.GET.get("q", "")):
        rows = rows.filter(Q(client=sought) | Q(address=sought) | Q(broker=sought, client=""))
    return render(
        request, "outbox/demo.html", {"rows": Paginator(rows, 30).get_page(request.GET.get("page"))}
    )
