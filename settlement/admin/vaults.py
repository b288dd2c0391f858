"""An expiry's page of vaults: which are full, and who collects what."""

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext

from settlement.book import dates
from settlement.expiry import vaults
from settlement.models import Delivery
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.persian.forms import DayField, WholeField
from tahvil.tables.writer import XLSX
from tahvil.views import attachment, reporting_refusals, signed_in_user


class _CollectionForm(forms.Form):
    asset = forms.CharField()
    client = forms.CharField()
    units = WholeField()
    day = DayField()


def _act(request: HttpRequest, delivery: Delivery, user: User) -> None:
    if "client" not in request.POST:
        vaults.mark(delivery, request.POST.get("asset", ""), user, full="full" in request.POST)
    elif (form := _CollectionForm(request.POST)).is_valid():
        vaults.record_collection(delivery, user=user, **form.cleaned_data)
        messages.success(request, gettext("The collection is recorded."))
    else:
        for errors in form.errors.values():
            messages.error(request, str(errors[0]))


@site.page("vaults/<int:pk>/", "vaults")
@permission_required("settlement.view_delivery", raise_exception=True)
def page(request: HttpRequest, pk: int) -> HttpResponse:
    delivery, user = get_object_or_404(Delivery, pk=pk), signed_in_user(request)
    if request.method == "POST":
        if not can_operate(user):
            raise PermissionDenied
        with reporting_refusals(request):
            _act(request, delivery, user)
        return redirect(request.path)
    if asset := request.GET.get("list"):
        with reporting_refusals(request):
            return attachment(
                vaults.vaults_list(delivery, asset, user), f"{delivery.expiry.code}-{asset}.xlsx", XLSX
            )
        return redirect(request.path)
    full = set(delivery.full_vaults.values_list("asset", flat=True))
    lodged, pickups = vaults.lodged(delivery.final_run or delivery.preview), vaults.pickups(delivery)
    rows = [
        {
            "asset": asset,
            "full": asset.symbol in full,
            "lodged": lodged.get(asset.symbol),
            "pickups": [one for one in pickups if one.asset == asset.symbol],
        }
        for asset in delivery.expiry.deliverables.select_related("warehouse")
    ]
    return site.render(
        request,
        "admin/settlement/delivery/vaults.html",
        gettext("Vaults and collection"),
        delivery=delivery,
        vaults=rows,
        obstacles=[] if delivery.final_run_id else list(vaults.obstacles(delivery)),
        operator=can_operate(user),
        today=dates.today(),
    )
