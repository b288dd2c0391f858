import json
import sys
from argparse import SUPPRESS
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from settlement.demo import setup
from settlement.files.market import Market, open_market
from settlement.replay import drills, report, scratch
from settlement.replay.player import Player
from tahvil.jobs import foreground
from tahvil.management import base
from tahvil.persian.dates import format_day


class Command(base.Command):
    help = "Clears the market in a folder, day by day, in a scratch installation. It changes nothing here."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument(
            "folder", type=Path, help="holds market.toml, the clients and a folder for each day"
        )
        parser.add_argument("--json", action="store_true", help="print JSON alone, instead of tables")
        parser.add_argument(
            "--keep", type=Path, metavar="HOME", help="leave the installation in this new folder"
        )
        parser.add_argument("--in-scratch", action="store_true", help=SUPPRESS)

    def handle(self, *args: Any, **options: Any) -> None:
        folder = Path(options["folder"]).resolve()
        market = open_market(folder)
        if options["in_scratch"]:
            self.play(market, options["json"])
            return
        with ExitStack() as stack:
            home = Path(options["keep"] or stack.enter_context(TemporaryDirectory(prefix="tahvil-replay-")))
            scratch.prepare(home := home.expanduser().resolve())
            if failed := scratch.run(
                home, ["replay", str(folder), "--in-scratch", *["--json"] * options["json"]]
            ):
                if options["keep"]:
                    self.stderr.write(f"{home} holds the market as far as it came.", str)
                sys.exit(failed)

    def play(self, market: Market, as_json: bool) -> None:
        self.stderr.write("Setting up a scratch installation", str)
        margins = scratch.set_up()
        operator, approver = setup.staff(setup.claim_home())
        player = Player(
            market,
            operator,
            approver,
            foreground.finish,
            lambda note: self.stderr.write(f"Note: {note}", str),
            margins,
        )
        days = {}
        for place, source in enumerate(player.play(), 1):
            days[format_day(source.day)] = report.day_figures() | drills.figures(source)
            self.stderr.write(f"Cleared {format_day(source.day)} ({place} of {len(market.days)})", str)
        whole = {"days": days, "expiries": report.final_expiries()}
        self.stdout.write(json.dumps(whole, ensure_ascii=False) if as_json else report.tables(whole))
