import re
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.test import Client as Browser
from django.test.utils import CaptureQueriesContext

from settlement.book import clients
from settlement.demo.contacts import open_to_clients
from settlement.intake import receiving
from settlement.models import Broker, Client
from settlement.portal import codes
from settlement.portal.models import CodeRequest
from tahvil.access import roles
from tahvil.outbox.models import Outgoing
from tests.settlement.support import broker_user
from tests.support import drain, refusal, staff

PERSON, STRANGER = "0012345679", "1234567891"
OWN, OTHER = "09120000001", "09120000002"
pytestmark = pytest.mark.usefixtures("english")


@pytest.fixture
def people(sms):
    """One person with three brokers, of which the last has filed another number."""
    for code, mobile in (("A", OWN), ("B", OWN), ("X", OTHER)):
        broker = Broker.objects.create(code=code.lower(), name=f"broker {code}")
        Client.objects.create(
            code=code, broker=broker, name=f"name-{code}", national_id=PERSON, mobile=mobile
        )
    return Client.objects.in_bulk(field_name="code")


def ask(browser, national_id=PERSON, **meta):
    page = browser.post("/sign-in/client/", {"national_id": national_id}, follow=True, **meta)
    drain()
    return page


def code_on(sms, mobile):
    return re.findall(r"\d{6}", " ".join(one["message"] for one in sms.taken if one["receptor"] == mobile))[
        -1
    ]


def enter(browser, code):
    return browser.post("/sign-in/client/code/", {"code": code}, follow=True)


def signed_in(sms, mobile):
    browser = Browser()
    wait(minutes=2)
    ask(browser)
    enter(browser, code_on(sms, mobile))
    return browser


def who(browser):
    page = browser.get("/me/")
    return page.context["client"].code if page.status_code == 200 else None


def wait(**span):
    CodeRequest.objects.update(created_at=F("created_at") - timedelta(**span))


def opens(browser, client):
    return browser.post(f"/me/accounts/{client.pk}/").status_code == 302 and who(browser) == client.code


def test_a_code_opens_only_the_accounts_that_carry_its_number(people, sms):
    own, other = signed_in(sms, OWN), signed_in(sms, OTHER)
    assert (who(own), who(other)) == ("A", "X")
    assert [opens(own, people[code]) for code in "BXA"] == [True, False, True]
    assert [opens(other, people[code]) for code in "AB"] == [False, False]


def test_a_brokers_link_opens_its_own_clients_account_alone(people, client):
    client.post(clients.sign_in_link(people["A"], None))
    assert (who(client), opens(client, people["B"])) == ("A", False)


def test_the_page_is_the_same_for_a_stranger_and_does_the_same_work(people, sms):
    def visit(national_id):
        browser = Browser()
        with CaptureQueriesContext(connection) as asked:
            browser.post("/sign-in/client/", {"national_id": national_id})
        queries = len(asked)
        drain()
        pages = [enter(browser, "000000").text for _ in range(6)] + [ask(browser, national_id).text]
        return queries, [re.sub(rf'{national_id}|value="\w{{64}}"', "", page) for page in pages]

    assert visit(PERSON) == visit(STRANGER)
    assert len(sms.taken) == 2


