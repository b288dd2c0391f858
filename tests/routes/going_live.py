from decimal import Decimal

from contracts.models import InterestRate, Product, Volatility
from tahvil.persian.dates import parse_day
from tests.visitors import NOBODY, OPERATOR, STAFF, Route

ROUTES = {
    "staff-api:send_figures": Route(NOBODY, ("day",)),
    "admin:changeover": Route(STAFF, writers=OPERATOR),
    "admin:changeover-move-in": Route(STAFF, ("day",), writers=OPERATOR),
    "admin:changeover-day": Route(STAFF, ("day",), writers=OPERATOR),
}
EDITED = {"contracts": "interestrate volatility"}


def things(made, users):
    day = parse_day("1400/01/01")
    InterestRate.objects.create(in_force_from=day, rate=Decimal("0.2"))
    coin = Product.objects.get(code="coin-option")
    Volatility.objects.create(product=coin, in_force_from=day, volatility=Decimal("0.3"))
    return {}
