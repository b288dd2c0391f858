from datetime import time, timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from contracts import agenda
from contracts.letters import compose, markup
from contracts.models import Announcement, Deliverable, Expiry, Holiday, SpecVersion, Warehouse
from contracts.services import copies, drafts, listing, publishing, specs
from tahvil.approvals import decisions
from tahvil.persian.dates import Day, at
from tahvil.persian.text import ascii_digits
from tests.support import refusal

DAY = Day(1403, 1, 18)
OTHERS = ["coin-option-1400-06", "coin-option-1402-08", "gold-bar-option-1402-09", "lotus-option-1403-02"]


def said(announcement):
    return ascii_digits(" ".join(markup.words(compose.content(announcement)["letter"])))


def test_publishing_numbers_it_and_tells_the_expiry(draft, publish):
    announcement = publish(draft(day=DAY))
    assert announcement.number == announcement.document.number == "1403/30/1"
    assert Expiry.objects.get(code="coin-option-1402-08").announcement_number == "1403/30/1"


def test_an_undated_one_takes_the_day_of_its_approval(draft, publish, set_today):
    set_today(DAY)
    assert publish(draft()).document.day == DAY


@pytest.mark.parametrize(
    ("typed", "given"),
    [
        (["", "1403/30/3", "", ""], ["1403/30/1", "1403/30/3", "1403/30/2", "1403/30/4"]),
        (
            ["1403/30/1819", "", "400/300/5452", ""],
            ["1403/30/1819", "1403/30/1820", "400/300/5452", "1403/30/1821"],
        ),
    ],
)
def test_the_series_and_typed_numbers_never_meet(draft, publish, typed, given):
    rows = [
        publish(draft(code=code, day=DAY, number=number)) for code, number in zip(OTHERS, typed, strict=True)
    ]
    assert [row.number for row in rows] == given


def test_a_number_taken_after_the_proposal_refuses_the_approval(draft, publish, operator, approver):
    proposal = publishing.propose(draft(day=DAY, number="1403/30/1"), operator)
    publish(draft(code=OTHERS[0], day=DAY))
    assert "already used" in refusal(decisions.approve, proposal, approver)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"day": DAY, "number": "1403/31/7"}, "must begin with 1403/30"),
        ({"day": DAY, "number": "1404/30/7"}, "must begin with 1403/30"),
        ({"number": "../x"}, "letters, digits"),
        ({"day": Day(1490, 1, 1)}, "after today"),
    ],
)
def test_bad_numbers_and_dates(draft, operator, fields, reason):
    assert reason in refusal(publishing.propose, draft(**fields), operator)


def test_approval_is_of_the_exact_text(draft, operator, approver):
    proposal = publishing.propose(draft(), operator)
    assert "Only an approver" in refusal(decisions.approve, proposal, operator)
    Warehouse.objects.filter(code="refah").update(address="جای دیگر")
    assert "Something changed" in refusal(decisions.approve, proposal, approver)
    proposal = publishing.propose(draft(), operator)
    draft(clauses="بندی دیگر")
    assert "already been decided" in refusal(decisions.approve, proposal, approver)
    assert not Announcement.objects.get().is_published


def test_a_published_one_is_final_in_the_database_too(draft, publish, operator):
    announcement = publish(draft())
    assert "cannot change" in refusal(drafts.edit, announcement, {"subject": "x"}, operator)
    assert "cannot change" in refusal(drafts.discard, announcement, operator)
    assert "cannot change" in refusal(publishing.propose, announcement, operator)
    rows = Announcement.objects.all()
    for attempt in (lambda: rows.update(subject="x"), lambda: rows.update(document=None), rows.delete):
        with pytest.raises(IntegrityError, match="is final"), transaction.atomic():
            attempt()


