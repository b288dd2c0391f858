"""The day is its folder."""

import errno
import hashlib
import os
import shutil
from unittest import mock

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from settlement import health
from settlement.book import switches
from settlement.clock import ticking
from settlement.day import closing, days
from settlement.files import folder as folders
from settlement.intake import receiving
from settlement.models import Call, Client, Delivery, Stop, TradingDay, Upload
from tahvil.outbox.models import Outgoing
from tests.settlement.clock.support import FIRST, SECOND, base_figures, figures, on_today, tick
from tests.settlement.support import clock
from tests.support import drain, refusal


def sums(folder, *names):
    return "".join(f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names)


def hold(folder):
    """Let the day's files be taken, and keep it from closing."""
    (folder / "notes.doc").touch()
    assert len(tick()) == 1
    return folder / "notes.doc"


@pytest.mark.parametrize("kind", ["cash", "trades"])
def test_discarding_a_file_never_closes_the_day_without_it(inbox, client, kind):
    stray = hold(inbox.begin())
    receiving.discard(Upload.objects.get(kind=kind), inbox.operator)
    stray.unlink()
    [stop] = tick()
    assert (stop.startswith(f"{FIRST}/{kind}.csv: This file was discarded"), inbox.closed) == (True, False)
    client.force_login(inbox.operator)
    assert "Check again" in client.get("/admin/").text
    client.post("/admin/check-again/", {"file": Stop.objects.get().arrival_id})
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_refused_file_is_checked_again_when_its_cause_may_be_gone_and_not_before(inbox):
    folder = inbox.begin()
    (folder / "cash.csv").write_text((folder / "cash.csv").read_text() + "E,5\n")
    tick()
    with mock.patch.object(receiving, "check_again", wraps=receiving.check_again) as checks:
        assert (len(tick()), checks.call_count) == (1, 0)
    Client.objects.create(code="E", name="E", broker=Client.objects.first().broker)
    assert (tick(), inbox.closed, Upload.objects.filter(kind="cash").count()) == ([], True, 1)


def test_a_refused_file_that_is_removed_no_longer_holds_the_day(inbox):
    folder = inbox.begin()
    (folder / "trades-2.csv").write_text("nonsense\n")
    assert "trades-2.csv" in tick()[0]
    (folder / "trades-2.csv").unlink()
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_every_stray_is_named_on_today_in_health_and_in_a_message_and_to_whoever_closes_by_hand(inbox):
    folder, strays = inbox.begin(), ["cash.csv.bak", "cash (1).csv", "cash.csv.gz", "late/trades.csv", "done"]
    (folder / "late").mkdir()
    for name in strays:
        (folder / name).touch()
    tick()
    by_hand = refusal(closing.start, TradingDay.objects.get(), inbox.operator)
    told = " ".join(Outgoing.objects.filter(user=inbox.operator).values_list("text", flat=True))
    for text in (on_today(), by_hand, told):
        assert [name for name in strays if name not in text] == []
    assert ([check.figures for check in health.clock()], inbox.closed) == ([{"number": 5}], False)


def test_a_pipe_or_a_name_that_is_not_utf8_is_a_stray(inbox):
    folder = inbox.begin()
    os.mkfifo(folder / "cash-2.csv")
    (folder / os.fsdecode(b"\xe4\xde\xcf.csv")).touch()
    assert [stop.partition(":")[0] for stop in tick()] == [f"{FIRST}/cash-2.csv", f"{FIRST}/???.csv"]


def test_a_file_sent_by_hand_counts_only_if_the_folder_has_none_of_its_kind(inbox):
    folder = inbox.begin()
    stray, day = hold(folder), TradingDay.objects.get()
    cash = (folder / "cash.csv").read_bytes()
    (folder / "cash.csv").unlink()
    receiving.receive("cash", cash, "bank.csv", inbox.operator, day=day)
    extra = (
        b"trade,traded_at,symbol,price,quantity,buyer,seller\n9,1403/07/01 12:00,GBME03C400,400000,3,A,C\n"
    )
    more = receiving.receive("trades", extra, "more.csv", inbox.operator, day=day)
    stray.unlink()
    [stop] = tick()
    assert "more.csv was sent by hand" in stop
    receiving.discard(more, inbox.operator)
    assert (tick(), figures()) == ([], base_figures(FIRST))


@pytest.mark.parametrize("change", ["stray", "ready gone", "folder gone"])
def test_a_day_that_was_whole_does_not_close_once_its_folder_has_changed(inbox, change):
    folder = inbox.begin()
    switches.turn(switches.DAYS, False, inbox.operator)
    tick()
    assert TradingDay.objects.get().ready_at
    if change == "stray":
        (folder / "trades.dat").touch()
    elif change == "ready gone":
        (folder / "ready").unlink()
    else:
        shutil.rmtree(folder)
    switches.turn(switches.DAYS, True, inbox.operator)
    tick()
    assert not inbox.closed


def test_a_close_that_waits_in_the_queue_is_called_off_by_a_new_file(inbox):
    folder = inbox.begin()
    ticking.tick()
    drain()
    ticking.tick()
    assert days.jobs_of(TradingDay.objects.get()).filter(kind=closing.CLOSE_JOB, state="queued").exists()
    (folder / "trades.dat").touch()
    ticking.tick()
    drain()
    assert not inbox.closed
    (folder / "trades.dat").unlink()
    assert (tick(), inbox.closed) == ([], True)


