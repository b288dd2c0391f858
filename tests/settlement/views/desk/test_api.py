"""The API, as a broker's own system uses it."""

import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.staticfiles import finders
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from lxml import html

from settlement.api.models import Token
from settlement.models import Letter, RequestRow, Upload
from tahvil.hashing import sha256
from tahvil.persian.dates import parse_moment
from tahvil.trail.models import Record
from tests.settlement.support import clock, expected
from tests.settlement.views.desk.support import CODE, LOTS, REQUESTS, file, send, sheets, signed_in, words
from tests.support import drain

AT = f"/expiries/{CODE}"
DAY = "1402/08/21"


class System:
    """`made` is the time on the broker's own clock, and `arrives` on the server's."""

    def __init__(self, desk, name="Back office"):
        page = html.fromstring(desk.post("/desk/tokens/", {"name": name}).content)
        [self.secret] = page.xpath("//input[@id='secret']/@value")
        self.http = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, path, **query):
        return self.http.get(f"/api/v1{path}", query)

    def post(self, path, data=None, made="15:00", arrives=None, **options):
        headers = {"Made-At": parse_moment(f"{DAY} {made}").isoformat()}
        with clock(f"{DAY} {arrives or made}"):
            return self.http.post(f"/api/v1{path}", data, headers=headers, **options)

    def ask(self, quantity, made, arrives=None, client="B", **more):
        body = {"requests": [{"client": client, "symbol": "GCAB02C28000", "quantity": quantity, **more}]}
        return self.post(f"{AT}/requests", body, made, arrives, content_type="application/json")

    def upload(self, kind, content, made, arrives=None):
        return self.post(f"{AT}/uploads/{kind}", {"file": file(content)}, made, arrives)

    def stands(self):
        items = self.get(f"{AT}/requests").json()["items"]
        return {one["client"]: one["quantity"] for one in items if one["status"] == "stands"}


@pytest.fixture
def system(first):
    return System(first)


def lots(quantity):
    return f"{LOTS}B,GCAB02C28000,long,{quantity},1402/07/01 11:00"


def asking(quantity):
    return f"client,symbol,quantity\nB,GCAB02C28000,{quantity}"


def said(response, status):
    assert response.status_code == status, response.content
    return " ".join(f"{one['column']} {one['message']}" for one in response.json()["problems"])


def test_a_token_is_shown_once_and_kept_as_a_hash(first, system):
    assert system.get("/me").json()["broker"] == "001"
    assert system.secret not in first.get("/desk/tokens/").content.decode()
    assert system.secret not in str([*Token.objects.values(), *Record.objects.values()])
    assert Token.objects.get().used_at
    assert sheets(first.get("/desk/tokens/?export"))["API tokens"][1][0] == "Back office"
    assert "Give the token a name" in words(first.post("/desk/tokens/", {"name": " "}))


def test_only_a_token_opens_the_api(first, system):
    paths = first.get("/api/v1/openapi.json").json()["paths"]
    assert len(paths) > 10
    for path, methods in paths.items():
        for method in methods:
            address = path.format_map(defaultdict(lambda: 1, code=CODE, kind="positions"))
            for headers in ({}, {"Authorization": "Bearer tahvil_wrong"}):  # a session is not enough
                assert "token is missing" in said(
                    first.generic(method.upper(), address, headers=headers), 401
                )


def test_a_broker_revokes_its_own_tokens(first, second, system):
    address = reverse("desk-token-revoke", args=[Token.objects.get().pk])
    assert second.post(address).status_code == 404
    assert system.get("/me").status_code == 200
    first.post(address)
    assert system.get("/me").status_code == 401


def test_an_operator_revokes_any_token(system, operator, auditor):
    address = reverse("admin:api_token_changelist")
    for user, status in ((auditor, 200), (operator, 401)):
        staff = signed_in(user)
        assert "Back office" in words(staff.get(address))
        staff.post(address, {"action": "revoke", "_selected_action": Token.objects.get().pk})
        assert system.get("/me").status_code == status


def test_a_token_ends_with_its_makers_place(first, second):
    one, other = System(first), System(second)
    first.user.is_active = False
    first.user.save()
    second.user.desk.broker = first.user.desk.broker
    second.user.desk.save()
    assert one.get("/me").status_code == other.get("/me").status_code == 401


