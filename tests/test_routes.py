"""Every route, API route and file, tried by every kind of visitor.

A route that is listed neither here nor in `tests/routes` fails. A module there may have `ROUTES`, `EDITED`
and `READ_ONLY` like those below, and `things(made, users)`, which makes and names the rows its routes need.
"""

import re
from datetime import timedelta
from importlib import import_module
from pathlib import Path

import pytest
from django.apps import apps
from django.db import connection, transaction
from django.test import Client as Browser
from django.urls import URLResolver, get_resolver, reverse

from contracts.models import Expiry
from contracts.services import drafts, publishing
from settlement.api.models import Token
from settlement.api_base import tokens
from settlement.day import covered
from settlement.demo import practice
from settlement.demo.trading import GOLD
from settlement.expiry import finality
from settlement.intake import originals
from settlement.models import Client, HeadingAlias, Letter, MarketMaker, Upload
from tahvil.access import links, roles
from tahvil.approvals import decisions
from tahvil.printing import documents
from tests.settlement.day.support import CALL, Story
from tests.settlement.support import broker_user, client_user
from tests.support import staff
from tests.visitors import (
    ADMINISTRATOR,
    BROKERS,
    CLIENTS,
    EVERYONE,
    NOBODY,
    OPERATOR,
    OWN_BROKER,
    SECRET,
    SIGNED_IN,
    STAFF,
    STRANGERS,
    Route,
    same,
)

