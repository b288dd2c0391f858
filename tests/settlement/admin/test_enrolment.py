"""Brokers and their users come from one file, and are invited in one step."""

import re

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client

from settlement.models import Broker, BrokerUser
from tahvil.outbox.models import Outgoing
from tests.settlement.views.desk.support import file, sheets, signed_in, words
from tests.support import drain
from tests.tahvil.access.support import NEW_PASSWORD

PAGE, HEADINGS = "/admin/brokers/", "broker,broker_name,username,name,email,mobile\n"
FEW = HEADINGS + "001,First,ali,=Ali,ali@example.com,\n001,,mina,Mina,,+98 912 000 0001\n002,Second,,,,\n"


@pytest.fixture
def clerk(operator, english):
    return signed_in(operator)


def load(clerk, text):
    preview = clerk.post(PAGE, {"file": file(text)})
    return words(clerk.post(PAGE, {"step": "save", "rows": preview.context["rows"]}, follow=True))


def everyone(clerk, step):
    users = list(BrokerUser.objects.values_list("user", flat=True))
    return clerk.post(PAGE, {"step": step, "user": users}, follow=True)


def test_94_brokers_come_from_one_file_and_sign_in_from_one_sheet(clerk):
    rows = "".join(f"{n:03},کارگزاری {n},desk{n},کاربر,,\n" for n in range(1, 95))
    text = "کد کارگزار,نام کارگزار,نام کاربری,نام کاربر,رایانامه,شماره همراه\n" + rows
    assert "Nothing is saved yet" in words(clerk.post(PAGE, {"file": file(text)}))
    assert not Broker.objects.exists()
    assert "94 brokers and 94 users added" in load(clerk, text)
    [[_, *lines]] = sheets(everyone(clerk, "sheet")).values()
    assert (len({line[6] for line in lines}), lines[0][:3]) == (94, ["001", "کارگزاری 1", "desk1"])
    browser = Client()
    assert "کارگزاری 94" in words(browser.post(lines[-1][6], NEW_PASSWORD, follow=True))
    assert "0 brokers and 0 users added" in load(clerk, text)
    assert "choose a password (93)" in words(clerk.get(PAGE))
    assert browser.get(lines[0][6]).status_code == 200


def test_invitations_go_by_whichever_gateway_there_is(clerk, monkeypatch):
    load(clerk, FEW)
    assert "No SMS or mail can reach ali · mina" in words(everyone(clerk, "send"))
    assert not Outgoing.objects.exists()
    monkeypatch.setattr("tahvil.outbox.gateways.sends", lambda channel: True)
    assert "2 users are invited" in words(everyone(clerk, "send"))
    sent = Outgoing.objects.values_list("channel", "address")
    assert sorted(sent) == [("mail", "ali@example.com"), ("sms", "09120000001")]


def test_a_mailed_invitation_opens_the_desk(clerk, settings):
    settings.TAHVIL_SENDS_MAIL = True
    load(clerk, FEW)
    assert "can reach mina" in words(everyone(clerk, "send"))
    drain()
    [link] = re.findall(r"http://testserver/link/[\w-]+/", mail.outbox[0].body)
    assert "First" in words(Client().post(link, NEW_PASSWORD, follow=True))


def test_a_file_corrects_only_those_who_have_no_password_and_voids_their_link(clerk):
    load(clerk, FEW)
    [[_, ali, mina]] = sheets(everyone(clerk, "sheet")).values()
    assert ali[3] == "=Ali"
    Client().post(ali[6], NEW_PASSWORD)
    changed = HEADINGS + "001,,ALI,,mine@example.com,\n001,,mina,,mina@example.com,\n"
    assert "only an administrator can change their details: ALI" in words(
        clerk.post(PAGE, {"file": file(changed)})
    )
    load(clerk, changed)
    found = User.objects.filter(desk__isnull=False).order_by("username")
    assert list(found.values_list("first_name", "email")) == [
        ("=Ali", "ali@example.com"),
        ("Mina", "mina@example.com"),
    ]
    assert Client().get(mina[6]).status_code == 410


def test_every_problem_is_named_with_its_row_and_nothing_is_saved(clerk):
    load(clerk, FEW)
    wrong = {
        "003,,a,,,": "needs a name",
        "1,First,b,,,": "leading zeros",
        "002,,Operator,,,": "already a user named Operator",
        "002,,ali,,,": "already a user named ali",
        "002,,B,,,": "repeats row 3",
        "002,,,Reza,,": "Give this person a user name",
        "002,,c/d,,,": "only letters",
        "002,,e,,,0912": "mobile",
        "002,One,f,,no-mail,": "mail",
    }
    page = clerk.post(PAGE, {"file": file(HEADINGS + "\n".join(wrong))})
    found = [(problem.row, str(problem.message)) for problem in page.context["problems"]]
    assert [row for row, _ in found] == list(range(2, 11))
    assert [text for text, (_, said) in zip(wrong.values(), found, strict=True) if text not in said] == []
    assert "Send the file again" in words(clerk.post(PAGE, {"step": "save", "rows": "forged"}, follow=True))
    assert (Broker.objects.count(), BrokerUser.objects.count()) == (2, 2)
