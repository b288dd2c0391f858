"""No one is both people, through whatever account."""

from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from contracts.models import SpecVersion
from contracts.services import specs
from settlement.book import brokers, persons, transfers
from settlement.models import WaitingDetail
from tahvil.access import accounts
from tahvil.access.roles import ADMINISTRATOR, APPROVER, OPERATOR
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tests.settlement.support import broker_user
from tests.settlement.views.desk.support import signed_in, words
from tests.support import refusal, staff
from tests.tahvil.access.support import NEW_PASSWORD

ONE = "count as one person"


@pytest.fixture
def both(catalogue, english):
    return staff("both", OPERATOR, ADMINISTRATOR)


def proposal_of(user):
    return specs.propose_change(SpecVersion.objects.filter(active=True).first(), {"tick": 7}, user)


def fresh(user):
    return User.objects.get(pk=user.pk)


def about(user):
    return decisions.pending(user).get()


def made(by, name, *roles):
    user, link = accounts.add_staff(by, name, roles)
    Client().post(link, NEW_PASSWORD)
    return fresh(user)


def redirect_mail(by, user):
    accounts.change(by, user, "", "mine@example.com", accounts.roles_of(user), True)


@pytest.mark.parametrize("reset", [accounts.password_link, accounts.remove_codes, redirect_mail])
def test_whoever_reset_an_approver_needs_another_persons_word_before_it_approves(
    both, approver, operator, reset
):
    colleague = staff("colleague", ADMINISTRATOR)
    reset(both, approver)
    proposal = proposal_of(both)
    assert "both made or reset the account approver" in refusal(decisions.approve, proposal, approver)
    page = words(signed_in(approver).post(proposal.get_absolute_url(), {"approve": ""}, follow=True))
    assert (ONE in page, Proposal.objects.get(pk=proposal.pk).state) == (True, "pending")
    assert decisions.objection(proposal_of(operator), approver) is None  # others' work goes on

    for user in (both, approver, operator):
        assert refusal(decisions.approve, about(approver), user)
    browser, address = signed_in(colleague), about(approver).get_absolute_url()
    assert "Ask the account's owner" in words(browser.get(address))
    browser.post(address, {"approve": ""})
    decisions.approve(proposal_of(both), approver)


def test_a_second_account_serves_neither_to_approve_nor_to_propose(both):
    puppet = made(both, "puppet", APPROVER, ADMINISTRATOR)
    assert ONE in refusal(decisions.approve, proposal_of(both), puppet)
    assert ONE in refusal(decisions.approve, proposal_of(made(puppet, "third", OPERATOR)), puppet)
    call_command("confirmstaff", "puppet")
    decisions.approve(proposal_of(both), puppet)


def test_puppets_cannot_vouch_for_each_other_nor_do_the_resetting(both, approver):
    first, second = (made(both, name, ADMINISTRATOR) for name in ("first", "second"))
    accounts.password_link(first, approver)
    assert ONE in refusal(decisions.approve, proposal_of(both), approver)
    accounts.ask_confirmation(first, approver)
    assert ONE in refusal(decisions.approve, about(approver), second)
    assert "made or reset" in refusal(decisions.approve, about(approver), both)
    assert "confirmstaff" in words(signed_in(both).get(f"/admin/auth/user/{approver.pk}/change/"))


def test_a_new_installations_first_two_work_together_until_their_maker_resets_one(catalogue):
    keeper = made(None, "keeper", ADMINISTRATOR)
    approver, operator = made(keeper, "approver", APPROVER), made(keeper, "operator", OPERATOR)
    assert not Proposal.objects.exists()
    decisions.approve(proposal_of(operator), approver)
    accounts.password_link(keeper, approver)
    assert ONE in refusal(decisions.approve, proposal_of(operator), approver)


def test_a_reset_ends_when_someone_elses_takes_effect_but_not_for_what_was_proposed(both, approver, operator):
    accounts.password_link(both, approver)
    link = accounts.password_link(None, approver)
    assert ONE in refusal(decisions.approve, proposal_of(both), approver)
    Client().post(link, NEW_PASSWORD)
    decisions.approve(proposal_of(both), approver)

    judge = staff("judge", APPROVER, ADMINISTRATOR)
    accounts.password_link(judge, operator)
    proposal = proposal_of(operator)
    Client().post(accounts.password_link(None, operator), NEW_PASSWORD)
    assert ONE in refusal(decisions.approve, proposal, judge)


def test_a_confirmation_covers_no_later_reset(both, approver):
    colleague = staff("colleague", APPROVER)
    accounts.password_link(both, approver)
    asked = about(approver)
    accounts.remove_codes(both, approver)
    assert refusal(decisions.approve, asked, colleague)
    assert ONE in refusal(decisions.approve, proposal_of(both), approver)


@pytest.mark.parametrize("new", [True, False])
def test_the_approvers_role_takes_a_second_person(both, approver, new):
    user = made(both, "new", APPROVER) if new else staff("old", ADMINISTRATOR)
    if not new:
        accounts.change(both, user, "", "", [APPROVER, ADMINISTRATOR], True)
    assert APPROVER not in accounts.roles_of(user)
    for partial in (both, user):
        assert refusal(decisions.approve, about(user), partial)
    decisions.approve(about(user), approver)
    decisions.approve(proposal_of(both), fresh(user))


@pytest.mark.parametrize(("roles", "active"), [([APPROVER], False), ([OPERATOR], True)])
def test_dismissing_the_second_person_does_not_make_the_role_ones_own_to_give(both, approver, roles, active):
    accounts.change(both, approver, "", "", roles, active)
    assert accounts.roles_of(made(both, "puppet", APPROVER)) == []
    assert accounts.roles_of(made(None, "appointed", APPROVER)) == [APPROVER]


def test_an_operator_who_could_be_the_brokers_too_approves_neither_a_transfer_nor_a_new_payee(
    walk, operator, approver
):
    walk().to_the_end()
    giver, taker = broker_user("001"), broker_user("002")
    for user in (giver, taker):
        Client().post(brokers.password_link(user.desk.broker, user.username, operator), NEW_PASSWORD)
    detail = WaitingDetail.objects.create(
        client=giver.desk.broker.clients.get(code="A"), field="shareholder_code", value="نمو99999"
    )
    assert "second person" in refusal(persons.decide, detail, operator, accept=True)
    persons.decide(detail, staff("colleague", OPERATOR), accept=True)
    transfer = transfers.ask_to_move(giver.desk.broker, giver, "A", "002")
    transfers.agree(transfer, taker.desk.broker, taker)
    assert "a colleague must approve" in refusal(transfers.approve, transfer, operator)
    transfers.approve(transfer, approver)
    assert taker.desk.broker.clients.filter(code="A", shareholder_code="نمو99999").exists()


def test_an_upgrade_learns_from_the_trail_who_handled_each_account(both, approver, operator):
    accounts.remove_codes(both, approver)
    accounts.password_link(both, operator)
    apps.get_model("access.Handover").objects.all().delete()
    import_module("tahvil.access.migrations.0002_handovers").from_the_trail(apps, None)
    assert ONE in refusal(decisions.approve, proposal_of(both), approver)
    decisions.approve(proposal_of(operator), approver)