def test_moved_data_is_noticed_and_a_correction_replaces_the_old(draft, publish, operator):
    old, today = publish(draft(day=DAY)), Day(1402, 8, 10)
    assert agenda.outdated(today) == []
    Holiday.objects.create(day=Day(1402, 8, 22), name="snow")
    assert "مهلت دوم" in compose.outdated(old)
    assert agenda.outdated(today) == [old]
    new = drafts.correct(old, operator)
    assert drafts.correct(old, operator) == new
    new, old = publish(new), Announcement.objects.get(pk=old.pk)
    assert new.document.content["content"]["corrects"] == {"number": "1403/30/1", "day": "1403/01/18"}
    assert (old.replacement, bool(old.document.cancelled_at)) == (new, True)
    assert "1402/08/22" in ascii_digits(" ".join(markup.words(old.document.content)))
    assert Expiry.objects.get(pk=old.expiry_id).announcement_number == new.number
    assert agenda.outdated(today) == []


def test_a_number_that_notices_cite_stays(draft, publish, operator):
    old = publish(draft())
    Expiry.objects.update(frozen=True)
    publish(drafts.correct(old, operator))
    assert Expiry.objects.get(pk=old.expiry_id).announcement_number == old.number


def test_new_strikes_are_announced_alone_and_leave_the_launch_true(draft, publish, operator):
    launch = publish(draft("launch", "gold-bar-option-1402-09"))
    text = said(listing.add_strikes(launch.expiry, [3_300_000], operator, Day(1402, 8, 1)))
    assert all(fact in text for fact in ("GBAZ02C330", "GBAZ02P330", "دوشنبه 1402/08/01", "1402/09/13"))
    assert "GBAZ02C320" not in text
    listing.delist(launch.expiry.series.first(), operator)
    assert compose.outdated(launch) == []
    listing.add_strikes(launch.expiry, [2_800_000], operator, Day(1402, 8, 2))
    assert compose.outdated(launch) == []


def test_a_futures_delivery_needs_its_warehouses(draft, operator):
    announcement = draft(code="copper-future-1400-11")
    assert "no warehouses" in refusal(publishing.propose, announcement, operator)
    assert "due to be named by 1400/11/02" in " ".join(map(str, publishing.warnings(announcement)))
    announcement.expiry.warehouses.add(
        Warehouse.objects.create(code="w", name="انبار نمونه", address="نشانی نمونه")
    )
    announcement.expiry.cash_due = at(Day(1400, 11, 13), time(12))
    text = said(announcement)
    facts = ["نشانی نمونه", "10 روز تقویمی", "15:15", "12:00 روز چهارشنبه 1400/11/13", "200 قرارداد", "9٪"]
    assert [fact for fact in facts if fact not in text] == []


def test_what_is_not_set_is_never_printed_blank(draft, operator):
    assert "نخستین روز معاملاتی" in refusal(publishing.propose, draft("launch"), operator)
    Deliverable.objects.get(product__code="lotus-option").expiries.clear()
    assert "no deliverables" in refusal(publishing.propose, draft(code="lotus-option-1403-02"), operator)


def test_both_ways_of_changing_a_spec_draft_its_old_and_new(operator, approver, publish):
    def rows():
        return compose.content(Announcement.objects.first())["letter"][1]["rows"]

    spec = copies.copy_spec(SpecVersion.objects.get(product__code="copper-future"), DAY, operator)
    SpecVersion.objects.filter(pk=spec.pk).update(margin_c=2_000_000)
    decisions.approve(specs.propose_in_force(spec, operator), approver)
    assert [row[1:] for row in rows()] == [["۱٬۰۰۰٬۰۰۰", "۲٬۰۰۰٬۰۰۰"]]
    assert "تغییر می‌کند" in said(publish(Announcement.objects.get()))
    decisions.approve(specs.propose_change(spec, {"margin_a": Decimal("0.2")}, operator), approver)
    assert [row[1:] for row in rows()] == [["۱۵٪", "۲۰٪"]]
    assert "اصلاح شد" in said(Announcement.objects.first())


def test_a_future_falls_due_with_its_warehouses(draft):
    due = Day(1400, 11, 2)
    assert list(agenda.deliveries_to_announce(due - agenda.REMIND - timedelta(days=1))) == []
    [(expiry, day)] = agenda.deliveries_to_announce(due)
    assert (expiry.code, day) == ("copper-future-1400-11", due)
    assert agenda.draft_due(draft(code=expiry.code)) == due
    assert list(agenda.deliveries_to_announce(due)) == []
