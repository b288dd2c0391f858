from datetime import UTC, date, datetime

import icalendar
import pytest
from lxml import etree, html

from contracts.models import Expiry, Product, Series
from contracts.services import drafts, listing
from tahvil.persian.dates import Day

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def two(draft, publish):
    launch = publish(draft("launch", "gold-bar-option-1402-09", day=Day(1402, 7, 30)))
    return launch, publish(draft(day=Day(1402, 8, 1)))


def found(client, **query):
    return [one.kind for one in client.get("/board/", query).context["page"]]


def test_by_product_and_jalali_month(client, two):
    assert found(client) == ["delivery", "launch"]
    assert found(client, product="coin-option") == ["delivery"]
    assert found(client, month="1402-07") == ["launch"]  # both are of one Gregorian month
    assert found(client, month="1402-08") == ["delivery"]
    for odd in ({"month": "1402-13"}, {"product": "none"}, {"q": "\0"}, {"q": "%"}):
        assert found(client, **odd) == []
    assert found(client, page="x") == ["delivery", "launch"]


def test_search_ignores_the_forms_of_letters_and_digits(client, two):
    for words in ("سكه٠٣١٢پ٠١", "سکه ۰۳۱۲ پ ۰۱", "تحويل ملاصدرا", "1402/30/2", "قراردادهاي سكه"):
        assert found(client, q=words) == ["delivery"], words
    for words in ("gbaz۰۲c۲۸۰", "2,800,000", "راه اندازي"):
        assert found(client, q=words) == ["launch"], words


def test_a_draft_is_nowhere(client, draft):
    pk = draft(subject="UNPUBLISHED").pk
    for address in ("", "feed.atom", "products/coin-option/"):
        assert "UNPUBLISHED" not in client.get(f"/board/{address}").text
    for address in (f"{pk}/", f"{pk}.pdf"):
        assert client.get(f"/board/announcements/{address}").status_code == 404


def test_the_pdf_is_the_issued_one_and_an_altered_file_is_not_served(
    client, draft, publish, settings, english
):
    announcement = publish(draft("launch", "copper-future-1400-11"))
    address, file = (
        f"/board/announcements/{announcement.pk}.pdf",
        settings.MEDIA_ROOT / announcement.document.path,
    )
    assert client.get(address).content == file.read_bytes()
    file.write_bytes(b"%PDF")
    assert "has been altered" in client.get(address, follow=True).text


def test_typed_text_stays_text(client, draft, publish):
    pk = publish(draft(subject=SCRIPT, audience=SCRIPT, department=SCRIPT, clauses=SCRIPT)).pk
    for address in ("", f"announcements/{pk}/", "products/coin-option/"):
        page = client.get(f"/board/{address}").text
        assert SCRIPT not in page
        assert SCRIPT in html.fromstring(page).text_content()
    entry = etree.fromstring(client.get("/board/feed.atom").content).find("{*}entry")
    assert SCRIPT not in entry.findtext("{*}summary")


def test_a_correction_and_the_old_one_point_at_each_other(client, two, publish, operator):
    old = two[1]
    new = publish(drafts.correct(old, operator))
    for here, there in ((old, new), (new, old)):
        assert f'"/board/announcements/{there.pk}/"' in client.get(f"/board/announcements/{here.pk}/").text


def test_the_feed(client, two):
    feed = etree.fromstring(client.get("/board/feed.atom", {"product": "gold-bar-option"}).content)
    [entry] = feed.findall("{http://www.w3.org/2005/Atom}entry")
    assert entry.findtext("{*}title") == two[0].subject
    assert entry.find("{*}link").get("href") == f"http://testserver/board/announcements/{two[0].pk}/"


def test_a_product_shows_the_spec_in_force_and_the_months_that_trade(client, operator, set_today, english):
    address = "/board/products/gold-bar-option/"
    set_today(Day(1402, 8, 1))
    listing.delist(Series.objects.get(symbol="GBAZ02C280"), operator)
    page = client.get(address).text
    assert all(text in page for text in ("GBAZ02P320", "۵۰٬۰۰۰", "Off the list", "applies from 1403/10/01"))
    set_today(Day(1404, 1, 20))
    page = client.get(address).text
    assert ("GBAZ02P320" in page, "۵۰٬۰۰۰" in page) == (False, False)
    assert "GBAZ02P320" in client.get(address, {"month": "gold-bar-option-1402-09"}).text
    Expiry.objects.update(practice=True)
    assert "GBAZ02P320" in client.get(address).text


def test_a_product_with_no_approved_spec_is_not_public(client, catalogue):
    Product.objects.create(code="secret", kind="option", name="SECRET", prefix="X", asset="certificate")
    assert "SECRET" not in client.get("/board/products/").text + client.get("/board/").text
    assert client.get("/board/products/secret/").status_code == 404


def test_the_calendar_and_its_file(client, catalogue, set_today, english):
    set_today(Day(1402, 8, 22))
    events = client.get("/board/calendar/").context["events"]
    assert [(event.expiry.code, event.key) for event in events[:3]] == [
        ("coin-option-1402-08", "told"),
        ("coin-option-1402-08", "second"),
        ("gold-bar-option-1402-09", "session"),
    ]
    set_today(Day(1400, 10, 1))
    file = icalendar.Calendar.from_ical(client.get("/board/calendar.ics?product=copper-future").content)
    starts = {str(event["uid"]).split("@")[0]: event["dtstart"].dt for event in file.events}
    assert len(starts) == len(file.events) == 5
    assert starts["copper-future-1400-11-warehouses"] == date(2022, 1, 22)
    assert starts["copper-future-1400-11-requests"] == datetime(2022, 2, 1, 11, 45, tzinfo=UTC)
