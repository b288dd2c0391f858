"""The trading system, the banks and the depository run a day by themselves, each within its scopes."""

import csv
import json
from datetime import timedelta

import pytest
from django.core.management.color import no_style
from django.db import connection, transaction
from django.test import Client
from django.utils import timezone
from lxml import html

from settlement.book import accounts as book
from settlement.book import confirmations
from settlement.clock import ticking
from settlement.demo.walk import EXAMPLES
from settlement.files.market import open_market
from settlement.models import Batch, RequestRow, Switch, TradingDay, Upload
from settlement.replay.player import Player
from tahvil.access import accounts, passwords
from tahvil.approvals import decisions
from tahvil.backup import hold
from tahvil.trail.models import Record
from tests.settlement.views.desk.support import file, signed_in, words
from tests.settlement.views.desk.test_api import said
from tests.support import drain

MARKET, DAY = EXAMPLES / "markets/small", "1403-07-01"
TOKENS = "/admin/staff_api/stafftoken/"


class System:
    def __init__(self, operator, *scopes):
        page = signed_in(operator).post(f"{TOKENS}add/", {"name": scopes[0], "scopes": scopes})
        [self.secret] = html.fromstring(page.content).xpath("//input[@id='secret']/@value")
        self.http = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})
        self.began = timezone.now()

    def get(self, path):
        return self.http.get(f"/api/staff/v1{path}")

    def post(self, path, body=None):
        return self.http.post(f"/api/staff/v1{path}", body or {}, "application/json")

    def send(self, kind, content=None, made=0, place=f"days/{DAY}"):
        """`made` is in seconds, by the sender's clock."""
        content = content or (MARKET / DAY / f"{kind.partition('?')[0]}.csv").read_bytes()
        headers = {"Made-At": (self.began + timedelta(seconds=made)).isoformat()}
        return self.http.post(
            f"/api/staff/v1/{place}/uploads/{kind}", {"file": file(content)}, headers=headers
        )


@pytest.fixture
def market(operator, approver, english):
    Player(open_market(MARKET), operator, approver, drain).begin()
    Switch.objects.bulk_create(Switch(name=name, on=False) for name in ("inbox", "instructions"))


@pytest.fixture
def trading(market, operator):
    return System(operator, "trades", "prices", "requests", "ready")


@pytest.fixture
def bank(market, operator):
    return System(operator, "cash", "banks")


def tick():
    drain()
    ticking.tick()
    drain()


def test_a_day_closes_and_its_instructions_go_and_come_back_with_no_person(trading, bank, operator):
    confirmations.switch(True, operator)
    depository = System(operator, "holdings", "depository")
    heading, first, *rest = (MARKET / DAY / "cash.csv").read_text("utf-8").splitlines()
    sent = [trading.send("trades"), trading.send("prices"), depository.send("holdings")]
    sent += [
        bank.send("cash", f"{heading}\n{first}"),
        System(operator, "cash").send("cash", "\n".join([heading, *rest])),
    ]
    assert [one.status_code for one in sent] == [202] * 5
    tick()
    assert trading.get(f"/days/{DAY}").json()["state"] == "open"
    assert trading.post(f"/days/{DAY}/ready").json()["ready_at"]
    tick()
    day = trading.post(f"/days/{DAY}/ready").json()
    assert (day["state"], sorted(one["kind"] for one in day["files"])) == ("closed", ["prices", "trades"])
    expected = json.loads((MARKET / "expected.json").read_text("utf-8"))["days"]["1403/07/01"]["clients"]
    assert {code: one.balance for code, one in book.of(expected).items()} == {
        code: one["balance"] for code, one in expected.items()
    }
    assert bank.get("/me").json()["next_day"] == "1403-07-02"
    assert Record.objects.filter(after__token="trades").count() == 2

    [batch] = bank.get("/batches").json()["items"]
    address = f"/batches/{batch['id']}"
    assert trading.get("/batches").json()["count"] == 0
    assert depository.post(f"{address}/collect").status_code == 404
    assert "has not been collected" in said(bank.post(f"{address}/confirm", {"failed": []}), 422)
    _, line, *_ = csv.reader(bank.post(f"{address}/collect").content.decode("utf-8-sig").splitlines())
    assert line[:2] == [batch["number"], "1"]
    assert "failed" in said(bank.post(f"{address}/confirm", {"faild": [1]}), 422)
    answers = [bank.post(f"{address}/confirm", {"failed": [1]}) for _ in range(2)]
    assert [one["Repeated"] for one in answers] == ["false", "true"]
    assert "already confirmed" in said(bank.post(f"{address}/confirm", {"failed": []}), 422)
    [again] = bank.get("/batches").json()["items"]
    assert Batch.objects.get(pk=again["id"]).repeats_id == batch["id"]

    hold.begin(timezone.now())
    assert "reconcile" in said(bank.post(f"/batches/{again['id']}/collect"), 503)


