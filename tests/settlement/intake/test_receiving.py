"""Taking files in: whole or not at all, from the moment they arrive, and each broker for itself."""

from collections import Counter
from unittest import mock

import pytest

from settlement.expiry import broker_positions, requests, sources, steps
from settlement.intake import changes, expiry_files, originals, receiving
from settlement.models import Broker, Client, LotRow, RequestRow, Upload
from settlement.rules.values import Lot
from tahvil.jobs.queue import jobs_of, run_job
from tahvil.message import Problem
from tahvil.persian.dates import parse_moment
from tahvil.trail.models import Record
from tests.settlement.support import broker_user, clock
from tests.support import drain, refusal

LOTS = "client,symbol,side,quantity,opened_at\n"
A_LOT = "A,GCAB02C27000,long,2,1402/06/20 10:30\n"
B_LOT = "B,GCAB02C28000,long,3,1402/07/01 11:00\n"
ASKS = "client,symbol,quantity,submitted_at\n"


@pytest.fixture
def small(walk):
    return walk().open().register_clients()


@pytest.fixture
def desk(small):
    return broker_user("001")


@pytest.fixture
def send(small, desk):
    """A file from broker 001, at a time on the last trading day."""

    def send(kind, text, at="14:00", user=desk, wait=True, **options):
        with clock(f"1402/08/21 {at}"):
            upload = receiving.receive(
                kind, text.encode(), "f.csv", user, small.delivery, desk.desk.broker, **options
            )
        if wait:
            drain()
            upload.refresh_from_db()
        return upload

    return send


def problems(upload):
    return [Problem.from_json(problem) for problem in upload.problems]


def lots(small):
    return sorted((lot.client, lot.quantity) for lot in sources.current(small.delivery).inputs().lots)


def stands(small):
    found = broker_positions.requests_that_stand(small.delivery, sources.deadlines(small.delivery).requests)
    return {client: request.quantity for (client, _), request in found.items()}


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("positions", LOTS + A_LOT + B_LOT.replace(",3,", ",-3,")),
        ("requests", ASKS + "A,GCAB02C27000,2,\nB,GCAB02C28000,many,"),
        ("clients", "client,name\nF,New\nA,Renamed\nG,"),
    ],
)
def test_one_bad_row_keeps_out_the_whole_file(send, kind, text):
    before = list(Client.objects.values())
    assert send(kind, text).state == "refused"
    assert not LotRow.objects.exists()
    assert not RequestRow.objects.exists()
    assert list(Client.objects.values()) == before


def test_every_problem_has_its_row_and_column(send):
    rows = "Z,GCAB02C27000,long,1.5,1402/06/20 10:30\n\nA,GBAZ02C280,up,1,1402/07/31 10:00\n"
    upload = send("positions", LOTS + A_LOT + rows + "B,GCAB02C28000,long,1,1402/08/21 14:00:01")
    assert sorted((problem.row, problem.column) for problem in problems(upload)) == [
        (3, "client"),
        (3, "quantity"),
        (5, "opened_at"),
        (5, "side"),
        (5, "symbol"),
        (6, "opened_at"),
    ]
    assert "in the future" in str(problems(upload)[-1])


def test_the_original_is_kept_even_when_refused(send):
    upload = send("positions", "\x00not a table")
    assert (upload.state, originals.read(upload.sha256)) == ("refused", b"\x00not a table")
    assert Record.objects.filter(action="Uploaded").order_by("number").last().after["sha256"] == upload.sha256


def test_a_new_positions_file_counts_only_once_confirmed(small, send, desk):
    old, new = send("positions", LOTS + A_LOT), send("positions", LOTS + B_LOT)
    assert (new.state, new.replaces, new.changes["count"], lots(small)) == ("pending", old, 2, [("A", 2)])
    assert "await confirmation" in refusal(steps.close_intake, small.delivery, small.operator)
    for _ in range(2):
        receiving.confirm(new, desk)
    old.refresh_from_db()
    assert (old.state, lots(small)) == ("replaced", [("B", 3)])
    assert Record.objects.filter(action="Confirmed a replacement").count() == 1


def test_a_refused_or_discarded_file_leaves_the_earlier_one(small, send, desk):
    send("positions", LOTS + A_LOT)
    send("positions", LOTS + "A")
    overtaken, last = send("positions", LOTS + B_LOT), send("positions", LOTS)
    assert "does not await" in refusal(receiving.confirm, overtaken, desk)
    receiving.discard(last, desk)
    assert lots(small) == [("A", 2)]


@pytest.mark.parametrize(
    ("after", "retimed"),
    [
        ({"10:00": 2, "11:00": 3, "12:00": 1}, 0),  # a new lot
        ({"11:00": 2}, 0),  # the oldest were closed
        ({"09:00": 2, "11:00": 3}, 1),
        ({"10:00": 2, "12:00": 3}, 1),
        ({"10:00": 3, "11:00": 3}, 1),  # a contract put at the head of the line
        ({"10:00": 2}, 1),  # the newest closed first
    ],
)
def test_a_change_that_trading_cannot_explain_is_flagged(after, retimed):
    def held(times):
        return [
            Lot("A", "S", "short", count, parse_moment(f"1402/07/01 {at}")) for at, count in times.items()
        ]

    assert changes.compare(held({"10:00": 2, "11:00": 3}), held(after))["retimed"] == retimed


