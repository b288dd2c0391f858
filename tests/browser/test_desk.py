import pytest
from playwright.sync_api import expect

from settlement.models import Client
from tests.settlement.support import broker_user, clock
from tests.settlement.views.desk.support import EXPIRY, REQUESTS

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def choose(page, selector, name, data):
    page.set_input_files(selector, {"name": name, "mimeType": "text/csv", "buffer": data})


def test_a_refused_file_is_mended_and_a_shortfall_disappears(visit, walk, operator):
    small = walk().open().register_clients()
    small.expiry.practice = True
    small.expiry.save()
    for kind in ("holdings", "cash", "prices"):
        small.send(kind, small.folder.content(kind))
    good = small.by_broker("positions")["001"]

    broker = visit(broker_user("001"))
    broker.get_by_role("link", name="Files and results").click()
    choose(broker, "#send-positions [type=file]", "positions.csv", good.replace(b"long,3", b"long,3.5"))
    broker.get_by_role("button", name="Send positions").click()
    expect(broker.get_by_role("row", name="3 quantity “3.5” is a fraction")).to_be_visible()
    with broker.expect_download() as copy:
        broker.get_by_role("link", name="Download the file with these messages").click()
    assert copy.value.suggested_filename == "positions-messages.xlsx"
    choose(broker, "[type=file]", "positions.csv", good)
    broker.get_by_role("button", name="Send the mended file").click()
    expect(broker.get_by_text("The whole file is accepted.")).to_be_visible()

    broker.get_by_role("link", name="Back to the expiry").click()
    broker.get_by_role("link", name="Default forecast").click()
    lapsing = broker.locator("#lapses").get_by_role("row", name="GCAB02C28000")
    expect(lapsing).to_contain_text("27,000,000")
    lapsing.get_by_role("link", name="Record the request").click()
    position = broker.locator("#page").get_by_role("row", name="GCAB02C28000")
    position.get_by_label("Contracts").fill("۲")
    position.get_by_role("button", name="Record the request").click()
    broker.get_by_role("link", name="Default forecast").click()
    expect(broker.get_by_text("Bring 260,809,200 rials more")).to_be_visible()

    broker.goto(f"/desk/clients/{Client.objects.get(code='B').pk}/")
    broker.get_by_role("button", name="Issue a sign-in link").click()
    client = visit(width=390)
    client.goto(broker.input_value("#link"))
    client.click("main button.primary")
    expect(client.get_by_text("As things stand, you would default.")).to_be_visible()

    staff = visit(operator)
    staff.goto(f"/admin/settlement/upload/send/?delivery={small.delivery.pk}&kind=cash")
    choose(staff, "[type=file]", "cash.csv", b"client,balance\nB,560000000")
    staff.get_by_role("button", name="Send the file").click()
    expect(staff.get_by_text("The whole file is accepted.")).to_be_visible()

    broker.goto(EXPIRY)
    broker.get_by_role("link", name="See who, and what to bring").click()
    expect(broker.get_by_text("On these figures no client would default.")).to_be_visible()
    client.reload()
    expect(client.get_by_text("you would default")).to_have_count(0)


def test_the_countdown_goes_by_the_servers_clock(visit, walk):
    walk().open()
    with clock("1402/08/21 15:05"):
        broker = visit(broker_user("001"))
        broker.clock.install(time=0)  # this computer thinks it is 1970
        broker.goto(REQUESTS)
    expect(broker.get_by_role("timer")).to_contain_text("00:09:5")
    expect(broker.get_by_text("The deadline has passed")).to_be_hidden()
    broker.clock.fast_forward("10:02")
    expect(broker.get_by_text("The deadline has passed")).to_be_visible()


def test_the_apis_reference_draws_itself_from_our_own_files(visit, live_server):
    page, asked, blocked = visit(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda said: "Content Security Policy" in said.text and blocked.append(said.text))
    page.goto("/api/v1/docs")
    page.get_by_text("Send Requests").click()
    expect(page.get_by_text("A retry repeats it unchanged").first).to_be_visible()
    assert not blocked
    assert all(address.startswith((live_server.url, "data:")) for address in asked)
