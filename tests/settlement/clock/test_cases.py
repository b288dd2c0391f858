"""Each folder of `cases` is a made-up change to the market `small`. Its right.txt says what is right."""

import os
import shutil
from dataclasses import dataclass, field

import pytest

from settlement.book import confirmations
from settlement.models import Batch
from tests.settlement.clock.support import CASES, FIRST, FOURTH, SECOND, base_figures, figures, on_today, tick


@dataclass
class Day:
    """With `held`, the day waits and that file is named. Without, it closes by itself."""

    held: str = ""
    removed: tuple[str, ...] = ()
    day: str = FIRST
    right: dict = field(default_factory=dict)  # the figures to compare, if not all of the base's


DAYS = {
    "cash-available-en": Day("cash.csv"),
    "cash-dat": Day("cash.dat", ("cash.csv",)),
    "cash-day1-file-again": Day("cash.csv", day=SECOND),
    "cash-dbit": Day("cash.csv"),
    "cash-in-subfolder": Day("bank/cash.csv", ("cash.csv",)),
    "cash-mandeh": Day(),
    "cash-name-with-date": Day(removed=("cash.csv",)),
    "cash-old-beside": Day("cash-old.csv"),
    "cash-stale-date-column": Day("cash.csv", day=FOURTH),
    "cash-two-banks": Day(removed=("cash.csv",)),
    "cash-unknown-client-zero": Day(),
    "cash-zipped": Day(removed=("cash.csv",)),
    "control-plain-day": Day(),
    "covers-type-release": Day("covers.csv", day=SECOND),
    "holdings-heading-only": Day("holdings.csv", day=FOURTH),
    "holdings-status-pledged": Day("holdings.csv"),
    "options-fall-to-a-tenth": Day(
        removed=("requests.csv", "covers.csv"),
        day=SECOND,
        right={"prices": {"GBME03C400": 35_000, "GCME03C40000": 4_500_000, "GBAB03C400": 62_000}},
    ),
    "prices-no-volume": Day(),
    "prices-other-untraded": Day(),
    "prices-two-files": Day(removed=("prices.csv",)),
    "readme-and-litter": Day(),
    "ready-sums-upper": Day("trades.csv"),
    "ready-sums-utf16": Day("trades.csv"),
    "ready-txt": Day("ready.txt", ("ready",)),
    "rsync-temp-cash": Day(".cash.csv.Xk3P9a", ("cash.csv",)),
    "trade-numbers-restart": Day(
        day=FOURTH, right={"D": {"positions": {"GBAB03C400": 1}}, "B": {"positions": {"GBAB03C400": 14}}}
    ),
    "trades-cumulative": Day(removed=("trades.csv",)),
    "trades-dup-zero-padded": Day("trades.csv"),
    "trades-exectype-h": Day("trades.csv"),
    "trades-second-part-zipped": Day(),
    "trades-status-ebtali": Day("trades.csv"),
    "trades-time-only": Day(),
    "trades-volume-heading": Day(),
}
# The lines that fail, or None if nothing is confirmed; and whether the file is refused.
CONFIRMATIONS = {
    "confirmation-comma-list": ([2, 3], False),
    "confirmation-excel-lock": (None, False),
    "confirmation-flag-column": (None, True),
    "confirmation-other-addressee": (None, True),
    "confirmation-sent-twice": ([2], False),
    "confirmation-zero-for-none": ([], False),
    "control-plain-confirmation": ([2], False),
}
IN_STEPS = {
    "deleted-file-still-counts",
    "first-tick-refused-confirmation",
    "mended-same-size-and-mtime",
    "refused-file-written-again",
}


def test_every_case_is_played():
    assert {*DAYS, *CONFIRMATIONS, *IN_STEPS} == {path.name for path in CASES.iterdir()}


@pytest.mark.parametrize("name", DAYS)
def test_a_day_closes_right_or_is_held_by_name(inbox, name):
    case = DAYS[name]
    folder = inbox.begin(case.day)
    for file in case.removed:
        (folder / file).unlink()
    inbox.lay_over(name)
    stops = tick()
    if case.held:
        assert not inbox.closed
        assert case.held in " ".join(stops)
        assert case.held in on_today()
        return
    assert inbox.closed, stops
    assert [stop for stop in stops if case.day in stop] == []
    found = figures()
    if not case.right:
        assert found == base_figures(case.day)
    for key, right in case.right.items():
        assert {name: found[key][name] for name in right} == right


@pytest.mark.parametrize("name", CONFIRMATIONS)
def test_a_confirmation_fails_its_lines_or_is_refused_by_name(inbox, name):
    failed, refused = CONFIRMATIONS[name]
    inbox.begin()
    confirmations.switch(True, inbox.operator)
    tick()
    inbox.lay_over(name)
    stops, batch = tick(), Batch.objects.get(number="1403/60/1")
    assert [stop.startswith("confirmations/1403-60-1-") for stop in stops] == [True] * refused
    assert (batch.confirmed_at is None) == (failed is None)
    assert list(batch.lines.filter(state="failed").values_list("number", flat=True)) == (failed or [])


def test_a_file_that_is_deleted_while_its_day_is_held_no_longer_counts(inbox):
    folder = inbox.begin()
    inbox.lay_over("deleted-file-still-counts")
    assert "prices.csv" in tick()[0]
    (folder / "trades-test.csv").unlink()
    inbox.restore("prices.csv")
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_file_that_is_mended_with_its_size_and_time_is_read_again(inbox):
    folder = inbox.begin()
    inbox.lay_over("mended-same-size-and-mtime")
    assert "prices.csv" in tick()[0]
    was = (folder / "cash.csv").stat()
    inbox.restore("cash.csv")
    os.utime(folder / "cash.csv", ns=(was.st_atime_ns, was.st_mtime_ns))
    inbox.restore("prices.csv")
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_refused_file_is_checked_again_once_its_client_is_known(inbox):
    inbox.begin()
    inbox.lay_over("refused-file-written-again")
    assert "cash.csv" in tick()[0]
    shutil.copy(CASES / "refused-file-written-again/later/clients.csv", inbox.root)
    assert tick() == []
    found = figures()
    assert (found.pop("E")["balance"], found) == (5_000_000, base_figures(FIRST))


def test_the_clocks_first_act_may_be_a_refusal(inbox):
    inbox.begin(FOURTH)
    inbox.lay_over("first-tick-refused-confirmation")
    assert tick() == ["confirmations/banks.csv: No batch has the number in this file's name."]
    assert (inbox.closed, figures()) == (True, base_figures(FOURTH))
