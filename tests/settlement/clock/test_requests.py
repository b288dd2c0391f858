"""A row of requests keeps the time at which it first came."""

import pytest

from settlement.expiry import requests
from settlement.models import Broker, Delivery, RequestRow
from tahvil.persian.dates import format_moment
from tests.settlement.clock.support import SECOND, tick
from tests.settlement.support import clock

CALL = "GBME03C400"


@pytest.fixture
def write(inbox):
    """`write("14:00", A=20)` writes a requests file on the last trading day, and ticks."""
    folder = inbox.begin(SECOND)
    (folder / "ready").unlink()
    (folder / "requests.csv").unlink()

    def written(at, *rows, name="requests.csv"):
        lines = "".join(f"{row[0]},{CALL},{row[1:]}\n" for row in rows)
        (folder / name).write_text(f"client,symbol,quantity\n{lines}")
        with clock(f"1403/07/02 {at}"):
            return tick()

    return written


def on_record():
    rows = RequestRow.objects.order_by("submitted_at", "client")
    return [f"{format_moment(row.submitted_at)[11:16]} {row.client}{row.quantity}" for row in rows]


def test_an_appended_row_revives_no_request_that_the_broker_has_withdrawn(inbox, write):
    write("14:00", "A20")
    with clock("1403/07/02 14:30"):
        delivery = Delivery.objects.get(expiry__series__symbol=CALL)
        requests.enter(delivery, Broker.objects.get(code="001"), inbox.operator, [("A", CALL, 0)], "by phone")
    write("14:45", "A20", "B5")
    assert on_record() == ["14:00 A20", "14:30 A0", "14:45 B5"]


@pytest.mark.parametrize(
    ("versions", "times"),
    [
        ([["A20"], ["A10"], ["A20"]], ["14:00 A20", "14:01 A10", "14:02 A20"]),
        ([["A20"], ["A20", "A0"], ["A20", "A0", "A20"]], ["14:00 A20", "14:01 A0", "14:02 A20"]),
        ([["A20", "B5"], ["A20"], ["B5", "A20"]], ["14:00 A20", "14:00 B5"]),  # cut short, and sent again
        ([["A20", "Z1"], ["A20", "B5"]], ["14:00 A20", "14:01 B5"]),  # refused, and mended
    ],
)
def test_only_what_is_new_in_a_version_counts_from_that_version(write, versions, times):
    for minute, rows in enumerate(versions):
        write(f"14:{minute:02}", *rows)
    assert on_record() == times


@pytest.mark.parametrize(
    ("files", "times"),
    [
        ([["A20"], ["A20", "B5"]], ["14:00 A20", "14:01 B5"]),
        ([["A5"], ["A10"], ["A5", "A10", "A20"]], ["14:00 A5", "14:01 A10", "14:02 A20"]),
        ([["A20"], ["A0"], ["B5", "A20"]], ["14:00 A20", "14:01 A0", "14:02 A20", "14:02 B5"]),
        ([["A20"], ["A0"], ["A20"]], ["14:00 A20", "14:01 A0"]),  # a copy of the first
    ],
)
def test_a_row_keeps_its_time_in_a_file_with_another_name(write, files, times):
    for minute, rows in enumerate(files):
        write(f"14:{minute:02}", *rows, name=f"requests-{minute}.csv")
    assert on_record() == times


def test_a_request_that_has_gone_from_the_folder_holds_the_day_until_it_is_withdrawn(inbox, write):
    write("14:00", "A20", "B5")
    (inbox.folder / "ready").touch()
    [stop] = write("14:10", "A20")
    assert stop.startswith(f"{SECOND}/requests.csv: The request of B for 5 of {CALL} has gone")
    assert (write("14:20", "A20", "B0"), inbox.closed) == ([], True)
