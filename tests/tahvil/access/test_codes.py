import pytest
from django.test import Client
from django_otp.plugins.otp_totp.models import TOTPDevice

from tahvil.access import links
from tahvil.persian.text import persian_digits
from tests.tahvil.access.support import NEW_PASSWORD, app_code, broker, enrol, history, is_in, window

pytestmark = pytest.mark.usefixtures("codes_required")
PAGES = ["/", "/admin/", "/admin/trail/record/", "/account/", "/account/password/", "/v/any/"]


def give(client, code, onward=""):
    return client.post(f"/sign-in/code/?next={onward}", {"code": code})


def held_at(client):
    answers = [send(page) for page in PAGES for send in (client.get, client.post)]
    return {answer.get("Location", "").partition("?")[0] for answer in answers}


def test_staff_reach_nothing_until_they_set_codes_up(clerk):
    client = window(clerk)
    assert held_at(client) == {"/account/codes/"}
    assert "That code is wrong" in client.post("/account/codes/", {"code": "abc"}).text
    assert not TOTPDevice.objects.exists()
    _, recovery = enrol(client)
    assert len(set(recovery)) == 10
    assert client.get("/admin/trail/record/").status_code == 200


def test_each_later_sign_in_needs_a_code_that_works_once(clerk, settings):
    key, _ = enrol(window(clerk))
    client, code = window(clerk), app_code(key, 1)
    assert held_at(client) == {"/sign-in/code/"}
    before = client.session.session_key
    assert give(client, persian_digits(code), "/admin/").url == "/admin/"
    assert is_in(client)
    assert client.session.session_key != before

    other = window(clerk)
    assert "wrong or has been used" in give(other, code).text
    assert not is_in(other)
    assert history(clerk)[-3:] == ["Gave a one-time code", "Signed in", "Wrong one-time code"]


def test_a_password_alone_cannot_enrol_a_second_phone(clerk):
    early = window(clerk)
    early_key = early.get("/account/codes/").context["key"]
    owner = window(clerk)
    assert owner.get("/account/codes/").context["key"] != early_key
    enrol(owner)
    assert early.get("/account/codes/").url.startswith("/sign-in/?")
    assert window(clerk).post("/account/codes/", {"code": "123456"}).status_code == 302
    assert TOTPDevice.objects.count() == 1


@pytest.mark.parametrize("sets_password", [False, True])
def test_a_one_time_link_does_not_skip_the_code(clerk, sets_password):
    enrol(window(clerk))
    client = Client()
    client.post(links.issue(clerk, None, sets_password), NEW_PASSWORD)
    assert held_at(client) == {"/sign-in/code/"}


def test_wrong_codes_make_even_the_right_one_wait(clerk, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 600
    key, _ = enrol(window(clerk))
    client = window(clerk)
    give(client, app_code(key, 50))
    assert "you must wait" in give(client, app_code(key, 1)).text
    assert not is_in(client)


def test_a_recovery_code_works_once(clerk):
    _, recovery = enrol(window(clerk))
    first, second = window(clerk), window(clerk)
    assert give(first, f" {recovery[0].upper()} ", "//elsewhere.invalid/").url == "/"
    give(second, recovery[0])
    assert (is_in(first), is_in(second)) == (True, False)
    assert first.get("/account/").context["left"] == 9


def test_new_recovery_codes_replace_the_old(clerk):
    client = window(clerk)
    key, old = enrol(client)
    new = client.post("/account/", {"code": app_code(key, 1), "renew": ""}).context["codes"]
    assert give(window(clerk), new[0]).status_code == 302
    assert give(window(clerk), old[0]).status_code == 200


def test_staff_who_remove_a_phone_must_enrol_another(clerk):
    client = window(clerk)
    key, _ = enrol(client)
    client.post("/account/", {"code": "no code", "remove": ""})
    assert TOTPDevice.objects.exists()
    client.post("/account/", {"code": app_code(key, 1), "remove": ""})
    assert held_at(client) == {"/account/codes/"}


def test_codes_are_a_brokers_choice_and_then_binding():
    user = broker()
    client = window(user)
    assert is_in(client)
    key, _ = enrol(client)
    assert held_at(window(user)) == {"/sign-in/code/"}
    client.post("/account/", {"code": app_code(key, 1), "remove": ""})
    assert is_in(client)
    assert is_in(window(user))
