"""Each form does what its button says, and a file is told all that the form would be."""

import pytest
from lxml import html

from settlement.api.models import Token
from settlement.book import transfers
from settlement.expiry import reconciliation, steps
from settlement.models import Client, PositionTransfer, Upload, WaitingDetail
from tests.settlement.book.conftest import house  # noqa: F401
from tests.settlement.book.support import BAR_CALL, date, fresh
from tests.settlement.portal.support import System
from tests.settlement.support import broker_user, clock
from tests.settlement.views.desk.support import EXPIRY, LOTS, page_of, send, signed_in, words
from tests.support import drain

DETAILS = {
    "shareholder_code": "نمو12345",
    "national_id": "0012345679",
    "vat_registered": True,
    "transfer_barred": True,
    "email": "a@client.invalid",
    "iban": "IR062960000000100324200001",
}
TEMPLATE = "client,name,mobile," + ",".join(DETAILS) + "\n"


def test_the_archive_button_has_a_form_of_its_own(walk, english):
    walk().to_notices()
    drain()
    page = html.fromstring(signed_in(broker_user("001")).get(EXPIRY).text)
    [button] = page.xpath("//button[@name='expiry']")
    assert [form.get("action") for form in button.iterancestors("form")] == ["/desk/archives/"]


def test_enter_in_the_reason_declines_a_transfer(first, second):
    transfers.ask_to_move(first.user.desk.broker, first.user, "A", "002")
    [form] = html.fromstring(second.get("/desk/transfers/").text).xpath("//form[.//input[@name='answer']]")
    pressed = form.xpath(".//button")[0]
    second.post("/desk/transfers/", {**form.fields, "answer": "Unknown to us", pressed.get("name", ""): ""})
    assert PositionTransfer.objects.get().state == "declined"


def test_reloading_a_new_tokens_page_makes_no_second_one(first):
    assert "Copy the token now" in words(first.post("/desk/tokens/", {"name": "Back office"}))
    assert "There is a token named" in words(first.post("/desk/tokens/", {"name": "Back office"}))
    assert Token.objects.count() == 1


def test_an_empty_cell_in_a_clients_file_erases_nothing(first):
    client = Client.objects.filter(code="A")
    client.update(**DETAILS)
    WaitingDetail.objects.create(client=client.get(), field="iban", value="IR820540102680020817909002")
    upload = send(first, "clients", f"{TEMPLATE}A,Ava,09121112233,,,,,,\nN,New,,,,,,,\n", "/desk/clients/")
    assert client.values("mobile", *DETAILS).get() == {"mobile": "09121112233", **DETAILS}
    assert WaitingDetail.objects.count() == 1
    assert "No shareholder code for N." in words(first.get(page_of(upload)))
    send(first, "clients", f"{TEMPLATE}A,Ava,,,,no,no,,\n", "/desk/clients/")
    assert client.values_list("mobile", "vat_registered", "transfer_barred").get() == (
        "09121112233",
        False,
        False,
    )


def test_a_file_with_no_shareholder_column_names_only_those_who_have_none(first):
    Client.objects.filter(code="B").update(shareholder_code="")
    upload = send(first, "clients", "client,name\nA,Ava\nB,Babak\n", "/desk/clients/")
    assert "No shareholder code for B." in words(first.get(page_of(upload)))


@pytest.fixture
def cleared(house):  # noqa: F811
    """A holds 6 calls, by the book. Gives the expiry and its page."""
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 6, "A", "W"), cash=[("A", 10**10), ("W", 10**10)])
    return delivery, f"/desk/expiries/{delivery.expiry.code}/"


def test_a_positions_file_that_holds_up_the_notices_says_so_and_can_be_mended(house, cleared):  # noqa: F811
    delivery, address = cleared
    system = System("001")
    desk, lot = signed_in(system.user), f"{LOTS}A,{BAR_CALL},long,%s,{date(1)} 10:30\n"
    wrong = send(desk, "positions", lot % 7, address)
    for page in ("/desk/", address, page_of(wrong)):
        answer = desk.get(page)
        assert "the whole market's notices wait for it. Differences: 1" in words(answer)
        assert "is accepted" not in words(answer)
    assert system.read(f"uploads/{wrong.pk}")["differences"] == 1
    assert "Differs from the book" in words(signed_in(house.operator).get(delivery.get_absolute_url()))
    steps.close_intake(delivery, house.operator)
    drain()
    assert system.read(f"expiries/{delivery.expiry.code}")["takes"] == ["positions"]
    assert "Send positions" not in words(signed_in(broker_user("003")).get(address))
    assert "Send positions" in words(desk.get(address))
    right = send(desk, "positions", lot % 6, address)
    assert (right.state, fresh(wrong).state) == (Upload.State.ACCEPTED, Upload.State.REPLACED)
    assert not reconciliation.report(fresh(delivery)).unresolved
    assert "Send positions" not in words(desk.get(address))
    house.notices(delivery)


def test_a_requests_file_gets_the_forms_warnings(cleared):
    with clock("1403/07/01 10:00"):
        desk = signed_in(broker_user("001"))
        upload = send(
            desk, "requests", f"client,symbol,quantity\nA,{BAR_CALL},30\nB,{BAR_CALL},7\n", cleared[1]
        )
        page = words(desk.get(page_of(upload)))
        assert f"Client A has 6 in {BAR_CALL}, so the request will be cut to that." in page
        assert f"gives client B nothing in {BAR_CALL}" in page
        assert "Contracts 37 Of those, contracts that count 6" in words(desk.get(cleared[1]))
