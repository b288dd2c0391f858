import json
from collections.abc import Callable
from typing import Any

from contracts.management.reading import open_catalogue
from settlement.day.calculator import calculate
from tahvil.management import base
from tahvil.message import Problem, Refused
from tahvil.persian.dates import format_day
from tahvil.tables import cells


def _read(option: str, parse: Callable[[Any], Any], text: str) -> Any:
    """As a file's cell is read: Persian digits and separators are welcome."""
    try:
        return parse(text)
    except Refused as refusal:
        raise Refused(Problem(refusal.problems[0].message, option)) from None


class Command(base.Command):
    help = "Shows one contract's initial, required and minimum margin, with the working."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("symbol", help="such as GBBA03C460 or COPBA00; it need not be listed")
        parser.add_argument("--date", required=True, metavar="DAY", help="picks the spec version")
        parser.add_argument(
            "--close",
            default=[],
            action="append",
            metavar="PRICE",
            help="the option's close, else its computed value; for a future, repeat it for each maturity",
        )
        parser.add_argument("--underlying", metavar="PRICE", help="for an option, in the strike's unit")
        parser.add_argument("--json", action="store_true", help="print JSON alone, instead of the working")

    def handle(self, *args: Any, **options: Any) -> None:
        day = _read("--date", cells.day, options["date"])
        closes = [_read("--close", cells.count, text) for text in options["close"]]
        given = options["underlying"]
        underlying = None if given is None else _read("--underlying", cells.positive, given)
        open_catalogue()
        found = calculate(options["symbol"], day, closes, underlying)
        for note in found.notes:
            self.stderr.write(f"Note: {note}", str)
        amounts = found.margin._asdict()
        if options["json"]:
            self.stdout.write(json.dumps(amounts))
            return
        since = format_day(found.spec.in_force_from)
        self.stdout.write(
            f"{found.symbol}, one contract, by the {found.spec.product.code} spec of {since}\n\n"
        )
        for number, step in enumerate(found.working, 1):
            self.stdout.write(f"{number}. {step}")
        self.stdout.write("")
        for name, amount in amounts.items():
            self.stdout.write(f"{name:<8} {amount:>15,} rials")
