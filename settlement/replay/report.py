"""What `replay` prints."""

from typing import Any

from contracts.models import Expiry
from settlement.book import accounts
from settlement.changeover import comparing
from settlement.models import Closing, Delivery
from settlement.rules.expiry.records import summary
from settlement.rules.expiry.settle import settle
from tahvil.management.tables import table


def day_figures() -> dict[str, Any]:
    """The last closed day's prices, and what each client has now."""
    closing = Closing.latest()
    assert closing
    clients = {
        code: {
            "balance": account.balance,
            "required": account.required,
            "call": account.call,
            "positions": {line.symbol: line.position for line in account.positions},
            "holdings": {asset: one.held for asset, one in account.holdings.items() if one.held},
            "debt": account.debt,
            "reserved": account.reserved,
        }
        for code, account in sorted(accounts.of().items())
    }
    figures: dict[str, Any] = {
        "prices": dict(closing.quotes.exclude(price=None).values_list("symbol", "price")),
        "clients": {code: own for code, own in clients.items() if any(own.values())},
    }
    if (differences := comparing.as_json(closing.day.day)) is not None:
        figures["differences"] = differences
    return figures


def final_expiries() -> dict[str, Any]:
    final = Delivery.objects.filter(state=Delivery.State.FINAL).select_related("final_run")
    names = {expiry.pk: name for name, expiry in Expiry.by_name().items()}
    return {
        names[delivery.expiry_id]: summary(settle(inputs), inputs)
        for delivery in final.order_by("final_run")
        for inputs in [delivery.final_run.inputs()]
    }


def _counts(counted: dict[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counted.items())


def tables(report: dict[str, Any]) -> str:
    parts = []
    amounts = ("balance", "required", "reserved", "call")
    for day, figures in report["days"].items():
        clients = [
            [code, *(own[name] for name in amounts), _counts(own["positions"]), _counts(own["holdings"])]
            for code, own in figures["clients"].items()
        ]
        parts += [
            f"== {day} ==\n" + table(["symbol", "price"], list(figures["prices"].items())),
            table(["client", *amounts, "positions", "holdings"], clients),
        ]
        if differences := figures.get("differences"):
            rows = [["" if cell is None else cell for cell in one.values()] for one in differences]
            parts.append("Differences from the old system\n" + table(list(differences[0]), rows))
        if defaults := figures.get("defaults"):
            layers = ["loss", "deposit", "share", "own_capital", "uncovered"]
            rows = [[code, *map(one.get, layers), _counts(one["others"])] for code, one in defaults.items()]
            parts.append("Defaults\n" + table(["broker", *layers, "others"], rows))
    for code, result in report["expiries"].items():
        names = ("symbol", "long", "short", "quantity", "outcome")
        parts += [
            f"== {code}, final at {result['reference_price']:,} ==\n"
            + table(names, [[match[name] for name in names] for match in result["matches"]]),
            table(
                ["client", "cash", "asset", "physical"],
                [[code, *own.values()] for code, own in result["clients"].items()],
            ),
            table(
                [f"{name}' fees" if name == "brokers" else name for name in result["fees"]],
                [list(result["fees"].values())],
            ),
        ]
    return "\n\n".join(parts)
