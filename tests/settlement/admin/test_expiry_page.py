"""The staff's page of an expiry, and the admin of brokers and clients."""

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from settlement.expiry import allocation
from settlement.models import Broker, BrokerUser, Client
from tahvil.access import links
from tests.support import drain


@pytest.fixture
def staff(client, operator, english):
    client.force_login(operator)
    return client


def step(client, walk, name, **fields):
    return client.post(walk.delivery.get_absolute_url(), {"step": name, **fields}, follow=True)


def next_action(client, walk):
    return client.get(walk.delivery.get_absolute_url()).context["view"].next_action


def test_the_page_always_names_the_next_action(staff, walk):
    started = walk()
    seen = [next_action(staff, started)]
    for (
        take
    ) in "open file_first_day close issue_notices file_second_day confirm_figures propose finalise".split():  # noqa: SIM905
        getattr(started, take)()
        seen.append(next_action(staff, started))
    assert seen == [
        "open",
        "positions",
        "close",
        "notices",
        "allocate",
        "obstacles",
        "propose",
        "approve",
        "done",
    ]


def test_a_job_shows_its_progress_until_it_is_done(staff, walk, operator):
    started = walk().open().file_first_day()
    allocation.start(started.delivery, operator)
    address = started.delivery.get_absolute_url()
    assert "<progress" in staff.get(address).text
    assert staff.get(address, {"progress": ""}).json() == {"label": "Allocating", "done": 0, "total": 4}
    drain()
    assert staff.get(address, {"progress": ""}).json() == {}


def test_a_futures_price_is_typed_in_and_shown_with_its_working(staff, walk):
    started = walk("copper-1400-11").open().file_first_day()
    assert "is not a number" in step(staff, started, "price", usd_per_tonne="much").text
    step(staff, started, "price", usd_per_tonne="۹۷۲۰/۵", usd_buy="۲۴۰/۱۰۰", usd_sell="242,250")
    page = staff.get(started.close().delivery.get_absolute_url()).text
    assert "2,344,342" in page
    assert "9,720.5 dollars a tonne ÷ 1,000 × the mean of the remittance rates 240,100 and 242,250." in page
    assert "Second deadline" not in page


@pytest.mark.parametrize("role", ["approver", "auditor"])
def test_only_an_operator_takes_a_step(client, walk, role, request):
    started = walk()
    client.force_login(request.getfixturevalue(role))
    assert 'name="step"' not in client.get(started.delivery.get_absolute_url()).text
    assert step(client, started, "open").status_code == 403
    assert started.delivery.state == "listed"


def test_the_page_takes_as_many_queries_for_a_large_market_as_for_a_small_one(staff, walk):
    counts = []
    for case in ("coin-small", "coin-1400-06"):
        address = walk(case).to_notices().file_second_day().delivery.get_absolute_url()
        staff.get(address)
        with CaptureQueriesContext(connection) as queries:
            staff.get(address)
        counts.append(len(queries))
    assert counts[0] == counts[1] <= 42


def test_results_open_from_the_page_and_export(staff, walk):
    run = walk().to_the_end().delivery.final_run
    results = reverse("admin:settlement_clientresult_changelist")
    defaulting = staff.get(results, {"run": run.pk, "with": "uncovered"}).context["cl"].result_list
    assert [row.client for row in defaulting] == ["C", "E"]
    assert (
        "280,000,000 call first"
        in staff.get(reverse("admin:settlement_clientresult_change", args=[defaulting[0].pk])).text
    )
    for model, query in (
        ("matchrow", {"run": run.pk}),
        ("letter", {"run": run.pk}),
        ("run", {"delivery": run.delivery_id}),
    ):
        assert staff.get(reverse(f"admin:settlement_{model}_changelist"), query).context["cl"].result_count
        assert staff.get(reverse(f"admin:settlement_{model}_export"), query).content.startswith(b"PK")


def test_a_clients_identifiers_are_checked_and_its_broker_stays(staff, walk):
    walk().register_clients()
    form = {
        "broker": Broker.objects.get(code="002").pk,
        "name": "نمونه",
        "shareholder_code": "abc12345",
        "national_id": "1234567890",
    }
    page = staff.post(reverse("admin:settlement_client_change", args=[Client.objects.get(code="A").pk]), form)
    assert set(page.context["adminform"].form.errors) == {"broker", "shareholder_code", "national_id"}


def test_staff_issue_a_clients_link(staff, walk):
    walk().register_clients()
    link = staff.post(
        reverse("admin:settlement_client_page", args=[Client.objects.get(code="A").pk])
    ).context["link"]
    assert links.usable(link.split("/")[-2]).get().user.client.code == "A"


def test_a_brokers_user_chooses_a_password_and_can_be_stopped(staff, approver):
    broker = Broker.objects.create(code="007", name="کارگزاری نمونه")
    address = reverse("admin:settlement_broker_page", args=[broker.pk])
    link = staff.post(address, {"add": "", "username": "desk7"}).context["link"]
    assert links.usable(link.split("/")[-2]).get().sets_password
    staff.post(address, {"switch": "desk7"})
    assert not User.objects.get(username="desk7").is_active
    BrokerUser.objects.create(broker=broker, user=approver)
    assert not staff.post(address, {"link": approver.username}).context["link"]


@pytest.mark.parametrize(("case", "stored"), [("coin-small", True), ("lotus-1403-02", False)])
def test_fund_units_have_no_lists_for_the_warehouses(staff, walk, case, stored):
    page = staff.get(walk(case).to_the_end().delivery.get_absolute_url()).text
    assert ("for the depository" in page, "for the warehouses" in page) == (True, stored)
