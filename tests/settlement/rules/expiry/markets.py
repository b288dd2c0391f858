"""Small seeded markets, crowded with ties and shortfalls."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random

from settlement.rules.expiry.inputs import Inputs, Pricing, Request, SecondDay, Series, Terms
from settlement.rules.values import Cash, Client, Holding, Lot, Price

DUE = datetime(2023, 11, 12, 11, 45, tzinfo=UTC)
COIN = {
    "future": False,
    "size": 1,
    "certificates_per_unit": 100,
    "counted_in": "certificate",
    "deliverables": ("a", "b"),
    "requests_due": DUE,
    "broker_fee": Decimal("0.0004"),
    "exchange_fee": Decimal("0.001"),
    "damages": Decimal("0.001"),
}


def market(seed):
    rng = Random(seed)
    flip = lambda chance=0.5: rng.random() < chance  # noqa: E731
    future = flip(0.25)
    size, per_unit = rng.choice([1, 1, 3]), rng.choice([1, 4, 100])
    options = {"holder_default_in_cash": flip(), "same_broker": flip(0.3)}
    futures = {
        "minimum_delivery": rng.choice([0, 3]),
        "vat": Decimal("0.09"),
        "vat_seller": True,
        "vat_buyer": flip(),
    }
    assets = tuple("abc"[: rng.randint(1, 3)])
    figures = {"future": future, "size": size, "certificates_per_unit": per_unit, "deliverables": assets}
    terms = Terms(**COIN | figures | (futures if future else options))

    codes = ["1", "10", "2", "02", "9", "A", "b"][: rng.randint(2, 7)]
    clients = [Client(code, rng.choice("XY"), flip(0.85), flip(0.07)) for code in codes]
    strikes = [11_000, 12_000, 13_000]
    series = [Series("F")] if future else [Series(f"{right}{k}", right, k) for right in "CP" for k in strikes]
    lots = []
    for one in series:
        rng.shuffle(codes)
        cut = rng.randint(1, len(codes) - 1)
        for _ in range(rng.randint(0, 6)):
            quantity = rng.randint(1, 4)
            for side, group in (("long", codes[:cut]), ("short", codes[cut:])):
                lots.append(
                    Lot(
                        rng.choice(group), one.symbol, side, quantity, DUE - timedelta(days=rng.randint(1, 4))
                    )
                )
    moments = [DUE + timedelta(seconds=offset) for offset in (-60, -60, -1, 0, 0.5, 1)]
    requests = [
        Request(code, one.symbol, rng.choice([0, 1, 2, 5, 30, 30]), rng.choice(moments))
        for code in codes
        for one in series
        for _ in range(rng.choice([0, 1, 1, 1, 2, 3]))
    ]

    def holdings(chance):
        return [
            Holding(
                code,
                asset,
                held,
                rng.choice([0, 0, 1, 4]),
                rng.choice(["", "", "X"]),
                rng.randint(0, 999),
                rng.choice([0, 0, held // 3]),
            )
            for code in codes
            for asset in (*assets, "z")
            if flip(chance)
            for held in [rng.randint(0, 4 * size * per_unit)]
        ]

    def cash(chance):
        return [
            Cash(code, rng.randint(-2, 120) * 1000 * size, rng.choice([0, 0, 9000]))
            for code in codes
            if flip(chance)
        ]

    prices = [
        Price(asset, rng.choice([12_000, rng.randint(10_500, 13_500)]) // per_unit, rng.randint(1, 9))
        for asset in assets
    ]
    dollars = Pricing((), None, Decimal(rng.randint(90_000, 99_999)) / 10, Decimal(1201), Decimal(1250))
    second = SecondDay(holdings(0.3), cash(0.5), flip(0.2), flip(0.2)) if flip(0.8) else None
    return Inputs(
        terms,
        series,
        clients,
        lots,
        requests,
        holdings(0.7),
        cash(0.9),
        dollars if future else Pricing(prices),
        second,
    )


def market_with_choices(seed):
    """The same, under the rules that a spec may choose."""
    inputs, rng = market(seed), Random(-seed)
    terms, pricing = inputs.terms, replace(inputs.pricing, settlement=rng.choice([12_000, 11_300, 12_650]))
    if terms.future:
        closes = [rng.randint(10_500, 13_500) // terms.certificates_per_unit for _ in terms.deliverables]
        prices = [Price(*row, rng.randint(1, 9)) for row in zip(terms.deliverables, closes, strict=True)]
        pricing = replace(pricing, prices=prices)
        chosen = {"final_price": rng.choice(["settlement", "spot", "dollars"]), "price_difference": True}
        chosen |= {"vat": Decimal(0), "vat_seller": False, "vat_buyer": False} if rng.random() < 0.7 else {}
    else:
        chosen = {
            "assignment": rng.choice(["time", "pro_rata", "random"]),
            "seed": str(seed),
            "automatic_from": rng.choice([None, 1, 700, 1000]),
        }
        if rng.random() < 0.4:
            chosen |= {"future_symbol": "F", "future_margin": 9000 * terms.size, "counted_in": "future"}
    return replace(inputs, terms=replace(terms, **chosen), pricing=pricing)
