"""The broker's home, expiry and clients pages."""

import io
import zipfile

import pytest
from django.test import Client as Browser
from lxml import html

from settlement.models import Acknowledgement, Client, Letter
from tahvil.trail.models import Record
from tests.settlement.support import client_user, clock
from tests.settlement.views.desk.support import EXPIRY, REQUESTS, send, sheets, signed_in, words
from tests.support import drain

PAGES = ["/desk/", EXPIRY, REQUESTS, "/desk/clients/"]


def test_the_desk_is_for_brokers_alone(small, first, operator):
    staff, client = signed_in(operator), signed_in(client_user("A"))
    for page in PAGES:
        assert first.get(page).status_code == 200
        assert staff.get(page).status_code == client.get(page).status_code == 403
        assert Browser().get(page).url.startswith("/sign-in/")
    assert first.get("/").url == "/desk/"
    assert first.get("/desk/expiries/none/").status_code == 404


def test_home_says_what_is_due_and_when(small, first):
    with clock("1402/08/21 15:05"):
        response = first.get("/desk/")
    assert "You have not sent a positions file yet" in words(response)
    assert "1402/08/21 at 15:15" in words(response)
    assert b'data-seconds="600"' in response.content
    send(first, "positions", "client\nA")
    assert "Your last positions file was refused" in words(first.get("/desk/"))
    small.file_first_day()
    assert "Your positions file is accepted" in words(first.get("/desk/"))
    small.close().confirm_figures().issue_notices()
    assert "you have not acknowledged them" in words(first.get("/desk/"))
    small.to_the_end()
    assert "−812,040,400" in words(first.get("/desk/"))
    assert sheets(first.get("/desk/?export"))["Results"][1][2:5] == [2, 0, -812_040_400]


def test_a_preview_is_never_shown(small, first):
    small.file_first_day().close()
    assert small.delivery.preview
    assert "Net cash" not in words(first.get(EXPIRY))
    assert len(sheets(first.get(EXPIRY + "?export=results"))["Matches"]) == 1
    small.confirm_figures().issue_notices()
    noticed = sheets(first.get(EXPIRY + "?export=results"))
    small.file_second_day()  # B pays for its second coin, but only the new preview knows
    assert sheets(first.get(EXPIRY + "?export=results")) == noticed
    assert "560,809,200" not in words(first.get(EXPIRY))


def test_a_broker_gets_its_own_results_and_no_counterparty(small, first, second):
    small.to_the_end()
    page = words(first.get(EXPIRY))
    assert "−251,231,200" in page
    assert "Broker's statement" in page
    assert [name for name in "ABCDE" if f"نمونه {name}" in page] == ["A", "B"]
    exported = sheets(first.get(EXPIRY + "?export=results"))
    assert {row[0] for rows in exported.values() for row in rows[1:]} == {"A", "B"}
    assert sum(row[-1] for row in exported["Matches"][1:]) == -251_231_200 - 560_809_200
    assert "نمونه A" not in words(first.get(EXPIRY + "?q=B"))
    links = html.fromstring(first.get(EXPIRY).content).xpath("//a[starts-with(@href, '/letters/')]/@href")
    assert sorted(links) == sorted(
        one.get_absolute_url() for one in Letter.objects.filter(broker__code="001")
    )
    assert second.get(links[0]).status_code == 404


def test_notices_are_acknowledged_once(small, first):
    assert "no notices to acknowledge" in words(first.post(EXPIRY, {"acknowledge": ""}, follow=True))
    small.to_notices()
    for _ in range(2):
        assert "You acknowledged the notices" in words(first.post(EXPIRY, {"acknowledge": ""}, follow=True))
    assert Acknowledgement.objects.get().broker.code == "001"


def test_all_letters_come_as_one_zip(small, first):
    small.to_notices()
    assert "still being printed" in words(first.get(EXPIRY + "?export=letters", follow=True))
    drain(printing=True)
    bundle = zipfile.ZipFile(io.BytesIO(b"".join(first.get(EXPIRY + "?export=letters").streaming_content)))
    assert len(bundle.namelist()) == 3
    assert all(bundle.read(name).startswith(b"%PDF") for name in bundle.namelist())
    assert Record.objects.filter(action="Downloaded", actor="broker-001").count() == 1


@pytest.mark.parametrize(
    ("sought", "found"), [("", "AB"), ("b", "B"), ("نمو۰۰۰۰۱", "A"), ("مشتري", "AB"), ("C", "")]
)
def test_a_broker_searches_its_own_clients(first, sought, found):
    page = words(first.get("/desk/clients/", {"q": sought}))
    assert "".join(name for name in "ABCDE" if f"نمونه {name}" in page) == found


def test_the_exported_clients_can_be_sent_back_and_text_stays_text(first):
    send(first, "clients", 'client,name\n007,"=HYPERLINK(1)<b>"', "/desk/clients/")
    assert b"&lt;b&gt;" in first.get("/desk/clients/").content
    exported = first.get("/desk/clients/?export")
    assert sheets(exported)["clients"][1][:3] == ["001", "007", "=HYPERLINK(1)<b>"]
    again = send(first, "clients", exported.content, "/desk/clients/")
    assert (again.state, again.changes) == ("accepted", {"added": 0, "changed": {}})


def test_a_broker_opens_and_invites_only_its_own_clients(small, first, second):
    small.to_the_end()
    page = f"/desk/clients/{Client.objects.get(code='A').pk}/"
    assert "251,231,200" in words(first.get(page))
    assert second.get(page).status_code == second.post(page).status_code == 404
    [link] = html.fromstring(first.post(page).content).xpath("//input[@id='link']/@value")
    visitor = Browser()
    assert "251,231,200" in words(visitor.post(link, follow=True))
    assert "My deliveries" in words(visitor.get("/me/"))
