"""A broker's list of its fee statements."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from settlement.models import Broker
from settlement.month.fee_statements import KIND
from settlement.views.access import for_brokers
from settlement.views.desk.common import paged


@for_brokers
def desk_page(request: HttpRequest, broker: Broker) -> HttpResponse:
    letters = broker.letters.filter(document__kind=KIND).select_related("document")
    return render(request, "month/desk.html", {"page": paged(request, letters)})
