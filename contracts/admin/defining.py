"""The first step of defining a product: its kind, or a product to start from."""

from typing import Any
from urllib.parse import urlencode

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import figures
from contracts.admin.forms import ProductCopyForm
from contracts.models import Product, SpecVersion
from contracts.services import copies
from tahvil.admin.base import BaseAdmin
from tahvil.persian.dates import format_day
from tahvil.views import signed_in_user

KINDS = {
    figures.FUTURE: (_("Future"), _("Both sides deliver certificates, fund units or a warehouse receipt.")),
    figures.OPTION: (_("Option"), _("Exercise delivers certificates, fund units or a warehouse receipt.")),
    figures.ON_FUTURE: (_("Option on a future"), _("Exercise opens positions in a future of this market.")),
}
_TEMPLATE = "admin/contracts/specversion/start.html"


def _blank(shape: str) -> Product:
    kind = Product.Kind.FUTURE if shape == figures.FUTURE else Product.Kind.OPTION
    return Product(kind=kind, asset=Product.Asset.FUTURE if shape == figures.ON_FUTURE else "")


def _first_spec(product: Product, **initial: str) -> str:
    return f"{reverse('admin:contracts_specversion_add')}?{urlencode({'product': product.pk, **initial})}"


def _choices() -> dict[str, Any]:
    specs = list(
        SpecVersion.objects.select_related("product").order_by(
            "product__kind", "product", "in_force_from", "id"
        )
    )
    return {
        "kinds": KINDS,
        "starts": {spec.product_id: spec for spec in specs if spec.active}.values(),
        "unfinished": [
            *((str(spec), spec.get_absolute_url()) for spec in specs if not spec.active),
            *((str(product), _first_spec(product)) for product in Product.objects.filter(specs=None)),
        ],
    }


def define(admin: BaseAdmin, request: HttpRequest) -> HttpResponse:
    """Offers the starting points or, once a kind is chosen, makes a product with no figures yet."""
    if not admin.has_operate_permission(request):
        raise PermissionDenied
    title = gettext("Define a product")
    if (shape := request.GET.get("kind", "")) not in KINDS:
        return admin.render(request, _TEMPLATE, title, **_choices())
    form = ProductCopyForm(request.POST or None, instance=_blank(shape))
    if not form.is_valid():
        return admin.render(request, _TEMPLATE, title, form=form, kind=KINDS[shape][0])
    typed = form.cleaned_data
    copies.add_product(
        form.instance, typed["underlying"], typed.get("asset_symbol", ""), signed_in_user(request)
    )
    return redirect(
        _first_spec(form.instance, in_force_from=format_day(typed["day"]), underlying=typed["underlying"])
    )
