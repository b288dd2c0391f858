import re

import pytest
from django.contrib.auth.models import User

from tahvil.access import links
from tests.support import PASSWORD, drain
from tests.tahvil.access.support import NEW_PASSWORD, broker, history, is_in, sign_in, window

ADDRESS = "desk@broker.invalid"


@pytest.fixture
def ask(client, settings):
    settings.TAHVIL_SENDS_MAIL = True

    def ask(email=ADDRESS):
        page = client.post("/sign-in/forgotten/", {"email": email})
        drain()
        assert "a link is on its way" in page.text

    return ask


def test_a_new_password_ends_other_sessions_and_open_links(clerk):
    here, there = window(clerk), window(clerk)
    link = links.issue(clerk, None, sets_password=True)
    here.post("/account/password/", {"old_password": PASSWORD, **NEW_PASSWORD})
    assert (is_in(here), is_in(there)) == (True, False)
    assert there.get(link).status_code == 410
    assert history(clerk)[-1] == "Chose a new password"
    assert sign_in(there, clerk, NEW_PASSWORD["new_password1"]).status_code == 302


@pytest.mark.parametrize(
    ("old", "new"), [("not it", "another long secret"), (PASSWORD, "short"), (PASSWORD, "1234567890123")]
)
def test_a_wrong_or_weak_password_changes_nothing(clerk, old, new):
    form = {"old_password": old, "new_password1": new, "new_password2": new}
    assert window(clerk).post("/account/password/", form).context["form"].errors
    clerk.refresh_from_db()
    assert clerk.check_password(PASSWORD)


def test_a_weak_password_does_not_use_the_link_up(client, clerk):
    link = links.issue(clerk, None, sets_password=True)
    assert client.post(link, {"new_password1": "x", "new_password2": "x"}).status_code == 200
    client.post(link, NEW_PASSWORD)
    assert is_in(client)


def test_a_forgotten_password_is_reset_by_one_letter(client, ask, mailoutbox):
    user = broker(email=ADDRESS)
    ask(ADDRESS.upper())
    ask()
    (letter,) = mailoutbox
    assert letter.to == [ADDRESS]
    client.post(re.search(r"http\S+", letter.body)[0], NEW_PASSWORD)
    user.refresh_from_db()
    assert user.check_password(NEW_PASSWORD["new_password1"])


def test_no_letter_goes_to_strangers_clients_or_staff_without_codes(ask, mailoutbox, codes_required):
    ask()
    User.objects.create_user("client-1", ADDRESS)
    User.objects.create_user("left", ADDRESS, PASSWORD, is_active=False)
    User.objects.create_user("new", ADDRESS, PASSWORD, is_staff=True)
    ask()
    assert mailoutbox == []


def test_without_a_mail_server_the_page_sends_people_to_an_administrator(client):
    assert "ask an administrator" in client.get("/sign-in/").text
    assert client.get("/sign-in/forgotten/").status_code == 404
