import pytest
from django.contrib.auth.models import Permission, User
from django.urls import reverse

from contracts.models import Series
from settlement.demo.walk import sample_broker
from settlement.models import Client, Entry, Letter, Posting
from tahvil.persian.dates import Day
from tahvil.printing import documents
from tahvil.printing.models import Document
from tests.support import staff


@pytest.fixture
def search(client, auditor, english):
    broker = sample_broker("007")
    Client.objects.create(code="120", broker=broker, name="علی\u200cرضا کریمی", national_id="0012345679")
    Client.objects.create(code="1201", broker=broker, name="<b>مینا</b> ۱۴", shareholder_code="نمو00001")
    Document.objects.create(
        content={}, kind="Delivery notice", number="1403/30/1819", day=Day(1403, 2, 2), path="a"
    )
    client.force_login(auditor)
    return lambda query: client.get(reverse("admin:search"), {"q": query})


def codes(response):
    return [hit.code for kind in response.context["found"] for hit in kind.hits]


def page_of(code):
    return reverse("admin:settlement_client_page", args=[Client.objects.get(code=code).pk])


def test_the_only_exact_match_opens_at_once(search):
    for typed in ("0012345679", "۰۰۱-۲۳۴۵۶۷-۹", "12345679"):
        assert search(typed).url == page_of("120")
    assert search("۱۲۰۱").url == search("نمو۰۰۰۰۱").url == page_of("1201")
    assert "/broker/" in search("007").url
    symbol = Series.objects.filter(right="").first().symbol
    assert search(f" {symbol.lower()} ").url == reverse("series-page", args=[symbol])


def test_names_and_numbers_are_found_however_they_are_typed(search):
    for typed in ("عليرضا", "علی رضا", "كريمي علی\u200cرضا"):
        assert codes(search(typed)) == ["120"]
    assert codes(search("مینا 14")) == ["1201"]
    assert codes(search("120")) == ["120", "1201"]
    for typed in ("۱۴۰۳/۳۰/۱۸۱۹", "1819/30/1403", "1819"):
        assert codes(search(typed)) == ["1403/30/1819"]


def test_odd_input_finds_nothing_and_stays_text(search):
    for typed in ("", "%", "_", "-", "\x00", "\u200c", "x" * 5000):
        assert codes(search(typed)) == []
    assert "<b>مینا" not in search("<b>مینا").text
    assert "<i>" not in search("<i>").text


def test_staff_find_only_what_they_may_read(search, client):
    user = staff("narrow")
    user.user_permissions.add(Permission.objects.get(codename="view_broker"))
    client.force_login(user)
    assert codes(search("120")) == []


def test_ledger_lists_show_their_days_and_narrow_to_a_span(client, auditor, english):
    for day in (29, 30):
        posting = Posting.objects.create(key=day, title={"text": "x", "values": {}}, day=Day(1403, 12, day))
        Entry.objects.create(posting=posting, party="client", asset="IRR", memo="mark", amount=0)
    client.force_login(auditor)

    def days(**span):
        page = client.get(reverse("admin:settlement_entry_changelist"), span)
        return [entry.posting.day.day for entry in page.context["cl"].result_list], page.text

    assert days(since="۱۴۰۳/۱۲/۳۰", until="")[0] == [30]
    assert days(until="1403/12/29")[0] == [29]
    both, text = days(since="1403/12/29", until="1403/12/30")
    assert both == [30, 29]
    assert ">1403/12/30</td>" in text
    none, text = days(since="1402/12/30")
    assert none == []
    assert "Enter a real date" in text


@pytest.mark.parametrize(
    ("stored", "typed"),
    [
        ("آرش", "ارش"),
        ("ارش", "آرش"),
        ("مؤمنی", "مومنی"),
        ("رضائی", "رضایی"),
        ("محمّد", "محمد"),
        ("Ali (a+b)", "(A+B"),
    ],
)
def test_every_search_box_finds_a_name_however_it_is_spelled(search, client, stored, typed):
    person = Client.objects.create(code="55", broker=sample_broker("007"), name=f"{stored} نوری")
    assert codes(search(typed)) == ["55"]
    listed = client.get(reverse("admin:settlement_client_changelist"), {"q": typed}).context["cl"]
    assert list(listed.result_list) == [person]
    client.force_login(person.broker.users.create(user=User.objects.create_user("desk", password="x")).user)
    assert "نوری" in client.get(reverse("desk-clients"), {"q": typed}).text


@pytest.mark.parametrize("typed", ["+989121234567", "+98 912 123 4567", "۰۰۹۸۹۱۲۱۲۳۴۵۶۷", "989121234567+"])
def test_a_mobile_number_is_found_with_its_countrys_code(search, client, typed):
    Client.objects.filter(code="120").update(mobile="09121234567")
    assert search(typed).url == page_of("120")
    assert (
        client.get(reverse("admin:settlement_client_changelist"), {"q": typed}).context["cl"].result_count
        == 1
    )


def test_a_cancelled_letter_says_so_in_search_and_in_the_list(search, client):
    Letter.objects.create(document=Document.objects.get(), broker=sample_broker("007"))

    def marked():
        pages = search("1819"), client.get(reverse("admin:settlement_letter_changelist"))
        return ['class="badge bad">Cancelled' in page.text for page in pages]

    assert marked() == [False, False]
    documents.cancel(Document.objects.all())
    assert marked() == [True, True]
