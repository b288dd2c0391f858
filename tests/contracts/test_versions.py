"""A spec changed from a date, the timeline that results, and what its proposals show."""

from decimal import Decimal

import pytest
from django.urls import reverse

from contracts import agenda
from contracts.letters import compose, markup
from contracts.models import AdditionalMargin, Announcement, SpecVersion
from contracts.services import copies, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day
from tests.contracts.test_admin import spec_form
from tests.support import refusal

TODAY, SOON, LATER = Day(1404, 7, 1), Day(1404, 7, 5), Day(1404, 8, 3)
OLD, NEW = Decimal("0.15"), Decimal("0.25")


@pytest.fixture
def copper(catalogue, set_today):
    set_today(TODAY)
    return SpecVersion.objects.get(product__code="copper-future")


@pytest.fixture
def approve(approver):
    return lambda proposal: decisions.approve(proposal, approver)


def type_in(desk, spec, **typed):
    return desk.post(spec.get_absolute_url(), spec_form(desk, spec) | typed, follow=True)


def timeline(page):
    return [
        (one.version.in_force_from, one.last_day, [(row.before, row.value) for row in one.rows], one.is_today)
        for one in page.context["timeline"]
    ]


def changes(desk, proposal):
    groups = desk.get(proposal.get_absolute_url()).context["groups"]
    return [(row.before, row.value) for _, rows in groups for row in rows]


def test_new_figures_with_a_later_date_make_a_new_version(copper, desk, approve):
    page = type_in(desk, copper, margin_a="25%", in_force_from="1404/07/05")
    assert timeline(page) == [
        (copper.in_force_from, Day(1404, 7, 4), [], True),
        (SOON, None, [("15%", "25%")], False),
    ]
    approve(Proposal.objects.get())
    assert [copper.product.spec_on(day).margin_a for day in (copper.in_force_from, TODAY, SOON)] == [
        OLD,
        OLD,
        NEW,
    ]
    assert Announcement.objects.get().spec.in_force_from == SOON


def test_a_version_in_force_cannot_be_moved_into_the_future(copper, desk):
    assert "cannot begin in the future" in type_in(desk, copper, in_force_from="1404/07/05").text
    assert not Proposal.objects.exists()


def test_a_version_is_postponed_only_until_its_day_comes(copper, operator, approve, set_today):
    approve(specs.propose_change(copper, {"margin_a": NEW, "in_force_from": SOON}, operator))
    coming = copper.product.spec_on(SOON)
    postponing = specs.propose_change(coming, {"in_force_from": LATER}, operator)
    set_today(SOON)
    assert "cannot begin in the future" in refusal(approve, postponing)
    set_today(TODAY)
    approve(postponing)
    assert [one.in_force_from for one in copper.product.specs.all()] == [LATER, copper.in_force_from]
    earlier = {"in_force_from": Day(1399, 1, 1)}
    assert "past that of another" in refusal(specs.propose_change, coming, earlier, operator)


def test_a_change_that_a_later_version_undoes_is_pointed_out(copper, desk, operator, approve):
    approve(specs.propose_change(copper, {"tick": 500, "in_force_from": LATER}, operator))
    for typed in ({"in_force_from": "1404/07/05"}, {}):  # a new version, and a correction
        page = type_in(desk, copper, margin_a="25%", **typed)
        assert "will be 25% only until 1404/08/03, when an approved version makes it 15%" in page.text
        assert ("25%", "15%") in timeline(page)[-1][2]


def test_an_approver_looks_again_if_the_timeline_has_changed(copper, desk, operator, approver, approve):
    proposal = specs.propose_change(copper, {"margin_a": NEW, "in_force_from": SOON}, operator)
    seen = desk.get(proposal.get_absolute_url()).context["seen"]
    approve(specs.propose_change(copper, {"tick": 500, "in_force_from": LATER}, operator))
    assert "changed after you opened" in refusal(decisions.approve, proposal, approver, seen)


@pytest.mark.parametrize(
    ("day", "doubt"), [("1404/07/04", "It will first count on 1404/07/05"), ("1405/07/05", "Check its year")]
)
def test_a_versions_date_is_checked_against_the_calendar(copper, desk, day, doubt):
    assert doubt in type_in(desk, copper, margin_a="25%", in_force_from=day).text


@pytest.mark.parametrize("typed", [{}, {"in_force_from": "1404/07/05"}])
def test_the_same_change_cannot_be_proposed_twice(copper, desk, approve, typed):
    type_in(desk, copper, margin_a="25%", **typed)
    type_in(desk, copper, margin_a="25%", **typed)
    approve(Proposal.objects.get(state="pending"))
    type_in(desk, copper, margin_a="25%", **typed)
    assert (Proposal.objects.filter(state="pending").count(), copper.product.specs.count()) == (
        0,
        1 + len(typed),
    )


def test_a_decided_proposal_shows_what_it_changed_at_the_time(copper, desk, operator, approve):
    version = specs.propose_in_force(copies.copy_spec(copper, SOON, operator, margin_a=NEW), operator)
    approve(version)
    approve(first := specs.propose_change(copper, {"margin_a": Decimal("0.2")}, operator))
    approve(second := specs.propose_change(copper, {"margin_a": Decimal("0.3")}, operator))
    assert changes(desk, version)[1:] == [("15%", "25%")]
    assert [changes(desk, one) for one in (first, second)] == [[("15%", "20%")], [("20%", "30%")]]


def test_a_correction_that_an_earlier_release_approved_shows_what_it_changed(copper, desk, operator, approve):
    proposal = decisions.propose(
        specs.CHANGE, copper, operator, specs.Message("Change"), changes={"margin_a": "0.2"}
    )
    approve(proposal)
    assert changes(desk, proposal) == [("15%", "20%")]


def test_a_postponed_version_flags_its_announcement_until_the_new_date_is_out(
    copper, operator, approve, publish
):
    approve(specs.propose_change(copper, {"margin_a": NEW, "in_force_from": SOON}, operator))
    published = publish(Announcement.objects.get())
    assert agenda.outdated(TODAY) == []
    approve(specs.propose_change(published.spec, {"in_force_from": LATER}, operator))
    assert agenda.outdated(TODAY) == [published]
    publish(Announcement.objects.first())
    assert agenda.outdated(TODAY) == []


def test_no_largest_order_is_printed_as_none(copper, operator, approve):
    approve(specs.propose_change(copper, {"largest_order": 0, "position_limit": None}, operator))
    content = compose.content(Announcement.objects.get())
    assert [row[2] for row in content["letter"][1]["rows"]] == ["ندارد", "ندارد"]
    said = " ".join(markup.words(content["annex"]))
    assert "بدون سقف" in said.partition("سفارش")[2][:30]


def test_an_additional_margins_day_is_checked_and_its_end_is_named(copper, desk, approve):
    def add(day, amount):
        typed = {"product": copper.product_id, "in_force_from": day, "amount": amount}
        return desk.post(reverse("admin:contracts_additionalmargin_add"), typed, follow=True).text

    assert "is a Friday" in add("1404/07/04", 5)
    add("1404/08/03", 5)
    assert "already waiting" in add("1404/08/03", 5)
    approve(Proposal.objects.get())
    assert "already approved" in add("1404/08/03", 5)
    assert "On 1404/08/03 an approved additional margin of 5 rials replaces" in add("1404/07/05", 9)
    assert AdditionalMargin.objects.count() == 2