def test_a_token_does_only_what_its_scopes_say(trading, bank):
    assert "lacks the scope “trades”" in said(bank.send("trades"), 403)
    assert "lacks the scope “cash”" in said(trading.send("cash", place="market"), 403)
    assert not TradingDay.objects.exists()
    upload = trading.send("trades").json()["id"]
    assert "“ready”" in said(bank.post(f"/days/{DAY}/ready"), 403)
    assert (trading.get(f"/uploads/{upload}").status_code, bank.get(f"/uploads/{upload}").status_code) == (
        200,
        404,
    )
    assert bank.http.get("/api/v1/me").status_code == 401


def test_a_repeat_changes_nothing_and_an_old_file_overrules_no_newer_one(trading):
    once, again = trading.send("trades"), trading.send("trades")
    assert (again.json()["id"], again["Repeated"]) == (once.json()["id"], "true")
    assert trading.send("prices", made=2).status_code == 202
    assert "A newer file" in said(trading.send("prices", made=1), 409)
    assert "A newer file" in said(trading.send("trades?replace=true", made=-1), 409)
    assert "Made-At" in said(trading.send("prices", made=3600), 422)
    assert said(trading.send("prices", place="days/1403-13-01"), 422)
    assert Upload.objects.exclude(day=None).count() == 2


def test_a_column_that_is_not_read_waits_for_staff(bank):
    upload = bank.send("cash", "client,balance,CdtDbtInd\nC,1000000,DBIT\n").json()["id"]
    drain()
    answer = bank.get(f"/uploads/{upload}").json()
    assert (answer["state"], "DBIT" in str(answer["notes"])) == ("pending", True)


def test_a_refused_file_holds_the_day_until_it_is_mended(trading):
    upload = trading.send("trades", "trade,price\n1,x").json()["id"]
    drain()
    assert trading.get(f"/uploads/{upload}").json()["problems"]
    assert "was refused" in said(trading.post(f"/days/{DAY}/ready"), 422)
    trading.send("trades", made=1)
    trading.send("prices", "asset\nx")
    assert trading.post(f"/days/{DAY}/ready").status_code == 200  # they are still being checked
    tick()
    assert trading.get(f"/days/{DAY}").json()["state"] == "open"
    trading.send("prices", made=2)
    tick()
    assert trading.get(f"/days/{DAY}").json()["state"] == "closed"


def test_requests_count_from_their_arrival_whatever_the_file_says(trading):
    trading.send("requests", (MARKET / "1403-07-02/requests.csv").read_bytes(), place="market")
    drain()
    assert set(RequestRow.objects.values_list("submitted_at", flat=True)) == {
        Upload.objects.first().received_at
    }


@pytest.mark.parametrize("end", ["revoked", "switched off and on", "new password", "no operator"])
def test_a_token_ends_with_its_makers_place(operator, english, end):
    system, browser = System(operator, "cash"), signed_in(operator)
    assert system.get("/me").json()["scopes"] == ["cash"]
    assert system.secret not in words(browser.get(TOKENS)) + str([*Record.objects.values()])
    if end == "revoked":
        chosen = html.fromstring(browser.get(TOKENS).content).xpath(
            "//input[@name='_selected_action']/@value"
        )
        browser.post(TOKENS, {"action": "revoke", "_selected_action": chosen})
    elif end == "new password":
        passwords.choose(operator, "another long secret")
    elif end == "no operator":
        operator.groups.clear()
    else:
        for active in (False, True):
            accounts.change(None, operator, "", "", accounts.roles_of(operator), active)
    assert "token is missing" in said(system.get("/me"), 401)


def closed_day(trading, operator):
    """Gives its batch for the banks."""
    statements = System(operator, "cash", "holdings")
    statements.send("cash"), statements.send("holdings"), trading.send("trades"), trading.send("prices")
    tick()
    trading.post(f"/days/{DAY}/ready")
    tick()
    return Batch.objects.get(to="banks")


def restored(operator, approver):
    restore = hold.begin(timezone.now())
    decisions.approve(hold.propose(restore, operator, "Sent again"), approver)


def test_no_bank_collects_a_doubtful_batch_though_staff_have_opened_it(trading, bank, operator, approver):
    batch = closed_day(trading, operator)
    restored(operator, approver)
    signed_in(operator).get(f"{batch.get_absolute_url()}?xlsx")  # to compare it with what the bank has
    assert Batch.objects.get(pk=batch.pk).sent_at
    assert "Send it by hand" in said(bank.post(f"/batches/{batch.pk}/collect"), 422)


def test_an_id_that_was_lost_in_a_restore_never_means_another_batch(trading, bank, operator, approver):
    def reset_ids():  # a backup holds the counters too; a rollback, or an earlier test, may leave them
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), [Batch]):
                cursor.execute(statement)

    reset_ids()
    with transaction.atomic():
        lost, files = closed_day(trading, operator).pk, list(Upload.objects.values_list("pk", flat=True))
        transaction.set_rollback(True)
    reset_ids()
    restored(operator, approver)
    again = closed_day(trading, operator)
    assert [one["id"] for one in bank.get(f"/batches?after={lost}").json()["items"]] == [again.pk]
    assert bank.post(f"/batches/{lost}/confirm", {"failed": [1]}).status_code == 404
    assert not Upload.objects.filter(pk__in=files, day__isnull=False).exists()
