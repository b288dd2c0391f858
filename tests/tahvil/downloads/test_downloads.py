"""No web thread writes a long workbook: a job does, as the same user."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.db.models import F

from settlement.book import ledger
from tahvil.downloads import making
from tahvil.downloads.models import Download
from tahvil.jobs.models import Job
from tahvil.message import Message
from tests.settlement.portal import support as portal
from tests.settlement.portal.conftest import begun  # noqa: F401
from tests.settlement.views.desk.support import LOTS, page_of, send, sheets, signed_in, words
from tests.support import drain


@pytest.fixture
def refused(desk):
    return send(desk, "positions", LOTS + "B,GCAB02C28000,long,x,1402/07/01 11:00\n" * 20)


@pytest.fixture
def long(monkeypatch):
    """Called, it makes every workbook long."""
    return lambda: monkeypatch.setattr(making, "MOST_CELLS", 5)


def test_the_copy_of_a_file_with_thousands_of_bad_rows_is_made_by_a_job(desk, system):
    upload = send(desk, "positions", LOTS + "B,GCAB02C28000,long,x,1402/07/01 11:00\n" * 5_000)
    assert "being prepared" in words(desk.get(f"{page_of(upload)}?download=messages", follow=True))
    waiting = system.get(f"/uploads/{upload.pk}/messages")
    assert (waiting.status_code, waiting["Retry-After"]) == (202, "5")
    assert Job.objects.filter(state="queued").count() == 1


def test_the_job_gives_what_the_page_would_have(desk, system, refused, operator, long):
    clerk = signed_in(operator)
    asked = [
        (desk, f"{page_of(refused)}?download=messages"),
        (desk, "/desk/clients/?export"),
        (clerk, "/admin/settlement/client/export/?q=A"),
        (clerk, f"/admin/settlement/upload/{refused.pk}/change/?download=messages"),
    ]
    at_once = [browser.get(address) for browser, address in asked]
    long()
    pages = [browser.get(address)["Location"] for browser, address in asked]
    assert desk.get(pages[0], {"progress": ""}).json()["total"] == 1
    assert system.get(f"/uploads/{refused.pk}/messages").status_code == 202
    drain()
    for (browser, _), page, direct in zip(asked, pages, at_once, strict=True):
        assert "is ready" in words(browser.get(page))
        made = browser.get(page, {"file": ""})
        assert (sheets(made), made["Content-Disposition"]) == (sheets(direct), direct["Content-Disposition"])
    assert sheets(system.get(f"/uploads/{refused.pk}/messages")) == sheets(at_once[0])
    assert clerk.get(pages[0], {"file": ""}).status_code == 404

    Download.objects.update(created_at=F("created_at") - timedelta(hours=1))
    assert desk.get(pages[0], {"file": ""}).status_code == 404
    desk.get(asked[0][1])
    assert Download.objects.count() == 1


def test_the_job_has_only_the_rights_that_the_user_still_has(operator, small, long):
    long()
    clerk = signed_in(operator)
    page = clerk.get("/admin/settlement/client/export/")["Location"]
    User.objects.get(pk=operator.pk).groups.clear()
    drain()
    assert "can no longer be downloaded" in words(clerk.get(page, {"file": ""}))


def test_the_api_leaves_a_long_days_workbook_or_statement_to_a_job(begun, operator, long):  # noqa: F811
    system, period = portal.System("002"), {"first": "1403/07/01", "last": "1403/07/02"}
    asked = [
        ("/api/v1/days/1403-07-01/workbook", {}),
        ("/api/v1/statement/workbook", period),
        ("/api/v1/statement/workbook", period | {"client": "C"}),
    ]

    def first_sheets():
        return [next(iter(sheets(system.get(*one)).values())) for one in asked]

    at_once = first_sheets()
    long()
    assert [system.get(*one).status_code for one in asked * 2] == [202] * 6
    assert Download.objects.count() == 3
    drain()
    assert first_sheets() == at_once

    ledger.post("later", Message("Opening of the book"), ())
    assert [system.get(*one).status_code for one in asked] == [200, 202, 202]
