"""The book's pages, as staff and brokers use them."""

from io import BytesIO

from django.core.files.uploadedfile import SimpleUploadedFile
from python_calamine import CalamineWorkbook

from settlement.api_base import tokens
from settlement.book import switches
from settlement.demo.trading import GOLD
from settlement.expiry import reconciliation
from settlement.models import Batch, Call, Client, Closing, PositionTransfer, WaitingDetail
from tahvil.approvals.models import Proposal
from tests.settlement.book.support import BAR_CALL, fresh, has, outcomes
from tests.settlement.support import broker_user
from tests.support import drain


def see(client, address, data=None):
    response = client.get(address) if data is None else client.post(address, data, follow=True)
    assert response.status_code == 200
    drain()
    return response.content.decode()


def rows(response):
    return CalamineWorkbook.from_filelike(BytesIO(response.content)).get_sheet_by_index(0).to_python()[1:]


def traded(house, last=9):
    """A owes its broker 4,004,800, and W is called."""
    delivery = house.list(BAR_CALL, last)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("W", 1_004_800)], holdings=[("W", GOLD, 10)])
    return delivery


def test_a_broker_sees_its_own_debts_and_calls_and_records_a_repayment(house, client):
    traded(house)
    client.force_login(broker_user("001"))
    for address in ("/desk/accounts/", "/desk/calls/", "/desk/days/1403-07-01/"):
        page = see(client, address)
        assert ("4,004,800" in page, "&lt;i&gt;A" in page, "&lt;i&gt;W" in page) == (True, True, False)
    assert "is not known" in see(client, "/desk/accounts/", {"code": "W", "amount": "1"})
    see(client, "/desk/accounts/", {"code": "A", "amount": "۴٬۸۰۰"})
    assert rows(client.get("/desk/accounts/?export"))[0][2:] == [-4_000_000, 0, 0, 0, 4_000_000]
    client.force_login(broker_user("003"))
    assert "1 margin call is not met yet" in see(client, "/desk/")
    assert "Close-out list" in see(client, "/desk/calls/")
    assert [row[:4] for row in rows(client.get("/desk/calls/?export"))] == [["W", BAR_CALL, "Short", 9]]


def test_staff_load_a_statement_confirm_a_batch_and_answer_for_it(house, client):
    client.force_login(house.operator)
    see(client, "/admin/settlement/switch/", {switches.CONFIRMATIONS: "on", switches.DAYS: "on"})
    assert {name for name, on in switches.states().items() if on} == {switches.CONFIRMATIONS, switches.DAYS}
    traded(house)
    batch, statements = Batch.objects.get(), "/admin/settlement/balance/statements/"
    assert "7,800,000" in see(client, Call.objects.get(client__code="W").get_absolute_url())
    assert ["پرداخت کارگزار به‌جای مشتری", "001"] in [
        row[2:5:2] for row in rows(client.get(f"{batch.get_absolute_url()}?xlsx"))
    ]
    assert "Propose reopening it" in see(client, Closing.latest().day.get_absolute_url())
    see(
        client,
        statements,
        {"kind": "cash", "file": SimpleUploadedFile("cash.csv", b"client,balance\nW,5000000\n")},
    )
    assert "is not the number of a line" in see(client, batch.get_absolute_url(), {"failed": "all"})
    see(client, batch.get_absolute_url(), {"failed": ""})
    asked = client.get(statements).context["asked"]
    see(client, statements, {"statement": asked[0][0].pk, "batch": batch.pk, "included": "yes"})
    assert has("W").balance == 5_000_000
    assert "4,004,800" in see(client, "/admin/settlement/balance/?showing=debts")


