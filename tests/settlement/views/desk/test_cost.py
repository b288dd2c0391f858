"""A page's queries do not grow with its rows, and what it reads does not grow with other brokers' rows."""

import pytest
from django.db import connection
from django.template.loader import render_to_string
from django.urls import reverse

from contracts.models import Holiday
from settlement.models import Broker, Client, Upload
from tests.settlement.support import client_user
from tests.settlement.views.desk.support import EXPIRY, FORECAST, LOTS, REQUESTS, page_of, signed_in
from tests.support import drain

MOST_QUERIES = 50


def crowd(small, code, count):
    """Adds clients to a broker, with positions that balance among themselves, requests and cash."""
    broker, names = Broker.objects.get(code=code), [f"{code}x{number}" for number in range(count)]
    Client.objects.bulk_create(Client(code=name, broker=broker, name=name) for name in names)
    old = "".join(
        ",".join(list(row.values())[1:]) + "\n" for row in small.rows("positions") if row["broker"] == code
    )
    new = "".join(
        f"{name},GCAB02C27000,{('long', 'short')[place % 2]},2,1402/07/20 10:00\n"
        for place, name in enumerate(names)
    )
    asks = "".join(f"{name},GCAB02C27000,1,1402/08/21 12:00\n" for name in names[::2])
    small.send("positions", (LOTS + old + new).encode(), broker, confirmed=True)
    small.send("requests", f"client,symbol,quantity,submitted_at\n{asks}".encode(), broker)
    small.send("cash", small.folder.content("cash") + "".join(f"{name},5,0\n" for name in names).encode())
    drain()


def cost(browser, address):
    """The number of queries, and of the rows that they give."""
    browser.get(address)
    asked = []
    with connection.execute_wrapper(lambda run, *query: asked.append(query[:2]) or run(*query)):
        assert browser.get(address).status_code == 200
    rows = 0
    with connection.cursor() as cursor:
        for sql, values in asked:
            if sql.startswith("SELECT"):
                cursor.execute(sql, values)
                rows += len(cursor.fetchall())
    return len(asked), rows


@pytest.fixture
def pages(small, first):
    small.file_first_day()
    client = signed_in(client_user("B"))

    def measure():
        upload = Upload.objects.get(broker__code="001", kind="positions", state="accepted")
        own = ["/desk/", EXPIRY, REQUESTS, FORECAST, "/desk/clients/", "/desk/tokens/"]
        found = {address: cost(first, address) for address in own}
        return found | {"upload": cost(first, page_of(upload)), "client": cost(client, "/me/")}

    return measure


def test_other_brokers_rows_are_never_read(small, pages):
    before = pages()
    crowd(small, "002", 300)
    assert pages() == before


def test_queries_do_not_grow_with_the_brokers_own_rows(small, pages):
    crowd(small, "001", 2)
    before = pages()
    Client.objects.filter(code__contains="x").delete()
    crowd(small, "001", 120)
    after = pages()
    assert {page: count for page, (count, _) in after.items()} == {
        page: count for page, (count, _) in before.items()
    }
    assert max(count for count, _ in after.values()) <= MOST_QUERIES
    assert after["client"] == before["client"]


def test_results_cost_the_same_queries_for_two_clients_or_many(small, first, second):
    small.file_first_day()
    crowd(small, "002", 120)
    small.close().confirm_figures().issue_notices()
    Holiday.objects.all().delete()  # the one long table that every page may read
    for address in ("/desk/", EXPIRY, FORECAST):
        few, many = cost(first, address), cost(second, address)
        assert few[0] == many[0] <= MOST_QUERIES
        assert few[1] < 100  # none of the other broker's 120
    assert second.get(EXPIRY).content.count(b'href="/desk/clients/') <= 51


def test_home_costs_the_same_for_one_open_expiry_or_several(small, walk, first):
    before, _ = cost(first, "/desk/")
    walk("gold-bar-1402-09").open(), walk("copper-1400-11").open()
    assert cost(first, "/desk/")[0] == before


def test_the_markets_forecast_has_fixed_queries_and_its_link_has_none(
    small, operator, django_assert_num_queries
):
    delivery = small.file_first_day().delivery
    address, staff = (
        f"{reverse('admin:settlement_upload_forecast')}?delivery={delivery.pk}",
        signed_in(operator),
    )
    before, _ = cost(staff, address)
    crowd(small, "002", 120)
    assert cost(staff, address)[0] == before
    with django_assert_num_queries(0):
        assert address in render_to_string("desk/market_forecast.html", {"delivery": delivery})
