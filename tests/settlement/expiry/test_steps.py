"""An expiry's steps up to its notices."""

import pytest

from contracts.models import SpecVersion
from contracts.services import listing
from settlement.demo.walk import sample_broker
from settlement.expiry import allocation, requests, sources, steps
from settlement.expiry.overview import Overview
from settlement.models import Client, Letter, Run, Upload
from tahvil.persian.display import say
from tests.settlement.support import broker_user, clock
from tests.support import drain, refusal


@pytest.fixture
def filed(walk):
    return walk().open().file_first_day()


def test_intake_cannot_close_while_brokers_may_still_send_requests(filed, operator):
    with clock("1402/08/21 15:15:00"):
        assert "until 1402/08/21 15:15" in refusal(steps.close_intake, filed.delivery, operator)
    with clock("1402/08/21 15:15:01"):
        assert filed.close().delivery.state == "closed"


def test_an_unbalanced_symbol_leaves_the_expiry_where_it_was(filed, operator, english):
    whole = filed.by_broker("positions")["001"]
    filed.send("positions", whole.replace(b"long,3", b"long,4"), sample_broker("001"), confirmed=True)
    assert "still being checked" in refusal(steps.close_intake, filed.delivery, operator)
    drain()
    assert refusal(filed.close) == "GCAB02C28000 does not balance: 4 long and 3 short, a gap of 1."
    view = Overview(filed.allocate().delivery)
    assert (view.delivery.state, view.run, view.gaps, view.next_action) == ("open", None, 1, "positions")
    assert "a gap of 1" in say(view.refusal[0])
    filed.send("positions", whole, sample_broker("001"), confirmed=True)
    drain()
    assert Overview(filed.close().delivery).next_action == "notices"


def test_a_missing_price_is_named_and_one_entered_needs_a_reason(filed, operator, english):
    filed.send("prices", "asset,close,volume\nسکه0312پ01,2880000,5".encode())
    drain()
    assert "no price for سکه0211پ02" in say(Overview(filed.close().delivery).refusal[0])
    assert "Give the reason" in refusal(steps.set_price, filed.delivery, operator, 290_000_000)
    steps.set_price(filed.delivery, operator, 290_000_000, "Mellat did not trade")
    assert filed.allocate().delivery.preview.reference_price == 290_000_000


def test_closing_locks_the_positions_until_intake_is_reopened(filed, operator):
    file = filed.by_broker("positions")["001"]
    assert "closed" in refusal(filed.close().send, "positions", file, sample_broker("001"))
    assert refusal(steps.reopen_intake, filed.delivery, operator, " ") == "Give a reason."
    steps.reopen_intake(filed.delivery, operator, "A lot was missing")
    assert filed.send("positions", file, sample_broker("001")).state == Upload.State.QUEUED


def test_allocating_the_same_inputs_again_stores_nothing(filed):
    filed.allocate().allocate().close()
    assert Run.objects.count() == 1


CHANGES = {
    "a file": lambda walk: (walk.send("cash", b"client,balance\nA,1"), drain()),
    "a request": lambda walk: requests.enter(
        walk.delivery, sample_broker("001"), walk.operator, [("A", "GCAB02C27000", 0)], "By fax"
    ),
    "the price": lambda walk: steps.set_price(walk.delivery, walk.operator, 5, "A reason"),
    "a bar": lambda walk: Client.objects.filter(code="C").update(transfer_barred=True),
    "the spec": lambda walk: SpecVersion.objects.update(damages="0.5"),
    "the deliverables": lambda walk: walk.expiry.deliverables.remove(walk.expiry.deliverables.first()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_notices_never_rest_on_an_outdated_preview(filed, change):
    filed.close()
    CHANGES[change](filed)
    assert not sources.is_fresh(filed.delivery)
    assert "out of date" in refusal(filed.issue_notices)
    assert not filed.expiry.spec.frozen


def test_notices_are_of_the_preview_that_the_operator_saw(filed, operator):
    seen = filed.close().delivery.preview
    CHANGES["a file"](filed)
    assert "newer preview" in refusal(steps.issue_notices, filed.allocate().delivery, operator, seen.pk)


def test_notices_freeze_the_spec_and_the_first_day(walk, operator):
    noticed = walk().to_notices()
    noticed.expiry.refresh_from_db()
    assert (noticed.expiry.frozen, noticed.expiry.spec.frozen) == (True, True)
    assert sorted(Letter.objects.exclude(client=None).values_list("client__code", flat=True)) == list("ABCDE")
    assert "already out" in refusal(noticed.send, "cash", b"client,balance\nE,999999999")
    assert "already out" in refusal(steps.set_price, noticed.delivery, operator, 5, "A reason")


def test_staff_see_who_has_acknowledged(walk):
    delivery, user = walk().to_notices().delivery, broker_user("002")
    steps.acknowledge(delivery, user.desk.broker, user)
    assert [bool(row["acknowledged"]) for row in Overview(delivery).brokers["filed"]] == [False, True]


def test_a_series_with_open_interest_cannot_be_delisted(filed):
    held, unheld = (filed.expiry.series.get(symbol=symbol) for symbol in ("GCAB02C28000", "GCAB02C23000"))
    assert [max(source(series) for source in listing.open_interest_sources) for series in (held, unheld)] == [
        3,
        0,
    ]


def test_a_final_expiry_is_not_allocated_again(walk, operator):
    assert refusal(allocation.start, walk().to_the_end().delivery, operator) == "This expiry is final."


def test_notices_wait_for_the_cash_deadline(filed):
    filed.close()
    with clock("1402/08/21 15:30"):
        assert Overview(filed.delivery).next_action == "obstacles"
        assert refusal(filed.issue_notices).startswith("Clients have until 1402/08/21 15:30")


def test_an_expiry_with_no_positions_can_be_closed_and_needs_its_figures_like_any(walk, client, operator):
    empty = walk("gold-bar-1402-09").open()
    client.force_login(operator)
    assert 'value="close"' in client.get(empty.delivery.get_absolute_url()).text
    steps.set_price(empty.delivery, operator, 3_000_000, "Nothing to settle")
    assert refusal(empty.close().issue_notices).startswith("Upload both holdings and cash.")
    empty.send("holdings", b"client,asset,quantity\n")
    empty.send("cash", b"client,balance\n")
    drain()
    final = empty.allocate().confirm_figures().issue_notices().allocate().finalise().delivery
    assert (final.state, Letter.objects.count()) == ("final", 0)
