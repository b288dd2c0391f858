"""Who may define products and set additional margins."""

from contracts.models import AdditionalMargin, Product
from tahvil.persian.dates import Day
from tests.visitors import NOBODY, OPERATOR, Route

EDITED = {"contracts": "additionalmargin"}
ROUTES = {
    "admin:contracts_specversion_define": Route(OPERATOR, writers=OPERATOR, query="kind=future"),
    "admin:contracts_additionalmargin_import": Route(NOBODY),
    "admin:contracts_additionalmargin_process_import": Route(None),
}


def things(made, users):
    copper = Product.objects.get(code="copper-future")
    AdditionalMargin.objects.create(product=copper, in_force_from=Day(1404, 1, 5), amount=1)
    return {}