ROUTES = {
    # Public. A POST to these doors changes only the visitor's own session or account.
    **same(
        Route(EVERYONE),
        "home logo health health-json board board-feed board-products board-calendar board-calendar-file",
    ),
    **same(Route(EVERYONE, writers=EVERYONE), "sign-in forgotten-password"),
    **same(Route(None, writers=EVERYONE), "sign-out set-language admin:logout"),
    "one-time-link": Route(EVERYONE, ("link",), EVERYONE),
    "verify": Route(EVERYONE, ("seal",)),
    **same(Route(EVERYONE, ("announcement",)), "board-announcement board-announcement-pdf"),
    "board-product": Route(EVERYONE, ("product",)),
    **same(Route(EVERYONE), "api:openapi-json api:openapi-view"),
    "margin-calculator": Route(EVERYONE),
    "series-page": Route(EVERYONE, ("symbol",)),
    # Anyone signed in.
    **same(
        Route(BROKERS | STAFF, writers=BROKERS | STAFF), "account change-password set-up-codes enter-code"
    ),
    "demo-sample": Route(SIGNED_IN, ("practice", "kind")),
    "file-template": Route(SIGNED_IN, ("kind",)),
    "letter": Route({"client", "broker"} | STAFF, ("letter",)),
    "my-page": Route(CLIENTS),
    # The broker's desk.
    "desk": Route(BROKERS),
    "desk-expiry": Route(BROKERS, ("expiry",), BROKERS, {"acknowledge": ""}),
    **same(Route(BROKERS, ("expiry",), BROKERS), "desk-requests desk-forecast"),
    **same(Route(BROKERS, writers=BROKERS, post={"name": "a token"}), "desk-clients desk-tokens"),
    "desk-client": Route(OWN_BROKER, ("client",), OWN_BROKER),
    "desk-upload": Route(OWN_BROKER, ("upload",), OWN_BROKER, {"discard": ""}, "download=original"),
    "desk-token-revoke": Route(None, ("token",), OWN_BROKER),
    "daily-statements": Route(BROKERS),
    "daily-statement": Route(BROKERS, ("day",)),
    "covered-calls": Route(BROKERS, writers=BROKERS),
    # The API. Brokers come with their tokens; a session is not enough.
    "api:api-root": Route(NOBODY),
    **same(Route(BROKERS), "api:who_am_i api:list_uploads api:list_expiries"),
    **same(Route(OWN_BROKER, ("upload",)), "api:get_upload api:download_original api:download_with_messages"),
    **same(Route(None, ("upload",), OWN_BROKER), "api:confirm_upload api:discard_upload"),
    **same(Route(BROKERS, ("expiry",)), "api:get_expiry api:list_results api:list_documents"),
    "api:get_forecast": Route(BROKERS, ("practice",), query="price=289000000"),
    **same(Route(BROKERS, ("expiry",), BROKERS), "api:list_requests api:send_requests"),
    "api:acknowledge_notices": Route(None, ("expiry",), BROKERS),
    "api:send_clients": Route(None, (), BROKERS),
    "api:send_file": Route(None, ("practice", "kind"), BROKERS),
    "api:download_document": Route(OWN_BROKER, ("letter",)),
    # The back office, beyond each model's usual pages.
    **same(Route(STAFF), "admin:index admin:jsi18n admin:password_change_done"),
    "admin:login": Route(NOBODY),  # leads to sign-in
    "admin:password_change": Route(EVERYONE),  # leads to change-password
    "admin:app_list": Route(STAFF, ("app",)),
    "admin:autocomplete": Route(STAFF, query="app_label=settlement&model_name=letter&field_name=client"),
    "admin:view_on_site": Route(NOBODY, ("nothing", "nothing")),
    "admin:settlement_delivery_change": Route(STAFF, ("listed",), OPERATOR, {"step": "open"}),
    "admin:settlement_delivery_delete": Route(OPERATOR, ("listed",), OPERATOR, {"post": "yes"}),
    "admin:settlement_delivery_workbook": Route(STAFF, ("delivery", "workbook"), OPERATOR),
    "admin:settlement_broker_page": Route(STAFF, ("broker",), OPERATOR, {"add": "", "username": "new"}),
    "admin:settlement_client_page": Route(STAFF, ("client",), OPERATOR),
    "admin:settlement_upload_change": Route(
        STAFF, ("upload",), OPERATOR, {"discard": ""}, "download=original"
    ),
    **same(
        Route(OPERATOR, writers=OPERATOR), "admin:settlement_upload_send admin:settlement_requestrow_record"
    ),
    "admin:settlement_tradingday_open": Route(None, writers=OPERATOR, post={"day": "1402/07/19"}),
    "admin:settlement_tradingday_change": Route(STAFF, ("settlement.tradingday",), OPERATOR),
    "admin:settlement_upload_forecast": Route(STAFF, query="delivery={delivery}"),
    **same(Route(OPERATOR, writers=OPERATOR), "admin:contracts_announcement_new admin:contracts_expiry_list"),
    "admin:contracts_announcement_preview": Route(STAFF, ("draft",)),
    "admin:contracts_announcement_change": Route(STAFF, ("draft",), OPERATOR, {"propose": ""}),
    "admin:contracts_wording_change": Route(STAFF, ("wording",), OPERATOR),
    "admin:contracts_expiry_series": Route(STAFF, ("listed expiry",), OPERATOR),
    "admin:contracts_specversion_step": Route(None, ("spec",), OPERATOR, {"figure": "tick"}),
    "admin:contracts_specversion_copy": Route(OPERATOR, ("spec",), OPERATOR),
    "admin:contracts_specversion_table": Route(STAFF, ("spec",)),
    "admin:approvals_proposal_change": Route(STAFF, ("proposal",), {"approver"}, {"approve": ""}),
    **same(Route({"auditor"} | ADMINISTRATOR), "admin:auth_user_changelist admin:auth_user_export"),
    **same(
        Route({"auditor"} | ADMINISTRATOR, ("user",), ADMINISTRATOR, {"act": "link"}),
        "admin:auth_user_change admin:auth_user_history",
    ),
    "admin:auth_user_add": Route(ADMINISTRATOR, writers=ADMINISTRATOR),
}
# Redirects to a route above, and the admin's own catch-alls.
UNNAMED = re.compile(r"admin/(login/|logout/|password_change/|\w+/\w+/<path:object_id>/|\(\?P<url>\.\*\)\$)")

# Staff read every model's pages. An operator may add to and import into these; the rest only services write.
EDITED = {
    "contracts": "product specversion warehouse deliverable expiry series holiday vatrate",
    "settlement": "broker client headingalias marketmaker",
}
READ_ONLY = {
    "contracts": "announcement wording",
    "settlement": "delivery upload requestrow run clientresult matchrow letter posting entry "
    "tradingday clientday finding coverrequest",
    "api": "token",
    "auth": "user",
    "approvals": "proposal",
    "jobs": "job",
    "printing": "document",
    "trail": "record",
}


