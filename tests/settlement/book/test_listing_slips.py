"""Months that should not be there: one listed by mistake, and the shipped history."""

from django.urls import reverse

from contracts.models import Expiry, Series
from settlement.demo.walk import sample_broker
from settlement.models import TradingDay
from tahvil.approvals.models import Proposal
from tests.settlement.book.support import BAR_CALL, NEXT_BAR_CALL, RICH


def test_a_month_that_never_traded_is_deleted_after_closed_days_but_a_traded_one_is_not(house, client):
    traded, slip = house.list(BAR_CALL, 21), house.list(NEXT_BAR_CALL, "1403/08/20")
    house.close(house.load(1, (BAR_CALL, 400_000, 1, "A", "C"), cash=[("A", RICH), ("C", RICH)]))
    house.close(house.load(2, (BAR_CALL, 400_000, 1, "C", "A")))
    client.force_login(house.operator)

    def delete(delivery):
        return client.post(
            reverse("admin:contracts_expiry_delete", args=[delivery.expiry_id]), {"post": "yes"}
        )

    assert "Trades, positions or files are on record" in delete(traded).text
    delete(slip)
    house.approve(Proposal.objects.get(state="pending"))
    assert not Series.objects.filter(symbol=NEXT_BAR_CALL).exists()
    for closing in (house.close(house.load(3)), house.close(house.load(4))):
        assert client.get(closing.day.get_absolute_url()).status_code == 200
    first = TradingDay.objects.order_by("day").first()
    assert client.get(first.get_absolute_url()).status_code == 200


def test_the_shipped_history_is_not_among_the_deliveries_until_it_is_begun(walk, client, operator):
    client.force_login(operator)

    def shown(**query):
        rows = client.get(reverse("admin:settlement_delivery_changelist"), query).context["cl"].result_list
        return [one.expiry.code for one in rows]

    assert (Expiry.objects.count(), shown()) == (5, [])
    assert shown(q="lotus") == ["lotus-option-1403-02"]
    walk("coin-small").open()
    assert shown() == ["coin-option-1402-08"]


def test_a_brokers_user_name_is_not_taken_twice_in_other_capitals(house, client):
    client.force_login(house.operator)
    page = reverse("admin:settlement_broker_page", args=[sample_broker("001").pk])
    client.post(page, {"add": "", "username": "mofid1"})
    assert "already a user named" in client.post(page, {"add": "", "username": "MOFID1"}).text
    assert sample_broker("001").users.count() == 1