def test_an_upload_is_followed_to_its_end(system):
    taken = system.upload("positions", lots("2.5"), "14:00")
    assert (taken.status_code, taken.json()["state"], taken.json()["job"]["state"]) == (
        202,
        "queued",
        "queued",
    )
    assert taken.json()["sha256"] == sha256(lots("2.5").encode())
    drain()
    address = f"/uploads/{taken.json()['id']}"
    [problem] = system.get(address).json()["problems"]
    assert (problem["row"], problem["column"]) == (2, "quantity")
    assert "fraction" in problem["message"]
    assert "fraction" not in problem["message_fa"]
    assert system.get(f"{address}/original").content == lots("2.5").encode()
    assert len(sheets(system.get(f"{address}/messages"))) == 1

    system.upload("positions", lots(2), "14:01")
    address = f"/uploads/{system.upload('positions', lots(3), '14:02').json()['id']}"
    drain()
    pending = system.get(address).json()
    assert (pending["state"], pending["changes"]["count"]) == ("pending", 1)
    assert [system.post(f"{address}/confirm").json()["state"] for _ in range(2)] == ["accepted"] * 2
    address = f"/uploads/{system.upload('positions', lots(4), '14:03').json()['id']}"
    drain()
    assert [system.post(f"{address}/discard").json()["state"] for _ in range(2)] == ["discarded"] * 2
    listed = system.get("/uploads", expiry=CODE, limit=2, offset=1).json()
    assert (listed["count"], [one["state"] for one in listed["items"]]) == (4, ["accepted", "replaced"])


def test_clients_come_by_file(system):
    headers = {"Made-At": timezone.now().isoformat()}
    taken = system.http.post("/api/v1/clients/uploads", {"file": file("client,name\nF,F")}, headers=headers)
    address = f"/uploads/{taken.json()['id']}"
    drain()
    assert system.get(address).json()["changes"]["added"] == 1
    assert "does not await" in said(system.post(f"{address}/confirm"), 422)


def test_a_repeated_call_changes_nothing_even_after_the_deadline(small, system):
    once = system.ask(2, "15:01")
    system.ask(3, "15:02")
    again = system.ask(2, "15:01", arrives="15:20")
    assert (again.json(), once["Repeated"], again["Repeated"]) == (once.json(), "false", "true")
    assert once.json()["in_time"]
    assert (RequestRow.objects.count(), system.stands()) == (2, {"B": 3})


@pytest.mark.django_db(transaction=True)
def test_copies_of_a_call_that_arrive_together_count_once(system):
    body = {"requests": [{"client": "B", "symbol": "GCAB02C28000", "quantity": 2}]}
    headers = {"Authorization": f"Bearer {system.secret}", "Made-At": timezone.now().isoformat()}
    together = threading.Barrier(4)

    def call(_):
        together.wait()
        try:
            return Client().post(f"/api/v1{AT}/requests", body, "application/json", headers=headers)[
                "Repeated"
            ]
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(call, range(4))) == ["false", "true", "true", "true"]
    assert RequestRow.objects.count() == 1


def test_going_back_to_an_earlier_quantity_is_a_new_call(system):
    for minute, quantity in enumerate((2, 3, 2)):
        system.ask(quantity, f"15:0{minute}")
    assert system.stands() == {"B": 2}


def test_a_lost_call_retried_late_never_overrules_a_newer_request(system, first):
    system.ask(3, "15:02")
    assert "Newer requests are on record for B" in said(system.ask(2, "15:01", arrives="15:03"), 409)
    assert system.upload("requests", asking(2), "15:01", arrives="15:03").status_code == 409
    assert system.ask(1, "15:01", arrives="15:03", client="A").status_code == 200  # it overrules nothing
    with clock(f"{DAY} 15:05"):
        first.post(REQUESTS, {"client": "B", "symbol": "GCAB02C28000", "quantity": 1})
    assert system.ask(2, "15:04", arrives="15:06").status_code == 409
    system.upload("requests", asking(3), "15:08")
    assert "A newer file has arrived" in said(system.ask(2, "15:07", arrives="15:09"), 409)
    drain()
    assert system.ask(2, "15:07", arrives="15:09").status_code == 409
    assert system.stands() == {"A": 1, "B": 3}


def test_calls_in_order_pass_however_slow_the_line_or_the_brokers_clock(system):
    assert system.ask(1, "14:00:01", arrives="15:01").status_code == 200
    assert system.ask(3, "14:00:02", arrives="15:01").status_code == 200
    assert system.stands() == {"B": 3}


def test_an_old_file_never_replaces_a_newer_one(system, first):
    old = system.upload("positions?confirm=true", lots(1), "14:00").json()
    system.upload("positions?confirm=true", lots(3), "14:02")
    drain()
    again = system.upload("positions?confirm=true", lots(1), "14:00", arrives="14:03").json()
    assert (again["id"], again["state"]) == (old["id"], "replaced")
    assert system.upload("positions?confirm=true", lots(2), "14:01", arrives="14:03").status_code == 409
    assert system.post(f"/uploads/{old['id']}/confirm").status_code == 422
    with clock(f"{DAY} 14:05"):
        send(first, "positions", lots(5))
    assert system.upload("positions?confirm=true", lots(4), "14:04", arrives="14:06").status_code == 409
    assert Upload.objects.get(kind="positions", state="accepted").totals["GCAB02C28000"]["long"] == 3