def test_a_discarded_day_waits_until_ready_is_written_again(inbox):
    stray = hold(folder := inbox.begin())
    days.discard(TradingDay.objects.get(), inbox.operator)
    stray.unlink()
    assert "This day was discarded" in tick()[0]
    (folder / "ready").write_text("again")
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_staff_can_require_a_sum_for_every_file(inbox, client):
    folder = inbox.begin()
    client.force_login(inbox.operator)
    client.post("/admin/settlement/switch/", {"inbox": "on", "days": "on", "sums": "on"})
    assert len(tick()) == 4
    (folder / "ready").write_text(sums(folder, "trades.csv", "cash.csv", "prices.csv"))
    assert tick() == [f"{FIRST}/holdings.csv: `ready` lists no sum for this file."]
    (folder / "ready").write_text(sums(folder, "trades.csv", "cash.csv", "prices.csv", "holdings.csv"))
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_file_that_is_not_listed_beside_a_listed_one_of_its_kind_stops_the_day(inbox):
    folder = inbox.begin()
    (folder / "ready").write_text(sums(folder, "trades.csv"))
    shutil.copy(folder / "trades.csv", folder / "trades-test.csv")
    assert tick() == [f"{FIRST}/trades-test.csv: `ready` lists no sum for this file."]


def test_a_statement_meets_a_call_as_it_arrives_and_not_once_it_is_removed(inbox):
    folder = inbox.begin(SECOND)
    (folder / "ready").unlink()
    (folder / "cash.csv").write_text("client,balance\nC,60000000\n")
    assert (tick(), Call.objects.get().state, inbox.closed) == ([], "met", False)
    (folder / "cash.csv").unlink()
    assert (tick(), Call.objects.get().state) == ([], "open")


def test_a_statement_keeps_its_time_when_it_is_renamed(inbox):
    with clock("1403/07/01 10:30"):
        (inbox.begin() / "ready").unlink()
        tick()
    (inbox.folder / "cash.csv").rename(inbox.folder / "cash-mellat.csv")
    with clock("1403/07/01 18:00"):
        tick()
    first, renamed = Upload.objects.filter(kind="cash").order_by("id")
    assert (first.state, renamed.state, renamed.received_at) == ("discarded", "accepted", first.received_at)


def test_what_a_figures_file_entered_goes_with_it(inbox):
    folder = inbox.begin()
    (folder / "figures.toml").write_text("coin-option-1403-07 = 5\n[close]\nGBAB03P400 = 7\n")
    stray, day = hold(folder), TradingDay.objects.get()
    priced = Delivery.objects.exclude(entered_price=None)
    assert (day.figures.count(), priced.count()) == (1, 1)
    (folder / "figures.toml").unlink()
    stray.unlink()
    assert (tick(), day.figures.count(), priced.count(), figures()) == ([], 0, 0, base_figures(FIRST))


def test_a_figures_file_past_its_limits_is_refused_by_name_and_parsed_once(inbox):
    (inbox.begin() / "figures.toml").write_text("a." * 25_000 + "a = 1")
    assert tick() == [f"{FIRST}/figures.toml: A dotted key has more than 16 parts."]
    with mock.patch.object(folders, "parse_toml") as parse:
        assert (len(tick()), parse.call_count) == (1, 0)


def test_a_file_that_changes_or_comes_after_the_close_is_named(inbox):
    folder = inbox.begin()
    tick()
    (folder / "cash.csv").write_text("client,balance\nA,1\n")
    (folder / "trades.dat").touch()
    assert [stop.partition(": This file came after")[0] for stop in tick()] == [
        f"{FIRST}/cash.csv",
        f"{FIRST}/trades.dat",
    ]


def test_a_folder_with_no_ready_is_named_once_it_holds_up_a_later_day(inbox):
    (inbox.begin() / "ready").unlink()
    assert tick() == []
    inbox.put(SECOND)
    assert tick() == [f"{FIRST}: Its folder in the inbox has no file named `ready` yet."]


def test_a_full_disk_is_named_by_its_folder(inbox, settings):
    inbox.begin()
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        [stop] = tick()
    assert stop == f"A folder cannot be used: {settings.TAHVIL_OUTGOING}/banks: No space left on device"
    assert tick() == []


def idle_cost():
    """The queries of a tick that finds nothing to do, and the files that it looks at."""
    for _ in range(2):
        assert tick() == []
    with CaptureQueriesContext(connection) as queries, mock.patch("os.stat", wraps=os.stat) as looks:
        assert not ticking.tick()
    return len(queries), looks.call_count


def test_an_idle_tick_costs_the_same_after_a_year(inbox):
    def add(numbers):
        for number in numbers:
            month, day = divmod(number, 28)
            (old := inbox.root / f"1402-{12 - month:02}-{28 - day:02}").mkdir()
            (old / "ready").touch()
            (inbox.root / f"confirmations/1403-60-1-banks ({number}).csv").write_text("failed\n")

    inbox.begin()
    switches.turn(switches.CONFIRMATIONS, True, inbox.operator)
    tick()
    (inbox.root / "confirmations").mkdir()
    add(range(25))
    early = idle_cost()
    add(range(25, 250))
    assert idle_cost() == early
