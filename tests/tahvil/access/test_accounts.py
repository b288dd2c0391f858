import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client
from python_calamine import CalamineWorkbook

from tahvil.access import accounts, links, roles
from tahvil.trail.models import Record
from tests.support import refusal, staff
from tests.tahvil.access.support import NEW_PASSWORD, broker, enrol, history, is_in, sign_in, window

USERS = "/admin/auth/user/"


def act(client, user, act="save", **fields):
    return client.post(f"{USERS}{user.pk}/change/", {"act": act, **fields}, follow=True)


def test_the_first_administrator_has_no_password_until_choosing_one(client):
    link = call_command("addstaff", "first", "--role", "administrator").splitlines()[-1]
    user = User.objects.get()
    assert not user.has_usable_password()
    assert (roles.can_administer(user), roles.can_operate(user), roles.can_approve(user)) == (
        True,
        False,
        False,
    )
    client.post(link, NEW_PASSWORD)
    assert client.get(USERS).status_code == 200


def test_the_commands_name_what_is_wrong(clerk):
    assert "already a user named CLERK" in refusal(call_command, "addstaff", "CLERK", "--role", "auditor")
    assert "valid username" in refusal(call_command, "addstaff", "a b", "--role", "auditor")
    assert "valid email" in refusal(call_command, "addstaff", "a", "--role", "auditor", "--email", "x")
    assert "no user named nobody" in refusal(call_command, "recover", "nobody")
    assert User.objects.count() == 1


def test_the_server_can_recover_an_administrator_who_lost_everything(client, administrator, codes_required):
    enrol(window(administrator))
    client.post(call_command("recover", "keeper", "--codes").splitlines()[-1], NEW_PASSWORD)
    enrol(client)
    assert is_in(client)


def test_an_administrator_adds_staff_and_changes_roles_on_the_record(administrator):
    client = window(administrator)
    page = client.post(f"{USERS}add/", {"username": "new", "name": "<b>N</b>", "roles": [roles.OPERATOR]})
    assert Client().post(page.context["link"], NEW_PASSWORD).status_code == 302
    user = User.objects.get(username="new")
    page = act(client, user, name="<b>N</b>", roles=[roles.APPROVER], active="on")
    assert "<b>N</b>" not in page.text
    change = Record.objects.first()
    assert (change.actor, change.changes) == ("keeper", [("roles", "Operator", "Approver")])


@pytest.mark.parametrize("role", roles.ROLES)
def test_no_one_raises_their_own_role(role):
    user = staff("self", role)
    page = act(window(user), user, roles=roles.ROLES, active="on")
    assert page.status_code == 403 or "only by another administrator" in page.text
    assert accounts.roles_of(user) == [role]


@pytest.mark.parametrize("role", [roles.OPERATOR, roles.APPROVER, roles.AUDITOR])
def test_only_an_administrator_touches_accounts(role, clerk):
    user = staff("other", role)
    client = window(user)
    assert client.get(USERS).status_code == (200 if role == roles.AUDITOR else 403)
    assert client.post(f"{USERS}add/", {"username": "x", "roles": [roles.APPROVER]}).status_code == 403
    for button in ("save", "link", "remove_codes", "unlock", "sign_out"):
        assert act(client, clerk, button).status_code == 403
    assert "Only an administrator" in refusal(links.issue, clerk, user)


def test_a_broker_cannot_be_given_a_role_nor_a_client_a_password(administrator):
    client = window(administrator)
    assert "cannot hold a staff role" in act(client, broker(), roles=[roles.OPERATOR], active="on").text
    assert "has no password" in act(client, User.objects.create_user("client-1"), "link").text


def test_a_superuser_is_beyond_an_administrator(administrator):
    assert "may not change" in refusal(
        accounts.password_link, administrator, User.objects.create_superuser("s")
    )


@pytest.mark.parametrize("button", ["save", "sign_out", "remove_codes"])
def test_switching_off_and_removing_codes_end_open_sessions(administrator, clerk, button):
    theirs, ours = window(clerk), window(administrator)
    enrol(theirs)
    act(ours, clerk, button)
    act(ours, clerk, roles=[roles.OPERATOR], active="on")
    assert (is_in(theirs), is_in(ours)) == (False, True)


def test_an_administrator_unlocks(client, administrator, clerk):
    for _ in range(5):
        sign_in(client, clerk, "not it")
    act(window(administrator), clerk, "unlock")
    assert sign_in(client, clerk).status_code == 302
    assert "Unlocked signing in" in history(clerk)


def test_no_page_or_export_gives_a_secret_away(administrator, tmp_path):
    client = window(administrator)
    assert client.get(f"{USERS}?password__startswith=md5").status_code == 400
    assert client.get(f"{USERS}?role=Administrator&is_active__exact=1&q=keep").context["cl"].result_count == 1
    for page in ("auth/group", "otp_totp/totpdevice", "otp_static/staticdevice", "axes/accessattempt"):
        assert client.get(f"/admin/{page}/").status_code == 404
    (tmp_path / "users.xlsx").write_bytes(client.get(f"{USERS}export/").content)
    cells = str(CalamineWorkbook.from_path(tmp_path / "users.xlsx").get_sheet_by_index(0).to_python())
    assert "keeper" in cells
    assert administrator.password not in cells