def usual_pages(models, editors):
    for app, names in models.items():
        for name in names.split():
            row, page = (f"{app}.{name}",), f"admin:{app}_{name}_"
            yield page + "changelist", Route(STAFF, writers=OPERATOR)
            yield page + "export", Route(STAFF)
            yield page + "history", Route(STAFF, row)
            yield page + "change", Route(STAFF, row, editors)
            yield page + "add", Route(editors, writers=editors)
            yield page + "import", Route(editors, writers=editors)
            yield page + "process_import", Route(None, writers=editors)
            yield page + "delete", Route(None, row, editors, {"post": "yes"})


KNOWN = dict(usual_pages(EDITED, OPERATOR)) | dict(usual_pages(READ_ONLY, NOBODY)) | ROUTES
AREAS = [
    vars(import_module(f"tests.routes.{path.stem}"))
    for path in sorted(Path(__file__).parent.glob("routes/*.py"))
]
for area in AREAS:
    KNOWN |= usual_pages(area.get("EDITED", {}), OPERATOR)
    KNOWN |= usual_pages(area.get("READ_ONLY", {}), NOBODY)
    KNOWN |= area.get("ROUTES", {})


def every_route(patterns, prefix="", namespace=""):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            inner = f"{namespace}{pattern.namespace}:" if pattern.namespace else namespace
            yield from every_route(pattern.url_patterns, prefix + str(pattern.pattern), inner)
        else:
            yield prefix + str(pattern.pattern), pattern.name and namespace + pattern.name


def test_every_route_is_known():
    routes = list(every_route(get_resolver().url_patterns))
    assert [path for path, name in routes if not (name in KNOWN if name else UNNAMED.fullmatch(path))] == []
    assert set(KNOWN) - {name for _, name in routes} == set()


@pytest.fixture
def market(walk, operator, approver, auditor, settings):
    """A final expiry, one that is open and one only listed; and a browser for each kind of visitor."""
    settings.TAHVIL_SENDS_MAIL = True  # or there is no page for a forgotten password
    started = walk().open().file_first_day()
    Client.objects.filter(code="A").update(name=SECRET)
    delivery = started.close().confirm_figures().issue_notices().to_the_end().delivery
    listed = walk("lotus-1403-02").delivery
    listed.expiry.series.create(right="C", strike=220_000)
    announcement = drafts.of_expiry("delivery", Expiry.objects.get(code="coin-option-1400-06"), operator)
    decisions.approve(publishing.propose(announcement, operator), approver)
    letter = Letter.objects.get(client__code="A", final=True)
    documents.read(letter.document)
    oversized = ("11:00", CALL, 150_000, 30, "C", "A")  # so that the day has a finding and a margin call
    Story(operator).gold("1402/07/18", oversized, cash=[("C", 10**9)], holdings=[("A", GOLD, 5)])
    covered.request(letter.broker, operator, "A", CALL, 1)
    MarketMaker.objects.create(client=letter.client, product=listed.expiry.product)
    HeadingAlias.objects.create(column="client", heading="account")

    users = {
        "client": client_user("A"),
        "other client": client_user("B"),
        "broker": broker_user("001"),
        "other broker": broker_user("002"),
        "operator": operator,
        "approver": approver,
        "auditor": auditor,
        "administrator": staff("administrator", roles.ADMINISTRATOR),
    }
    browsers = {"anonymous": Browser()}
    for who, user in users.items():
        secret = tokens.make_for_broker(user.desk.broker, user, "key") if who in BROKERS else ""
        browsers[who] = Browser(headers={"Authorization": f"Bearer {secret}"})
        browsers[who].force_login(user)

    things = {
        "link": links.issue(client_user("E"), None).split("/")[-2],
        "seal": letter.document.token,
        "announcement": announcement.pk,
        "draft": drafts.of_expiry("delivery", listed.expiry, operator).pk,
        "wording": apps.get_model("contracts.wording").objects.first().pk,
        "product": "coin-option",
        "practice": practice.create(operator).expiry.code,
        "kind": "positions",
        "letter": letter.pk,
        "expiry": delivery.expiry.code,
        "delivery": delivery.pk,
        "listed": listed.pk,
        "listed expiry": listed.expiry_id,
        "spec": listed.expiry.spec.pk,
        "client": letter.client_id,
        "broker": letter.broker_id,
        "upload": Upload.objects.get(broker=letter.broker, kind="positions").pk,
        "token": Token.objects.get(broker=letter.broker).pk,
        "proposal": finality.propose_reversal(delivery, staff("proposer", roles.OPERATOR), "A reason").pk,
        "user": users["broker"].pk,
        "app": "settlement",
        "workbook": "banks",
        "symbol": CALL,
        "day": "1402-07-18",
        "nothing": 0,
    }
    for area in AREAS:
        things |= area["things"](things, users) if "things" in area else {}
    return browsers, things


