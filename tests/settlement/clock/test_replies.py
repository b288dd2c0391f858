"""A confirmation fails exactly the lines that it means, or is refused."""

import pytest

from settlement.book import confirmation_files, confirmations
from settlement.models import Batch
from tahvil.tables.writer import to_xlsx
from tests.settlement.clock.support import tick
from tests.support import refusal

NAME = "1403-60-1-banks.csv"


@pytest.fixture
def replies(inbox):
    """The folder of confirmations, with one batch of ten lines out."""
    inbox.begin()
    confirmations.switch(True, inbox.operator)
    tick()
    (folder := inbox.root / "confirmations").mkdir()
    return folder


def failed():
    """None if the batch is not confirmed."""
    batch = Batch.objects.get(number="1403/60/1")
    return batch.confirmed_at and list(batch.lines.filter(state="failed").values_list("number", flat=True))


def test_the_usual_ways_to_list_failures_are_read(replies):
    for data, lines in [
        (b"failed\n", set()),
        (b"failed\r\n0\r\n0\r\n", set()),
        (b"failed\n2\n\n03\n", {2, 3}),
        (b"failed\n2 3\n", {2, 3}),
        (b"failed\n2.0\n10.0\n", {2, 10}),
        ("دستور ناموفق\n۲\n۳\n".encode("utf-16"), {2, 3}),
        (b"batch,failed,reason\n1403/60/1,2,no funds\n", {2}),
        (to_xlsx({"reply": [["failed"], [2], [10]]}), {2, 10}),
    ]:
        assert confirmation_files.read(NAME, data).failed == lines, data


def test_what_may_mean_other_lines_is_refused(inbox, replies):
    for data in [
        b"",
        b"2\n3\n",
        b"failed\n0\n1\n0\n",
        b"failed\n1\n1\n",
        b"failed\n2-4\n",
        b"failed\n2.3\n",
        b"failed\n-2\n",
        b"failed\nall\n",
        b"failed\n11\n",
        b"line,failed\n2,1\n",
        b"line,failed\n2,\n3,\n",
        b"failed,status\n2,failed\n3,ok\n",
        b"failed,reason\n,the whole batch\n",
        b"failed\n2\nand also 3\n",
        b"batch,failed\n1403/60/2,2\n",
        to_xlsx({"one": [["failed"], [2]], "two": [["also"], [3]]}),
    ]:
        assert refusal(confirmation_files.take, NAME, data, inbox.operator), data
    for name in ("1403-60-1-banks-part1.csv", "1403-60-1-2-banks.csv", "1403-60-11-banks.csv"):
        assert refusal(confirmation_files.take, name, b"failed\n", inbox.operator), name
    assert failed() is None


def test_two_files_that_differ_confirm_nothing_until_one_goes(replies):
    (replies / NAME).write_text("failed\n2\n")
    (replies / "1403-60-1-banks (1).csv").write_text("failed\n3\n")
    assert (["Keep one" in stop for stop in tick()], failed()) == ([True, True], None)
    (replies / NAME).unlink()
    assert (tick(), failed()) == ([], [3])


def test_a_later_file_is_passed_over_if_it_agrees_and_named_if_it_does_not(replies):
    (replies / NAME).write_text("failed\n2\n")
    (replies / "1403-60-1-banks - Copy.csv").write_text("failed\r\n2\r\n")
    assert (tick(), tick(), failed()) == ([], [], [2])
    (replies / NAME).write_text("failed\n2\n3\n")
    [stop] = tick()
    assert (stop.startswith(f"confirmations/{NAME}: "), failed()) == (True, [2])


def test_a_file_in_a_subfolder_is_named_and_a_half_written_one_is_awaited(replies):
    (replies / "banks").mkdir()
    (replies / "banks" / NAME).write_text("failed\n2\n")
    assert (f"confirmations/banks/{NAME}" in tick()[0], failed()) == (True, None)
    (replies / "banks" / NAME).rename(replies / NAME)
    (replies / f"{NAME}.part").write_text("failed\n2\n3\n")
    assert (tick(), failed()) == ([], None)
    (replies / f"{NAME}.part").rename(replies / NAME)
    assert (tick(), failed()) == ([], [2, 3])