def test_changed_lot_times_are_on_the_upload_and_in_the_trail(send):
    send("positions", LOTS + A_LOT + B_LOT)
    upload = send("positions", LOTS + A_LOT + B_LOT.replace("07/01", "06/01"), confirmed=True)
    assert (upload.state, upload.retimed) == ("accepted", 1)
    assert Record.objects.filter(action="File checked").order_by("number").last().after["retimed"] == 1


def test_a_later_or_late_file_erases_no_request(small, send):
    send("requests", ASKS + "A,GCAB02C27000,2,\nB,GCAB02C28000,1,", "15:00")
    send("requests", ASKS + "B,GCAB02C28000,2,", "15:15:00")
    late = send("requests", ASKS + "A,GCAB02C27000,0,\nB,GCAB02C28000,3,", "15:15:01")
    assert stands(small) == {"A": 2, "B": 2}
    assert "2 of these requests came after the deadline" in str(Problem.from_json(late.notes[-1]))
    assert RequestRow.objects.count() == 5


def test_a_broker_cannot_backdate(small, send, desk):
    upload = send("requests", ASKS + "A,GCAB02C27000,2,1402/08/21 15:00", "15:20", reason="Trust me")
    assert RequestRow.objects.get().submitted_at == upload.received_at == parse_moment("1402/08/21 15:20")
    assert stands(small) == {}
    row = [("A", "GCAB02C27000", 2)]
    earlier = parse_moment("1402/08/21 15:00")
    assert "Only staff" in refusal(requests.enter, small.delivery, desk.desk.broker, desk, row, "", earlier)


def test_arrival_counts_however_long_the_queue(small, send):
    send("requests", ASKS + "A,GCAB02C27000,2,", "15:14:59", wait=False)
    with clock("1402/08/21 18:00"):
        assert "still being checked" in refusal(steps.close_intake, small.delivery, small.operator)
        drain()
    assert stands(small) == {"A": 2}


def test_files_are_taken_in_order_of_arrival_whichever_job_runs_first(small, send):
    send("clients", "client,name\nF,New", wait=False)
    send("positions", LOTS + A_LOT, wait=False)
    last = send("positions", LOTS + A_LOT.replace("A,", "F,"), wait=False, confirmed=True)
    run_job(jobs_of(last).get().pk)
    assert lots(small) == [("F", 2)]
    drain()
    assert (lots(small), LotRow.objects.count()) == ([("F", 2)], 2)


def test_a_check_that_crashes_stores_nothing_and_can_run_again(small, send):
    upload = send("positions", LOTS + A_LOT, wait=False)
    with mock.patch.object(expiry_files, "_replace", side_effect=OSError):
        run_job(jobs_of(upload).get().pk)
    assert not LotRow.objects.exists()
    drain()
    assert lots(small) == [("A", 2)]


def test_staff_file_for_a_broker_with_a_reason_and_may_give_the_time(small, send, operator):
    text = ASKS + "A,GCAB02C27000,2,1402/08/21 15:00"
    assert "Give the reason" in refusal(send, "requests", text, "15:20", operator, reason=" ")
    assert "in the future" in str(problems(send("requests", text, "14:59", operator, reason="By fax"))[0])
    send("requests", text, "15:20", operator, reason="By fax")
    assert (stands(small), RequestRow.objects.get().reason) == ({"A": 2}, "By fax")


def test_each_kind_of_file_has_its_sender_and_its_time(small, send):
    assert "Only staff" in refusal(send, "cash", "client,balance\nA,1")
    assert "still open" in refusal(small.send, "cash-2", b"client,balance\nA,1")
    small.file_first_day().close()
    for kind in ("positions", "requests"):
        assert "closed" in refusal(send, kind, LOTS)


def test_a_new_staff_file_replaces_the_whole_of_the_last(small):
    small.file_first_day().send("cash", b"client,balance\nA,7")
    drain()
    assert sources.current(small.delivery).inputs().cash == [("A", 7, 0)]


def test_another_brokers_client_looks_like_no_client(send):
    theirs, nobody = (
        str(problems(send("positions", LOTS + A_LOT.replace("A,", f"{code},", 1)))[0]) for code in "CZ"
    )
    assert theirs.replace("“C”", "“Z”") == nobody
    assert send("requests", ASKS + "C,GCAB02P30000,0,").state == "refused"
    assert send("positions", "broker," + LOTS + "002," + A_LOT).state == "refused"


def test_a_broker_cannot_take_or_change_anothers_client(send):
    [problem] = problems(send("clients", "client,name\nC,Mine now"))
    assert "002" not in str(problem)
    assert Client.objects.get(code="C").broker.code == "002"
    assert Client.objects.get(code="C").name != "Mine now"


def test_a_brokers_file_replaces_only_its_own(small, send):
    small.file_first_day()
    send("positions", LOTS, confirmed=True)
    assert set(Counter(client for client, _ in lots(small))) == {"C", "D", "E"}
    assert Upload.objects.get(kind="positions", broker=Broker.objects.get(code="002")).state == "accepted"


def test_a_broker_lifts_its_own_bar_but_not_one_that_staff_placed(walk):
    started = walk().register_clients()

    def barred_after(cell):
        file = f"client,name,transfer_barred\nA,a,{cell}\nB,b,{cell}".encode()
        started.send("clients", file, Client.objects.get(code="A").broker)
        drain()
        return list(Client.objects.filter(transfer_barred=True).values_list("code", flat=True))

    by_staff = Client.objects.get(code="A")
    by_staff.transfer_barred = True
    by_staff.save()
    assert (barred_after("yes"), barred_after("")) == (["A", "B"], ["A"])