def address(name, route, things):
    arguments = [
        things[key] if key in things else apps.get_model(key).objects.first().pk for key in route.arguments
    ]
    return f"{reverse(name, args=arguments)}?{route.query.format_map(things)}"


def turned_away(response):
    return response.status_code in (401, 403, 404, 405) or re.match(
        "/sign-in/|/admin/login/", response.get("Location", "")
    )


# Staff are shown nearly every page whole, so their crawl takes several times as long.
by_visitors = pytest.mark.parametrize(
    "visitors",
    [pytest.param(EVERYONE - STAFF, id="outsiders"), pytest.param(STAFF, id="staff", marks=pytest.mark.slow)],
)


@by_visitors
def test_each_route_opens_to_those_who_may_and_to_no_one_else(market, visitors):
    browsers, things = market
    wrong = []
    for name, route in KNOWN.items():
        url = address(name, route, things)
        for who in sorted(visitors):
            if route.readers is None and who in route.writers:
                continue
            response = browsers[who].get(url)
            if bool(turned_away(response)) == (who in (route.readers or NOBODY)):
                wrong.append((name, who, response.status_code))
            if who in STRANGERS and not response.streaming and SECRET.encode() in response.content:
                wrong.append((name, who, "leaks"))
    assert not wrong, "\n".join(map(str, wrong))


def writes(browser, url, fields):
    """The tables that a POST writes to, other than to note that someone came. Everything is then undone."""
    tables = set()

    def watch(execute, sql, *rest):
        tables.update(re.findall(r'^(?:INSERT (?:OR IGNORE )?INTO|UPDATE|DELETE FROM) "(\w+)"', sql))
        return execute(sql, *rest)

    with transaction.atomic(), connection.execute_wrapper(watch):
        browser.post(url, fields)
        transaction.set_rollback(True)
    return tables - {"django_session", "trail_record", "trail_head"}


@by_visitors
def test_a_post_changes_something_only_for_those_who_may(market, monkeypatch, visitors):
    browsers, things = market
    monkeypatch.setattr(tokens, "_USE_NOTED_EVERY", timedelta(days=1))
    for who in BROKERS:  # so that noting a token's use is not taken for a write
        browsers[who].get(reverse("api:who_am_i"))
    browsers["anonymous"].get(address("board-announcement-pdf", KNOWN["board-announcement-pdf"], things))
    wrong = [
        (name, who, tables)
        for name, route in KNOWN.items()
        for url in [address(name, route, things).partition("?")[0]]
        for who in visitors - route.writers
        if (tables := writes(browsers[who], url, route.post))
    ]
    assert not wrong, "\n".join(map(str, wrong))
    # The control: the same posts do write, from the right hands.
    for name in (
        "admin:settlement_delivery_change",
        "admin:settlement_broker_page",
        "admin:settlement_client_page",
        "admin:contracts_specversion_step",
        "admin:approvals_proposal_change",
        "admin:auth_user_change",
        "admin:settlement_tradingday_open",
        "desk-expiry",
        "desk-client",
        "desk-token-revoke",
        "api:acknowledge_notices",
    ):
        route = KNOWN[name]
        assert writes(browsers[min(route.writers)], address(name, route, things), route.post), name


def test_stored_files_have_no_address(market):
    browsers, things = market
    kept = Upload.objects.get(pk=things["upload"]).sha256
    assert originals.read(kept)
    paths = [
        Letter.objects.get(pk=things["letter"]).document.path,
        f"uploads/{kept[:2]}/{kept}",
        "signing.pem",
    ]
    for browser in browsers.values():
        for url in (f"{prefix}/{path}" for path in paths for prefix in ("", "/media", "/static")):
            assert browser.get(url).status_code == 404, url