def test_the_brokers_clock_cannot_backdate(system):
    late = system.ask(2, "15:14", arrives="15:15:01").json()
    assert not late["in_time"]
    assert "after the deadline" in late["warnings"][0]["message"]
    assert system.stands() == {}


def test_bad_calls_are_explained_and_record_nothing(system):
    assert "quantity" in said(system.ask(1.0, "15:00"), 422)
    assert "negative" in said(system.ask(-1, "15:00"), 422)
    assert "too large" in said(system.ask(10**30, "15:00"), 422)
    assert "submitted_at" in said(system.ask(1, "15:00", submitted_at="1402/08/21 14:00"), 422)
    assert "“C” is not known" in said(system.ask(1, "15:00", client="C"), 422)
    assert "is not known" in said(system.ask(1, "15:00", client="\0"), 422)
    assert "in the future" in said(system.ask(1, "15:05", arrives="15:00"), 422)
    assert "kind" in said(system.upload("cash", "client,balance\nA,1", "15:00"), 422)
    assert "malformed" in said(system.post(f"{AT}/requests", "{", content_type="application/json"), 400)
    for headers in ({}, {"Made-At": "2023-11-12T15:00:00"}, {"Made-At": "0001-01-01T00:00:00+03:30"}):
        response = system.http.post(
            f"/api/v1{AT}/uploads/requests", {"file": file(asking(1))}, headers=headers
        )
        assert "Made-At" in said(response, 422)
    assert "nothing by that code" in said(system.get("/expiries/none"), 404)
    assert system.get("/expiries/%00").status_code == 404
    assert not RequestRow.objects.exists()


def test_forecast_results_and_documents(small, system):
    assert "No price" in said(system.get(f"{AT}/forecast"), 422)
    small.file_first_day().close()
    covered, line = system.get(f"{AT}/forecast").json()["clients"]
    assert (covered["client"], covered["defaults"], covered["needs"][0]["bring"]) == ("A", False, 809_200)
    assert (line["client"], line["needs"][0]["bring"], line["lapses"][0]["worth"]) == (
        "B",
        260_809_200,
        9_000_000,
    )
    assert system.get(f"{AT}/results").json() == {"count": 0, "items": []}  # there is a preview
    assert system.get(AT).json()["reference_price"] is None
    small.confirm_figures().issue_notices()
    assert system.post(f"{AT}/acknowledge").json()["acknowledged_at"]
    assert [one["final"] for one in system.get(f"{AT}/results").json()["items"]] == [False, False]
    small.to_the_end()
    results = system.get(f"{AT}/results")
    assert {
        one["client"]: {name: one[name] for name in ("cash", "asset", "physical")}
        for one in results.json()["items"]
    } == {name: expected("coin-small")["clients"][name] for name in "AB"}
    assert not any(f'"{other}"' in results.content.decode() for other in "CDE")
    assert [one["code"] for one in system.get("/expiries", state="final").json()["items"]] == [CODE]
    documents = system.get(f"{AT}/documents").json()["items"]
    assert sorted(one["client"] or "" for one in documents) == ["", "", "A", "A", "B", "B"]
    assert system.get(f"/documents/{documents[0]['id']}").content.startswith(b"%PDF")
    assert Record.objects.get(action="Downloaded").actor == "broker-001"


def test_nothing_of_another_broker_is_within_reach(small, system):
    small.to_notices()
    assert system.get(f"/documents/{Letter.objects.filter(broker__code='002').first().pk}").status_code == 404
    for upload in Upload.objects.exclude(broker__code="001"):
        for tail in ("", "/original", "/messages"):
            assert system.get(f"/uploads/{upload.pk}{tail}").status_code == 404
        assert system.post(f"/uploads/{upload.pk}/discard").status_code == 404
    assert system.get("/uploads").json()["count"] == Upload.objects.filter(broker__code="001").count()
    assert {one["client"] for one in system.get(f"{AT}/requests").json()["items"]} == {"A", "B"}


def test_the_reference_page_needs_only_our_own_files(db):
    page = html.fromstring(Client().get("/api/v1/docs").content)
    assert page.xpath("//script[not(@src)]/@type") == ["application/json"]
    assert len(page.xpath("//script[not(@src)]")) == 1
    assert all(finders.find(address.removeprefix("/static/")) for address in page.xpath("//@src | //@href"))