def test_a_transfer_and_a_correction_go_from_page_to_page(house, client):
    traded(house)
    WaitingDetail.objects.create(client=Client.objects.get(code="C"), field="national_id", value="0012345679")
    Client.objects.filter(code="A").update(national_id="0012345679")
    client.force_login(house.operator)
    assert "&lt;i&gt;A" in see(client, WaitingDetail.objects.get().get_absolute_url())
    see(client, WaitingDetail.objects.get().get_absolute_url(), {"accept": ""})
    assert "&lt;i&gt;C" in see(client, "/admin/settlement/client/?several=person")
    giver = broker_user("001")
    client.force_login(giver)
    see(
        client,
        "/desk/transfers/",
        {"lots": "", "lots-code": "A", "lots-target": "C", "lots-symbol": BAR_CALL, "lots-quantity": 4},
    )
    transfer = PositionTransfer.objects.get()
    client.force_login(broker_user("003"))
    assert client.post("/desk/transfers/", {"transfer": transfer.pk, "answer": "no"}).status_code == 404
    client.force_login(broker_user("002"))
    assert "1 transfer waits for your answer" in see(client, "/desk/")
    assert "Awaiting staff" in see(client, "/desk/transfers/", {"transfer": transfer.pk, "agree": ""})
    client.force_login(house.operator)
    assert "1 transfer waits for staff" in see(client, "/admin/")
    see(client, transfer.get_absolute_url(), {"approve": ""})
    assert "100,000" in see(
        client, "/admin/settlement/correction/new/", {"number": "1", "price": "410,000", "reason": "a typo"}
    )
    client.force_login(house.approver)
    assert "100,120" in see(client, Proposal.objects.get().get_absolute_url())  # what A's broker will advance
    see(client, Proposal.objects.get().get_absolute_url(), {"approve": ""})
    client.force_login(giver)
    assert "Correction of trade 1" in see(client, "/desk/transfers/")
    house.day(2)
    assert [(has(code).positions[0].position, has(code).debt) for code in "AC"] == [(6, 4_104_920), (4, 0)]


def test_an_expiry_is_settled_from_the_book_on_its_pages_with_no_upload(house, client):
    delivery = traded(house, last=2)
    desk, page = f"/desk/expiries/{delivery.expiry.code}/", delivery.get_absolute_url()
    house.ask(delivery, ("A", BAR_CALL, 10))
    client.force_login(broker_user("001"))
    assert [row[1:5] for row in rows(client.get(f"{desk}?export=lots"))] == [["A", BAR_CALL, "Long", 10]]
    assert "44,066,400" in see(client, f"{desk}forecast/")
    seen = see(client, desk).partition('name="lots" value="')[2].partition('"')[0]
    assert "have changed" in see(client, desk, {"lots": "an older page"})
    see(client, desk, {"lots": seen})
    writer = broker_user("003")
    api = {
        "headers": {"Authorization": f"Bearer {tokens.make_for_broker(writer.desk.broker, writer, 'key')}"}
    }
    assert (
        client.get(f"/api/v1/expiries/{delivery.expiry.code}/lots", **api).json()["items"][0]["client"] == "W"
    )
    assert client.post(f"/api/v1/expiries/{delivery.expiry.code}/lots/confirm", **api).json() == {"lots": 1}
    assert (
        reconciliation.report(fresh(delivery)).unfiled,
        len(reconciliation.report(fresh(delivery)).confirmations),
    ) == ([], 2)

    statements = {"cash": [("A", 10**9)], "holdings": [("W", GOLD, 10)]}
    house.day(2, **statements)
    client.force_login(house.operator)
    see(client, page, {"step": "close"})
    assert "No cash statement" not in see(client, page)
    see(client, page, {"step": "notices", "run": fresh(delivery).preview_id})
    for on, said in ((True, "the allocation runs by itself"), (False, "run the allocation on the book")):
        switches.turn(switches.JUDGING, on, None)
        assert said in see(client, page)
    house.day(3, **statements)
    see(client, page, {"step": "allocate"})
    see(client, page, {"step": "propose", "run": fresh(delivery).preview_id})
    house.approve(Proposal.objects.get())
    assert outcomes(delivery) == {"delivered": 10}
    assert Batch.objects.first().get_absolute_url() in see(client, page)


def test_lots_that_no_broker_confirmed_wait_for_nothing_once_notices_are_out(house, client):
    delivery = traded(house, last=1)
    client.force_login(house.operator)
    assert "Not confirmed yet" in see(client, delivery.get_absolute_url())
    house.notices(delivery)
    assert "Not confirmed yet" not in see(client, delivery.get_absolute_url())