def test_a_code_works_once_in_its_own_browser_and_in_persian_digits(people, sms, client):
    ask(client, "۰۰۱-۲۳۴۵۶۷-۹")
    code, asked = code_on(sms, OWN), CodeRequest.objects.get()
    ask(elsewhere := Browser(), STRANGER)
    enter(elsewhere, code)
    enter(client, code.translate(str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")))
    assert (who(client), who(elsewhere)) == ("A", None)
    assert "no longer works" in refusal(codes.check, asked.pk, code)
    assert code not in " ".join(Outgoing.objects.values_list("text", flat=True))


@pytest.mark.parametrize("spoiler", ["time", "guesses", "new number", "switched off"])
def test_a_right_code_is_not_always_enough(people, sms, client, spoiler):
    ask(client)
    code = code_on(sms, OTHER)
    if spoiler == "time":
        wait(minutes=5)
    elif spoiler == "guesses":
        for _ in range(codes.MOST_TRIES):
            enter(client, "000000")
    elif spoiler == "new number":
        Client.objects.filter(code="X").update(mobile="09120000003")
    else:
        user = clients.user_of(people["X"])
        user.is_active = False
        user.save()
    enter(client, code)
    assert who(client) is None


def test_codes_are_throttled_by_person_and_by_address(sms):
    codes.ask(PERSON, "192.0.2.1")
    assert "Minutes to wait: 1." in refusal(codes.ask, PERSON, "192.0.2.1")
    for number in range(2, 11):
        codes.ask(PERSON, f"192.0.2.{number}")
    assert "Minutes to wait: 60." in refusal(codes.ask, PERSON, "192.0.2.99")
    for number in range(60):
        codes.ask(str(number), f"2001:db8::{number + 1:x}")
    assert "Too many" in refusal(codes.ask, STRANGER, "2001:db8::ffff")
    wait(hours=1)
    assert codes.ask(PERSON, "2001:db8::1")


def test_at_the_installations_cap_no_code_goes_out_and_staff_are_told(people, sms, settings):
    roles.create_roles()
    clerk = staff("clerk", roles.OPERATOR)
    settings.TAHVIL_CODES_PER_HOUR = 3
    pages = [ask(Browser(), REMOTE_ADDR=f"192.0.2.{number}") for number in (1, 2)]
    assert (len(sms.taken), [page.status_code for page in pages]) == (2, [200, 200])
    assert Outgoing.objects.filter(kind="not_sending", user=clerk).exists()


@pytest.mark.parametrize("writer", ["file", "admin", "a script"])
def test_a_changed_number_is_announced_to_the_old_one_whose_sessions_end(people, sms, writer):
    browser, new = signed_in(sms, OTHER), "09350000009"
    if writer == "file":
        data = b"client,name,mobile,email\nX,name-X,+98 935 000 0009,X@Mail.Invalid\n"
        receiving.receive("clients", data, "clients.csv", broker_user("x"), None, people["X"].broker)
    elif writer == "admin":
        client = Client.objects.get(code="X")
        client.mobile = "۹۳۵۰۰۰۰۰۰۹"
        client.full_clean()
        client.save()
    else:
        Client.objects.filter(code="X").update(mobile=new)
        ask(Browser(), REMOTE_ADDR="192.0.2.1")
    drain()
    assert (Client.objects.get(code="X").mobile, who(browser)) == (new, None)
    assert [one["receptor"] for one in sms.taken if "تغییر کرد" in one["message"]] == [OTHER]
    assert who(signed_in(sms, new)) == "X"


def test_a_client_goes_on_to_the_page_it_asked_for_if_that_is_ours(people, sms):
    for onward, expected in (("/margin/", "/margin/"), ("//elsewhere.invalid/", "/me/")):
        wait(minutes=2)
        (browser := Browser()).post(f"/sign-in/client/?next={onward}", {"national_id": PERSON})
        drain()
        assert f'action="/sign-in/client/?next={onward}"' in browser.get("/sign-in/client/code/").text
        assert browser.post("/sign-in/client/code/", {"code": code_on(sms, OWN)})["Location"] == expected


def test_without_a_gateway_only_the_demo_signs_in_by_code(people, client, settings):
    settings.TAHVIL_SMS_GATEWAY = ""
    assert client.get("/sign-in/client/").status_code == 404
    assert "/sign-in/client/" not in client.get("/sign-in/").text
    settings.TAHVIL_DEMO = True
    assert "/sign-in/client/" in client.get("/sign-in/").text
    ask(client)
    enter(client, re.search(r"تحویل: (\d{6})", client.get("/demo/messages/", {"q": OWN}).text)[1])
    assert who(client) == "A"


def test_in_the_demo_a_visitor_signs_in_as_any_client_by_its_page_of_messages(begun, client, settings):
    settings.TAHVIL_DEMO = True
    Client.objects.update(mobile="", known_mobile="")
    open_to_clients()
    samples = list(client.get("/sign-in/client/").context["samples"])
    assert len(samples) == Client.objects.count()
    for one in samples:
        visitor = Browser()
        visitor.post("/sign-in/client/", {"national_id": one.national_id})
        drain()
        newest = visitor.get("/demo/messages/").context["rows"][0]
        code = re.search("[0-9]{6}", newest.text)[0]
        assert visitor.post("/sign-in/client/code/", {"code": code}, follow=True).context["client"] == one
        assert one.broker.clients_may_request


@pytest.mark.parametrize("address", ["192.0.2.1", "::ffff:192.0.2.1"])
def test_a_carriers_address_is_shared_by_many_and_a_used_code_costs_it_nothing(sms, settings, address):
    assert settings.TAHVIL_CODES_PER_ADDRESS >= 1000
    settings.TAHVIL_CODES_PER_ADDRESS = 70
    asked = [codes.ask(str(number), address) for number in range(70)]
    assert "Too many" in refusal(codes.ask, STRANGER, address)
    CodeRequest.objects.filter(pk=asked[0].pk).update(used=True)
    assert codes.ask(STRANGER, address)
