import io
import zipfile

from django.contrib.auth.models import User
from django.utils import timezone

from settlement.day import covered
from settlement.messages import to_clients
from settlement.models import Client, CoverRequest, Letter, PositionTransfer
from tahvil.backup import hold
from tahvil.outbox.models import Outgoing
from tahvil.printing import documents
from tests.settlement.portal.support import EXPECTED, GOLD, GOLD_CALL, GOLD_EXPIRY, System, play, texts
from tests.settlement.views.desk.support import sheets
from tests.support import drain

PERIOD = {"first": "1403/07/02", "last": "1403/07/04"}


def test_balances_positions_and_calls_are_the_books_and_the_brokers_own(begun):
    system, expected = System("002"), EXPECTED["1403/07/01"]["clients"]
    found = system.read("balances")["items"]
    assert {one["client"]: (one["balance"], one["required"]) for one in found} == {
        code: (expected[code]["balance"], expected[code]["required"]) for code in "CD"
    }
    assert [(one["asset"], one["held"]) for one in found[0]["holdings"]] == [(GOLD, 35)]
    held = system.read("positions", client="C")["items"]
    assert {one["symbol"]: one["position"] for one in held} == expected["C"]["positions"]
    assert system.read("positions", client="A")["count"] == 0
    call = next(one for one in system.read("margin-calls", state="open")["items"] if one["client"] == "C")
    assert (call["amount"], call["shortfall"], call["day"]) == (34_221_000, 34_221_000, "1403/07/01")
    assert call["close_out"][0]["side"] == "short"
    assert [one["client"] for one in System("001").read("margin-calls")["items"]] == []
    assert [(one["day"], one["clients"]) for one in system.read("days")["items"]] == [("1403/07/01", 2)]
    assert "Accounts" in sheets(system.get("/api/v1/days/1403-07-01/workbook"))


def test_a_block_that_is_sent_twice_counts_once(begun):
    system, block = System("002"), {"client": "C", "symbol": GOLD_CALL, "contracts": 5}
    first, second = system.send("covered-calls", **block), system.send("covered-calls", again=True, **block)
    assert (first.json(), first["Repeated"], second["Repeated"]) == (second.json(), "false", "true")
    system.send("covered-calls", **{**block, "contracts": 2, "release": True})
    assert {one["symbol"]: one["asked"] for one in system.read("covered-calls")["items"]}[GOLD_CALL] == 3
    for bad in ({"client": "A"}, {"contracts": 1.5}, {"contracts": 99}, {"relase": True}):
        assert system.send("covered-calls", **{**block, **bad}).status_code == 422
    assert system.post("/api/v1/covered-calls", block).status_code == 400  # a form, not JSON
    assert CoverRequest.objects.count() == 2


def test_a_transfer_is_asked_for_agreed_to_and_declined(begun, operator):
    Client.objects.filter(code__in="AD").update(national_id="0012345679")
    source, target = System("001"), System("002")
    lots = {"client": "A", "to_client": "D", "symbol": GOLD_CALL, "quantity": 3}
    asked = source.send("transfers/lots", **lots).json()
    assert source.send("transfers/lots", again=True, **lots).json() == asked
    assert source.send(f"transfers/{asked['id']}/agree").status_code == 422
    assert [target.send(f"transfers/{asked['id']}/agree").json()["state"] for _ in range(2)] == ["agreed"] * 2
    assert len(texts("waiting", "site", user=operator)) == 1
    whole = source.send("transfers/clients", client="B", to_broker="002").json()
    assert target.send(f"transfers/{whole['id']}/decline", reason="No").json()["answer"] == "No"
    assert [(one["to_client"], one["state"]) for one in target.read("transfers")["items"]] == [
        (None, "declined"),
        ("D", "agreed"),
    ]
    assert (PositionTransfer.objects.count(), len(texts("transfer", "site", broker="002"))) == (2, 4)


def test_a_repayment_that_is_sent_twice_counts_once(operator, approver):
    play(operator, approver, 3)
    system = System("001")
    answers = [system.send("repayments", again=again, client="B", amount=200) for again in (False, True)]
    assert [answer.json()["debt"] for answer in answers] == [22_000, 22_000]


def test_statements_and_an_expirys_archive(ended, monkeypatch):
    system = System("001")
    cash = system.read("statement", client="A", **PERIOD)["accounts"][0]
    days = [EXPECTED[day]["clients"]["A"]["balance"] for day in ("1403/07/01", "1403/07/04")]
    assert [cash["opening"], cash["lines"][-1]["balance"]] == days
    assert [one["client"] for one in system.read("statement", **PERIOD)["clients"]] == ["A", "B"]
    assert system.get("/api/v1/statement", {**PERIOD, "last": "soon"}).status_code == 422
    assert "Clients" in sheets(system.get("/api/v1/statement/workbook", PERIOD))
    assert system.send("statement/sign", **PERIOD).json() == system.send("statement/sign", **PERIOD).json()

    monkeypatch.setattr(documents, "read", lambda document: document.number.encode())
    assert system.send("archives").status_code == 422
    asked = system.send("archives", expiry=GOLD_EXPIRY)
    assert (asked.status_code, asked.json()["state"]) == (200, "packing")
    path = f"archives/{asked.json()['id']}"
    assert system.get(f"/api/v1/{path}/file").status_code == 422
    drain()
    assert system.read(path)["state"] == "ready"
    bundle = zipfile.ZipFile(io.BytesIO(b"".join(system.get(f"/api/v1/{path}/file").streaming_content)))
    own = Letter.objects.filter(broker__code="001", run__delivery__expiry__code=GOLD_EXPIRY)
    assert {bundle.read(name).decode() for name in bundle.namelist()[:-1]} == {
        one.document.number for one in own
    }


def test_the_feed_gives_each_event_once_even_one_that_commits_late(ended):
    system, seen, page = System("002"), [], {"cursor": "", "more": True}
    late = Outgoing.objects.on_the_site().get(kind="margin_call", client="C")
    Outgoing.objects.filter(pk=late.pk).delete()
    while page["more"]:
        page = system.read("events", cursor=page["cursor"], limit=4)
        seen += page["items"]
    assert len(seen) == Outgoing.objects.on_the_site().filter(broker="002").count()
    assert {one["client"] for one in seen} == {None, "C", "D"}
    assert {one["kind"] for one in seen} >= {"day_closed", "notice", "receipt", "expiry_news"}
    assert system.read("events", cursor=page["cursor"]) == {
        "items": [],
        "cursor": page["cursor"],
        "more": False,
    }
    late.save(force_insert=True)  # with an id below all that were read
    to_clients.overdue_calls("a day", {"A": 1, "C": 2})
    fresh = system.read("events", cursor=page["cursor"])["items"]
    assert [(one["kind"], one["facts"]["amount"]) for one in fresh] == [
        ("margin_call", 34_221_000),
        ("call_overdue", 2),
    ]


def test_after_a_restore_no_call_or_block_takes_a_lost_ones_id(operator, approver, english):
    restore = hold.begin(timezone.now())
    play(operator, approver, 1)
    system, floor = System("002"), restore.restored_at.timestamp()
    assert min(one["id"] for one in system.read("margin-calls")["items"]) > floor
    user = User.objects.get(username="broker-002")
    assert covered.request(user.desk.broker, user, "C", GOLD_CALL, 1).pk > floor
