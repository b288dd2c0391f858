"""Every button of the demo's desk, client's pages and staff pages, before and after a client moves."""

import asyncio
import logging
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.http import HttpResponse
from django.urls import path, reverse

from contracts.models import Expiry, SpecVersion
from contracts.services import listing, specs
from settlement.book import dates, transfers
from settlement.clock import ticking
from settlement.demo import market, setup
from settlement.demo.walk import sample_broker
from settlement.models import Client
from tahvil.persian.dates import format_day
from tests.browser.walker import Walker
from tests.demo import enter_demo
from tests.support import PASSWORD, drain

pytestmark = [pytest.mark.browser, pytest.mark.first]

# Buttons that must be met, by page, each with the record that it must leave or the route it must send to.
DOES = {
    ("desk-transfers", "Agree"): "Agreed to a transfer",
    ("desk-transfers", "Decline"): "Declined",
    ("desk-expiry", "All documents in one file"): "desk-archives",
    ("daily-statement", "All documents in one file"): "desk-archives",
    ("desk-tokens", "Make a token"): "Made an API token",
    ("my-requests", "Confirm the withdrawal"): "Entered requests",
    ("admin:approvals_proposal_change", "Approve"): "Approved",
    ("admin:approvals_proposal_change", "Decline"): "Declined",
    ("admin:settlement_positiontransfer_change", "Approve"): "Approved",
    ("admin:settlement_positiontransfer_change", "Decline"): "Declined",
}
# In a form with several buttons, Enter may press only one whose act is plainly what typing there is for.
ENTER_MAY_PRESS = {"Block", "Save", "Save the draft", "Save the wording"}
# These pages differ from row to row, so each expiry's, or several, are visited.
SEVERAL = {
    "desk-expiry": 6,
    "desk-requests": 2,
    "desk-forecast": 2,
    "desk-client": 4,
    "daily-statement": 7,
    "my-requests": 2,
    "admin:approvals_proposal_change": 2,
    "admin:contracts_announcement_change": 2,
    "admin:contracts_specversion_change": 2,
    "admin:settlement_delivery_change": 8,
    "admin:settlement_tradingday_change": 2,
}
_ALIKE_IN_EVERY_LIST = ("_history", "_import", "_export", "_delete")  # visited for contract months only


def everywhere(route, address, keys):
    """Filters are tried one at a time. The demo's list of messages links to everyone's pages."""
    if len(keys) > 2 or (len(keys) == 2 and route.endswith("_changelist")) or route == "demo-outbox":
        return 0
    if route.startswith("admin:") and route.endswith(_ALIKE_IN_EVERY_LIST) and "_expiry_" not in route:
        return 0
    return 1 if keys else SEVERAL.get(route, 1)


def within(*places):
    def most(route, address, keys):
        return everywhere(route, address, keys) if address == "/" or address.startswith(places) else 0

    return most


@pytest.fixture
def demo(catalogue, english, settings, monkeypatch, tmp_path):
    """The demo on a visitor's first morning. Returns what puts its files and its clock back after a press."""
    enter_demo(settings, monkeypatch, tmp_path)
    monkeypatch.setattr(setup, "_wait", lambda *args: drain())
    setup.build(PASSWORD, lambda text: None, workers=[], printing=False)
    ticking.tick()
    market.begin_next_morning()
    morning = (tmp_path / "clock.json").read_bytes()

    def tidy():
        shutil.rmtree(settings.TAHVIL_INBOX, ignore_errors=True)
        (tmp_path / "clock.json").write_bytes(morning)

    # Signing a PDF starts an event loop, which it cannot do in the thread of Playwright's.
    with ThreadPoolExecutor(1) as apart:
        run = asyncio.run
        monkeypatch.setattr(asyncio, "run", lambda work: apart.submit(run, work).result())
        yield tidy


def test_every_button_does_its_own_job_before_and_after_a_client_moves(chromium, demo, caplog):
    operator, approver, old_desk = (
        User.objects.get(username=name) for name in ("operator", "approver", "broker")
    )
    holder, new_broker = Client.objects.get(code=market.HOLDER), sample_broker("001")
    new_desk = new_broker.users.create(user=User.objects.create_user("broker-001", password=PASSWORD)).user
    spec = SpecVersion.objects.filter(frozen=False).first()
    proposal = specs.propose_change(spec, {"tick": 500}, operator)
    far = Expiry.objects.filter(product__code="gold-bar-option").first()
    draft = listing.add_strikes(far, [20_000_000], operator)
    move = transfers.ask_to_move(holder.broker, old_desk, holder.code, new_broker.code)
    values = {"client": holder.code, "code": holder.code, "day": format_day(dates.today())}
    faults, presses = [], []

    def walk(user, most, *starts):
        walker = Walker(chromium, user, values, most, demo).walk(*starts or ["/"])
        faults.extend(walker.faults)
        presses.extend(walker.presses)

    desk, own = within("/desk/", "/letters/"), within("/me/", "/letters/")
    walk(old_desk, everywhere)
    walk(new_desk, within("/desk/transfers/", "/desk/calls/"), "/desk/transfers/", "/desk/calls/")
    walk(holder.user, own)
    walk(operator, within("/admin/", "/statements/"), "/", spec.get_absolute_url(), draft.get_absolute_url())
    transfers.agree(move, new_broker, new_desk)
    deciding = proposal.get_absolute_url(), move.get_absolute_url()
    walk(approver, within(*deciding), *deciding)

    transfers.approve(move, approver)
    walk(old_desk, desk)
    walk(new_desk, desk)
    walk(holder.user, own)
    about_parties = ("client/", "broker/", "delivery/", "tradingday/", "clientresult/", "positiontransfer/")
    most = within("/statements/", *(f"/admin/settlement/{place}" for place in about_parties))
    moved = reverse("admin:settlement_client_page", args=[holder.pk])
    walk(operator, lambda route, address, keys: 0 if keys else most(route, address, keys), moved, "/")

    assert faults == []
    assert [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR] == []
    assert {press.button for press in presses if press.chosen_by_enter} <= ENTER_MAY_PRESS
    for button, act in DOES.items():
        done = [{press.posted_to, *press.acts} for press in presses if (press.page, press.button) == button]
        assert done, f"{button} was not met"
        assert all(act in one for one in done), button


_FORMS = {
    "nested": '<form method="post"><form action="/other/"><button>Inner</button></form></form>',
    "enter": '<form method="post"><button name="yes">Agree</button><input><button>Decline</button></form>',
    "nowhere": '<form action="/nowhere/"><button>Send</button></form>',
    "crash": '<form action="/forms/unknown/"><button>Send</button></form>',
}
urlpatterns = [path("forms/<name>/", lambda request, name: HttpResponse(_FORMS[name]), name="form")]


def test_the_walk_notices_each_kind_of_fault(chromium, operator, settings):
    settings.ROOT_URLCONF = __name__
    settings.TEMPLATES = []  # the site's error pages link to its routes
    walker = Walker(chromium, operator, {}, lambda *page: 9, lambda: None)
    faults = walker.walk(*(f"/forms/{name}/" for name in _FORMS)).faults
    assert [fault.rpartition(": ")[2] for fault in faults] == [
        "a form in a form",
        "Enter presses “Agree” in a field of {'Decline'}",
        "404",
        "500 KeyError('unknown')",
    ]
