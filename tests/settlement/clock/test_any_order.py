"""Whatever is done to a day's files, and in any order, the day closes on their last contents or stops."""

import hashlib
import os
import random

import pytest
from django.db import transaction

from settlement.clock import ticking
from settlement.files.market import day_folder
from settlement.intake import receiving
from settlement.models import Upload
from tahvil.message import Refused
from tests.settlement.clock.support import FIRST, SMALL, base_figures, figures, tick
from tests.support import drain

RIGHT = {path.name: path.read_bytes() for path in sorted((SMALL / FIRST).iterdir())}
TRADES = RIGHT["trades.csv"].splitlines(keepends=True)
OTHERS = [
    ("cash.csv", RIGHT["cash.csv"].replace(b"490", b"409")),  # of the same size
    ("cash.csv", b"client,balance\nA,490000000\nB,29520000\n"),
    ("cash-saman.csv", b"client,balance\nC,1000000\nD,100000000\n"),
    ("cash-old.csv", b"client,balance\nA,480000000\n"),
    ("trades.csv", RIGHT["trades.csv"].replace(b",20,A", b",21,A")),
    ("trades-1106.csv", b"".join(TRADES[:3])),
    ("trades-test.csv", TRADES[0] + b"99,1403/07/01 12:00:00,GBME03C400,400000,3,A,C\n"),
    ("prices.csv", RIGHT["prices.csv"].replace(b"4400000", b"4500000")),
    ("prices.csv", RIGHT["prices.csv"].replace(b"4400000", b"x")),
    ("holdings.csv", RIGHT["holdings.csv"].replace(b"35", b"53")),
    ("covers.csv", b"client,symbol,contracts\nC,GBAB03C400,15\n"),
    ("figures.toml", b"[close]\nGBAB03P400 = 70000\n"),
]
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] * (seed > 1))
    for seed in range(int(os.environ.get("TAHVIL_EXAMPLES", 10)))
]


class Sender:
    """Each public method does one thing to the folder, or to its uploads."""

    def __init__(self, inbox, seed):
        self.inbox, self.folder, self.chance, self.past = inbox, inbox.folder, random.Random(seed), []

    def _files(self):
        return sorted(path for path in self.folder.iterdir() if path.name not in ("ready", "wait.doc"))

    def _some_file(self):
        file = self.chance.choice(self._files())
        self.past.append((file, file.read_bytes(), file.stat()))
        return file

    def write(self):
        name, data = self.chance.choice([*RIGHT.items(), *OTHERS])
        (self.folder / name).write_bytes(data)

    def rename(self):
        file = self._some_file()
        form = self.chance.choice(["{}-2.csv", "{}-b.txt", "{}_14030701.csv", "{}.csv", "{}.csv", "{}.bak"])
        file.rename(self.folder / form.format(file.name.replace("_", "-").replace(".", "-").split("-")[0]))

    def delete(self):
        self._some_file().unlink()

    def cut(self):
        file = self._some_file()
        os.truncate(file, self.chance.randrange(file.stat().st_size + 1))

    def restore(self):
        if self.past:
            file, data, was = self.chance.choice(self.past)
            file.write_bytes(data)
            os.utime(file, ns=(was.st_atime_ns, was.st_mtime_ns))

    def discard(self):
        if counting := list(Upload.objects.filter(day__state="open", state__in=("accepted", "pending"))):
            receiving.discard(self.chance.choice(counting), self.inbox.operator)

    def play(self, steps):
        """The clock looks between the steps, or does not, and its jobs may lag behind it."""
        acts = [
            self.write,
            self.write,
            self.rename,
            self.delete,
            self.cut,
            self.restore,
            self.restore,
            self.discard,
        ]
        for _ in range(steps):
            if self.inbox.closed:
                return
            self.chance.choice(acts if self._files() else [self.write])()
            self.chance.choice([tick, tick, ticking.tick, lambda: None])()

    def put_right(self):
        for file in self._files():
            file.unlink()
        for name, data in RIGHT.items():
            (self.folder / name).write_bytes(data)


def replayed(inbox, book_before):
    """What the folder's present contents give by another road, with no history. None if they are refused."""
    transaction.savepoint_rollback(book_before)
    try:
        inbox.player.play_day(day_folder(inbox.folder))
    except Refused:
        return None
    return figures()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_closes_on_the_last_contents_or_stops(inbox, seed):
    (inbox.begin() / "wait.doc").touch()
    sender, book_before = Sender(inbox, seed), transaction.savepoint()
    tick()
    sender.play(6)
    (inbox.folder / "wait.doc").unlink()
    stops = tick()
    while not inbox.closed and len(sender.past) < 10:
        assert stops
        sender.play(1)
        drain()
        stops = tick()
    if not inbox.closed:
        sender.put_right()
        stops = tick()
    assert (stops, inbox.closed) == ([], True)
    assert figures() == replayed(inbox, book_before)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_with_sums_a_day_closes_only_on_the_files_that_they_list(inbox, seed):
    listed = "".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in RIGHT.items())
    (inbox.begin() / "ready").write_text(listed)
    (inbox.folder / "wait.doc").touch()
    sender = Sender(inbox, seed)
    sender.play(10)
    sender.put_right()
    sender.cut()
    cut, whole, _ = sender.past[-1]
    (inbox.folder / "wait.doc").unlink()
    if cut.read_bytes() != whole:
        assert (tick(), inbox.closed) == (
            [f"{FIRST}/{cut.name}: This file is missing, or is not what `ready` lists."],
            False,
        )
        cut.write_bytes(whole)
    assert (tick(), figures()) == ([], base_figures(FIRST))
