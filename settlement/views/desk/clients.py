"""The broker's clients: the register, each one's page, and their sign-in links."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from settlement.book.clients import sign_in_link
from settlement.files import kinds
from settlement.models import Broker
from settlement.views.access import for_brokers
from settlement.views.client import client_context
from settlement.views.desk import common, uploads
from tahvil.views import reporting_refusals, signed_in_user


@for_brokers
def register(request: HttpRequest, broker: Broker) -> HttpResponse:
    if request.method == "POST":
        return uploads.take(request, kinds.CLIENTS, None, broker)
    clients = common.matching_clients(request, broker)
    files = uploads.listed(broker.uploads.filter(kind=kinds.CLIENTS))
    if request.GET.get("export") == "files":
        return uploads.export_list(request, "files-clients", files)
    if "export" in request.GET:  # as a clients file, so that it can be edited and sent back
        columns = kinds.COLUMNS[kinds.CLIENTS]
        fields = [{"broker": "broker__code", "client": "code"}.get(one.name, one.name) for one in columns]
        sheet = [column.heading for column in columns], clients.values_list(*fields)
        return common.export(request, kinds.CLIENTS, {kinds.CLIENTS: sheet})
    context = {
        "broker": broker,
        "clients": common.paged(request, clients),
        "files": common.paged(request, files, "files", 5),
    }
    return render(request, "desk/clients.html", context)


@for_brokers
def page(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    client = get_object_or_404(broker.clients, pk=pk)
    link = ""
    if request.method == "POST":
        with reporting_refusals(request):
            link = sign_in_link(client, signed_in_user(request))
    return render(request, "desk/client.html", {**client_context(client, broker), "link": link})
