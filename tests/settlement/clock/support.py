"""The example market `small`, sent through the inbox."""

import json
import shutil
from pathlib import Path

from settlement.book import dates
from settlement.clock import ticking
from settlement.demo.walk import EXAMPLES
from settlement.files.market import open_market
from settlement.management.commands.status import status
from settlement.replay import report
from settlement.replay.player import Player
from tahvil.persian.dates import format_day
from tests import snapshots
from tests.support import drain

SMALL = EXAMPLES / "markets/small"
CASES = Path(__file__).parent / "cases"
FIRST, SECOND, FOURTH = "1403-07-01", "1403-07-02", "1403-07-04"
_FIGURES = ("balance", "required", "call", "positions", "holdings")


def _public(day):
    clients = {code: {name: own[name] for name in _FIGURES} for code, own in day["clients"].items()}
    return {"prices": day["prices"], **{code: own for code, own in clients.items() if any(own.values())}}


def base_figures(day):
    """The unchanged market's prices, and each client's figures by its code."""
    return _public(json.loads((SMALL / "expected.json").read_text("utf-8"))["days"][day.replace("-", "/")])


def figures():
    """The last closed day's, in the form of `base_figures`."""
    return _public(report.day_figures())


def tick():
    """Run the clock, and return what it waits for."""
    ticking.run()
    return [str(what) for what, _, _ in ticking.stops()]


def on_today():
    return " ".join(one["what"] for one in status()["waiting"])


class Inbox:
    def __init__(self, root, operator, approver):
        self.root, self.operator = root, operator
        self.player = Player(open_market(SMALL), operator, approver, drain)

    def begin(self, day=FIRST):
        """Replay the days before this one, and put its unchanged files in the inbox, with `ready`."""

        def play():
            self.player.begin()
            for source in self.player.market.days:
                if source.path.name < day:
                    self.player.play_day(source)

        snapshots.once(("small before", day), play)
        return self.put(day)

    def put(self, day):
        self.day, self.folder = day, shutil.copytree(SMALL / day, self.root / day)
        (self.folder / "ready").touch()
        return self.folder

    def restore(self, name):
        shutil.copyfile(SMALL / self.day / name, self.folder / name)

    def lay_over(self, case):
        """Copy a case's files over those in the inbox."""
        for file in (CASES / case).glob("*/**/*"):
            place = file.relative_to(CASES / case)
            if file.is_file() and place.parts[0] != "later":
                target = self.root / str(place).replace("-9960-", "-60-")  # a specimen's number
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)

    @property
    def closed(self):
        last = dates.last_closed()
        return last is not None and format_day(last) == self.day.replace("-", "/")
