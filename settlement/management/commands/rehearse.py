from collections.abc import Iterator
from pathlib import Path
from typing import Any

from contracts.management.reading import open_catalogue
from settlement.book import clients
from settlement.expiry.rehearsal import Rehearsal, rehearse
from settlement.rules.expiry.inputs import Inputs
from settlement.rules.expiry.records import particulars, summary_text
from settlement.rules.expiry.results import Result
from tahvil.management import base
from tahvil.management.tables import table
from tahvil.message import Message, Refused, plain


def _particulars(inputs: Inputs, result: Result) -> Iterator[str]:
    for name, value in particulars(inputs, result).items():
        if name == "opened":
            headings = ["client", "symbol", "side", "quantity"]
            yield "Futures positions opened\n" + table(
                headings, [[lot[h] for h in headings] for lot in value]
            )
        else:
            yield f"{name.replace('_', ' ').capitalize()}: {plain(value)}"


def tables(result: Result, inputs: Inputs | None = None) -> str:
    accounts = [
        (one.client, one.broker, one.cash, one.asset, one.physical, one.debt)
        for one in result.accounts
        if one.legs
    ]
    rejected = [(one.client, one.symbol, one.reason, one.quantity) for one in result.rejected]
    return "\n\n".join(
        [
            f"Reference price: {result.reference_price:,}",
            "Matches\n" + table(["symbol", "long", "short", "quantity", "outcome"], result.matches),
            "Rejected requests\n" + table(["client", "symbol", "reason", "quantity"], rejected),
            "Clients\n" + table(["client", "broker", "cash", "asset", "physical", "broker's debt"], accounts),
            "Fees\n" + table(result.fees._fields, [result.fees]),
            *(_particulars(inputs, result) if inputs else ()),
        ]
    )


class Command(base.Command):
    help = "Settles the expiry in a folder, and stores nothing."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("folder", type=Path, help="holds expiry.toml and the files")
        parser.add_argument("--json", action="store_true", help="print JSON alone, instead of tables")
        parser.add_argument(
            "--documents", type=Path, metavar="DIR", help="write every notice and receipt here, as specimens"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        installed = base.database_exists()
        open_catalogue()
        rehearsal = rehearse(Path(options["folder"]), clients.aliases() if installed else None)
        for note in rehearsal.notes:
            self.stderr.write(f"Note: {note}", str)
        if options["documents"]:
            self.write_documents(rehearsal, Path(options["documents"]))
        result, inputs = rehearsal.result, rehearsal.inputs
        self.stdout.write(summary_text(result, inputs) if options["json"] else tables(result, inputs))

    def write_documents(self, rehearsal: Rehearsal, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, data in rehearsal.documents():
                (folder / name).write_bytes(data)
        except OSError as error:
            raise Refused(
                Message(
                    "Documents cannot be written to %(path)s: %(error)s.",
                    path=str(folder),
                    error=str(error.strerror),
                )
            ) from None
