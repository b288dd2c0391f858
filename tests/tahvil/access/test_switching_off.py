"""What a switch-off or a new password ends never comes back."""

import pytest
from django.contrib.auth.models import User
from django.test import Client

from settlement.book import brokers, clients
from settlement.models import Client as Customer
from tahvil.access import accounts
from tahvil.access.roles import ADMINISTRATOR
from tests.settlement.views.desk.support import signed_in, words
from tests.support import PASSWORD, refusal, staff
from tests.tahvil.access.support import NEW_PASSWORD


def operator_switches(user, operator):
    page = f"/admin/settlement/broker/{user.desk.broker_id}/page/"
    return words(signed_in(operator).post(page, {"switch": user.username}, follow=True))


def administrator_switches(user, administrator):
    accounts.change(administrator, user, "", "", [], not User.objects.get(pk=user.pk).is_active)


@pytest.mark.parametrize("by", ["operator", "administrator", "an earlier release"])
def test_switching_off_and_on_brings_back_no_session_link_or_token(desk, system, operator, by):
    user = desk.user
    own = brokers.password_link(user.desk.broker, user.username, operator)
    kept = clients.sign_in_link(Customer.objects.get(code="A"), user)
    if by == "administrator":
        administrator_switches(user, keeper := staff("keeper", ADMINISTRATOR))
        administrator_switches(user, keeper)
    else:
        if by == "operator":
            operator_switches(user, operator)
        else:
            User.objects.filter(pk=user.pk).update(is_active=False)
        assert "switched off" in refusal(brokers.password_link, user.desk.broker, user.username, operator)
        operator_switches(user, operator)
    assert User.objects.get(pk=user.pk).is_active
    assert (desk.get("/desk/").status_code, system.get("/me").status_code) == (302, 401)
    assert Client().get(own).status_code == Client().get(kept).status_code == 410


def test_an_operator_cannot_undo_an_administrators_switch_off(desk, operator):
    administrator_switches(desk.user, keeper := staff("keeper", ADMINISTRATOR))
    assert "only one can switch it on" in operator_switches(desk.user, operator)
    administrator_switches(desk.user, keeper)
    for active in (False, True):  # but its own it can
        operator_switches(desk.user, operator)
        assert User.objects.get(pk=desk.user.pk).is_active == active


@pytest.mark.parametrize("by_link", [True, False])
def test_a_new_password_revokes_the_users_tokens(desk, system, operator, by_link):
    if by_link:
        link = brokers.password_link(desk.user.desk.broker, desk.user.username, operator)
        assert system.get("/me").status_code == 200
        Client().post(link, NEW_PASSWORD)
    else:
        desk.post("/account/password/", {"old_password": PASSWORD, **NEW_PASSWORD})
    assert system.get("/me").status_code == 401
