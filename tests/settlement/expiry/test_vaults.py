"""Full vaults, collection, and the certificates' last day."""

import pytest

from contracts.models import Deliverable
from settlement.book import confirmations, switches
from settlement.expiry import finality, vaults
from settlement.intake import receiving
from settlement.models import Batch, Client, Letter
from settlement.selfservice import validity
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import parse_day
from tahvil.printing import documents
from tests.settlement.reports.support import browser
from tests.settlement.support import clock
from tests.settlement.views.desk.support import sheets, words
from tests.support import drain, pdf_text, refusal

REFAH, MELLAT = "سکه0312پ01", "سکه0211پ02"


def page_of(walked):
    return f"/admin/vaults/{walked.delivery.pk}/"


def test_physical_units_at_a_vault_that_is_not_full_wait_for_a_person(walk, operator, english):
    walked, clerk = walk().open().file_first_day().close(), browser(operator)
    clerk.post(page_of(walked), {"asset": REFAH})
    clerk.post(page_of(walked), {"asset": MELLAT, "full": ""})
    assert "Physical units of D lie at خزانهٔ پردیس بانک رفاه" in refusal(walked.issue_notices)
    assert "which is not marked as full" in words(clerk.get(walked.delivery.get_absolute_url()))
    clerk.post(page_of(walked), {"asset": REFAH, "full": ""})
    walked.issue_notices()
    assert "stays marked as full" in refusal(vaults.mark, walked.delivery, REFAH, operator, full=False)
    assert "not a deliverable" in refusal(vaults.mark, walked.delivery, "طلا", operator)


def test_the_vault_gets_its_list_and_each_collection_is_recorded(walk, operator, english):
    walked, clerk = walk().to_the_end(), browser(operator)
    Client.objects.filter(code="B").update(national_id="0000000019")

    def listed():
        [[_, row]] = sheets(clerk.get(page_of(walked), {"list": REFAH})).values()
        return row[1], *row[-3:]

    def record(units, client="B", day="1402/08/24"):
        given = {"asset": REFAH, "client": client, "units": units, "day": day}
        return words(clerk.post(page_of(walked), given, follow=True))

    assert listed() == ("0000000019", 1, 0, 1)
    assert "has nothing to collect" in record(1, "A")
    assert "cannot be right" in record(2)
    assert "up to today" in record(1, day="1402/08/20")
    assert "All collected 1402/08/24" in record("۱")
    assert "cannot be right" in record(1)
    assert listed() == ("0000000019", 1, 1, 0)
    assert "To be collected" in record(-1)
    assert "No one has anything" in words(clerk.get(page_of(walked), {"list": MELLAT}, follow=True))


@pytest.fixture
def ending(walk):
    """B is delivered 100 of these certificates. E, who buys some later, was delivered none."""
    Deliverable.objects.filter(symbol=REFAH).update(valid_until=parse_day("1403/12/20"))
    return walk().to_the_end()


def test_a_buyers_receipt_says_where_its_certificates_are_and_when_they_run_out(ending):
    for letter in Letter.objects.filter(final=True, client__isnull=False):
        moves = letter.document.content["account"]["moves"]
        bought = [move for move in moves if move["asset"] == REFAH and move["certificates"] > 0]
        assert ("1403/12/20" in pdf_text(documents.read(letter.document))) == bool(bought)
        assert all("ملاصدرا" in move["address"] for move in bought)


def test_a_buyer_is_reminded_before_then_while_it_still_holds_them(ending, operator):
    def reminded(when):
        before = Outgoing.objects.order_by("id").last().pk
        with clock(when):
            validity.send_due()
            assert validity.send_due() == 0
            drain()
        new = Outgoing.objects.filter(id__gt=before, kind="certificates_end")
        return {message.facts["quantity"] for message in new}, len({message.recipient for message in new})

    assert reminded("1403/11/15 10:00") == (set(), 0)
    assert reminded("1403/11/25 23:00") == (set(), 0)
    assert reminded("1403/11/26 10:00") == ({100}, 1)
    assert reminded("1403/11/27 10:00") == (set(), 0)
    sent = f"client,asset,quantity\nB,{REFAH},40\nE,{REFAH},500\n".encode()
    receiving.receive("holdings", sent, "holdings.csv", operator, confirmed=True, for_market=True)
    drain()
    assert reminded("1403/12/15 10:00") == ({40}, 1)
    assert reminded("1403/12/21 10:00") == (set(), 0)


def test_staff_are_asked_for_a_certificates_last_day_before_the_receipts(walk, operator, english):
    walked, clerk = walk().to_notices().file_second_day(), browser(operator)
    Deliverable.objects.filter(symbol=REFAH).update(valid_until=parse_day("1403/12/20"))
    assert f"until you give the day: {MELLAT} " in words(clerk.get(walked.delivery.get_absolute_url()))


def test_units_first_lodged_on_the_second_day_hold_up_finality(walk, operator, english):
    walked = walk().to_notices()
    walked.send("holdings-2", f"client,asset,quantity,physical\nD,{MELLAT},0,1\n".encode(), confirmed=True)
    drain()
    walked.allocate()
    with_second_day = (walked.delivery, operator, walked.delivery.preview_id, "it stands")
    assert "lie at خزانهٔ بانک ملت" in refusal(finality.propose_final, *with_second_day)


def test_no_coin_is_handed_over_before_its_payment_is_confirmed(walk, operator, english):
    switches.turn(switches.CONFIRMATIONS, True, operator)
    delivery = walk().to_the_end().delivery
    collect = (delivery, REFAH, "B", 1, parse_day("1402/08/24"), operator)
    assert [one.ready for one in vaults.pickups(delivery)] == [0]
    assert "held back until the payment of B" in refusal(vaults.record_collection, *collect)
    for batch in Batch.objects.filter(to="banks", confirmed_at=None).order_by("id"):
        confirmations.confirm(batch, operator)
    vaults.record_collection(*collect)
    assert [one.left for one in vaults.pickups(delivery)] == [0]
