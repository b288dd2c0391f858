"""What a listed month keeps: its last trading day, and the contract that it was listed with."""

from datetime import time

import pytest
from django.urls import reverse

from contracts.models import Expiry, Holiday, Product, SpecVersion
from contracts.services import copies, last_days, listing, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day, at
from tests.contracts.test_admin import send
from tests.support import refusal

LAST, LATER = Day(1400, 11, 12), Day(1400, 11, 16)


@pytest.fixture
def copper(catalogue):
    return Expiry.objects.get(code="copper-future-1400-11")


@pytest.fixture
def approve(approver):
    return lambda proposal: decisions.approve(proposal, approver)


def fresh(expiry):
    return Expiry.objects.get(pk=expiry.pk)


def test_a_last_day_moves_only_when_a_second_person_agrees(desk, copper, approve, monkeypatch):
    told = []
    monkeypatch.setattr(last_days, "after_move", [lambda *call: told.append(call)])
    typed = {"product": copper.product_id, "year": 1400, "month": 11, "cash_due": "1400/11/13 12:00"}
    address = reverse("admin:contracts_expiry_change", args=[copper.pk])
    page = desk.post(address, typed | {"last_trading_day": "1400/11/16"}, follow=True)
    assert "1400/11/17" in page.text
    assert (fresh(copper).last_trading_day, told) == (LAST, [])
    approve(Proposal.objects.get())
    assert (fresh(copper).last_trading_day, fresh(copper).cash_due) == (
        LATER,
        at(Day(1400, 11, 17), time(12)),
    )
    assert told == [(copper, LAST)]


def test_a_file_cannot_move_a_last_day(desk, copper):
    page = send(desk, Expiry, "product,year,month,last_trading_day\ncopper-future,1400,11,1400/11/16")
    assert "A second person must approve" in page.text
    assert fresh(copper).last_trading_day == LAST


@pytest.mark.parametrize(("closed", "day"), [(LAST, LATER), (Day(1400, 11, 10), Day(1400, 11, 9))])
def test_a_last_day_never_moves_to_or_from_a_closed_day(copper, operator, approve, monkeypatch, closed, day):
    proposal = last_days.propose(copper, day, operator)
    monkeypatch.setattr(last_days, "last_closed_sources", [lambda: closed])
    assert "Days are closed up to" in refusal(approve, proposal)
    assert "Days are closed up to" in refusal(last_days.propose, copper, day, operator)
    assert fresh(copper).last_trading_day == LAST


def test_a_symbol_with_the_day_in_it_survives_a_move(copper, operator, approve):
    Product.objects.filter(pk=copper.product_id).update(day_in_symbol=True)
    month = listing.list_month(fresh(copper).product, 1401, 2, LAST, Day(1401, 2, 20), user=operator).expiry
    approve(last_days.propose(month, Day(1401, 2, 21), operator))
    assert (fresh(month).code, fresh(month).symbol()) == ("copper-future-1401-02-20", "COP20OR01")


def test_a_holiday_cannot_fall_on_a_last_trading_day(desk, copper):
    page = desk.post(reverse("admin:contracts_holiday_add"), {"day": "1400/11/12", "name": "برف"})
    assert "delivery deadline of copper-future-1400-11" in page.text
    assert "copper-future-1400-11" in send(desk, Holiday, "day,name\n1400/11/12,برف").text
    assert not Holiday.objects.filter(day=LAST).exists()


def test_a_new_size_applies_only_to_months_listed_later(copper, operator, approve):
    approve(
        specs.propose_in_force(
            copies.copy_spec(copper.spec, Day(1400, 10, 1), operator, size=1000, tick=10), operator
        )
    )
    later = listing.list_month(copper.product, 1401, 2, LAST, Day(1401, 2, 20), user=operator).expiry
    assert (copper.spec.size, copper.spec.tick, later.spec.size) == (100, 10, 1000)
    with pytest.raises(ValueError, match="one month's size"):
        copper.spec.save()


@pytest.mark.parametrize(("open_lots", "size"), [(5, 100), (0, 1000)])
def test_a_corrected_size_never_reaches_open_lots(copper, operator, approve, monkeypatch, open_lots, size):
    monkeypatch.setattr(listing, "open_interest_sources", [lambda series: open_lots])
    approve(specs.propose_change(copper.spec, {"size": 1000}, operator))
    assert SpecVersion.objects.get(product=copper.product).size == 1000
    assert fresh(copper).spec_on(Day(1400, 10, 1)).size == fresh(copper).contract.size == size
