"""What staff look for and read on their pages, on a book that has traded."""

from django.urls import reverse
from django.utils import translation

from settlement.models import Batch, Call, Posting
from tahvil.approvals.models import Proposal
from tahvil.persian.display import say
from tests.settlement.book.support import BAR_CALL, COPPER, RICH, has


def test_search_finds_a_trade_and_a_batch_by_number(house, client):
    house.list(BAR_CALL, 21)
    house.trades = 77001
    house.close(house.load(1, (BAR_CALL, 400_000, 3, "A", "C"), cash=[("A", RICH), ("C", RICH)]))
    client.force_login(house.operator)
    [kind] = client.get(reverse("admin:search"), {"q": "۷۷۰۰۲"}).context["found"]
    assert [hit.name for hit in kind.hits] == ["3 of GBME03C400 at 400,000 rials"]
    assert client.get(kind.hits[0].url, follow=True).status_code == 200
    batch = Batch.objects.first()
    assert client.get(reverse("admin:search"), {"q": batch.number}).url == batch.get_absolute_url()


def test_today_sums_what_overdue_calls_need_now(house, client):
    house.list(COPPER, 21)
    house.close(house.load(1, (COPPER, 6_000_000, 10, "A", "C"), cash=[("A", 10**8), ("C", RICH)]))
    house.close(house.load(2, (COPPER, 5_800_000, 1, "C", "A")))
    house.close(house.load(3, (COPPER, 5_600_000, 1, "A", "C")))
    needed = has("A").shortfall
    assert needed > Call.objects.get().amount
    client.force_login(house.operator)
    assert f"{needed:,} rials are still needed" in client.get("/admin/").text
    assert f"{needed:,}" in client.get(reverse("admin:settlement_call_changelist")).text


def test_deliveries_narrow_to_a_year(house, client):
    delivery = house.list(BAR_CALL, 21)
    client.force_login(house.operator)
    page = client.get(reverse("admin:settlement_delivery_changelist"), {"jalali_year": 1403})
    assert list(page.context["cl"].result_list) == [delivery]


def test_stored_titles_name_an_expiry_in_the_readers_language(walk, english):
    walk("coin-small").to_the_end()
    titles = [
        Proposal.objects.get().title,
        Posting.objects.filter(title__text="Delivery of %(expiry)s").first().title,
    ]
    assert list(map(say, titles)) == [
        "Make Gold coin option, Aban 1402 final",
        "Delivery of Gold coin option, Aban 1402",
    ]
    with translation.override("fa"):
        assert all("اختیار سکه طلا، سررسید آبان ۱۴۰۲" in say(title) for title in titles)
