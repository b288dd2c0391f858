"""The page of an upload, for the broker and for staff, and the staff's forms."""

from unittest import mock

import pytest
from django.urls import reverse

from settlement.intake import downloads
from settlement.models import Broker, HeadingAlias, RequestRow, Upload
from tahvil.hashing import sha256
from tahvil.jobs.models import Job
from tahvil.trail.models import Record
from tests.settlement.support import clock
from tests.settlement.views.desk.support import EXPIRY, LOTS, file, page_of, send, sheets, signed_in, words

GOOD = LOTS + "A,GCAB02C27000,long,2,1402/06/20 10:30\nB,GCAB02C28000,long,3,1402/07/01 11:00\n"
BAD = GOOD.replace("long,2", "long,2.5").replace("C28000", "C99000")
RETIMED = GOOD.replace("07/01", "06/01").replace("long,2", "long,1")


@pytest.fixture
def staff(small, operator):
    return signed_in(operator)


def form(small, kind, **more):
    query = "".join(f"&{name}={value}" for name, value in more.items())
    return f"{reverse('admin:settlement_upload_send')}?delivery={small.delivery.pk}&kind={kind}{query}"


def admin_page(upload):
    return reverse("admin:settlement_upload_change", args=[upload.pk])


def test_progress_is_shown_until_the_check_ends(first):
    address = first.post(EXPIRY, {"kind": "positions", "file": file(GOOD)}).url
    assert "Checking the file" in words(first.get(address))
    assert first.get(address + "?progress").json() == {"label": "Checking the file", "done": 0, "total": 3}
    send(first, "requests", "client,symbol,quantity\n")
    assert first.get(address + "?progress").json() == {}


def test_an_accepted_file_is_acknowledged_with_time_hash_and_totals(first):
    with clock("1402/08/21 15:03:07"):
        upload = send(first, "positions", GOOD)
    page = words(first.get(page_of(upload)))
    for expected in ("1402/08/21 at 15:03:07", sha256(GOOD.encode()), "GCAB02C27000 2", "GCAB02C28000 3"):
        assert expected in page
    assert first.get(page_of(upload) + "?download=original").content == GOOD.encode()
    assert Record.objects.get(action="Downloaded").subject == f"settlement.upload:{upload.pk}"


def test_problems_are_on_the_page_and_in_a_copy_of_the_file(first):
    upload = send(first, "positions", BAD)
    page = words(first.get(page_of(upload)))
    assert "2 quantity “2.5” is a fraction" in page
    assert "3 symbol “GCAB02C99000” is not a listed symbol" in page
    [rows] = sheets(first.get(page_of(upload) + "?download=messages")).values()
    assert "is a fraction" in rows[1][0]
    assert rows[1][1] == "A"
    assert Record.objects.filter(action="Downloaded").count() == 1
    assert send(first, "positions", GOOD, page_of(upload)).state == "accepted"


def test_the_expiry_page_warns_of_a_refused_file_until_it_is_mended(first):
    send(first, "requests", "client,symbol,quantity\nA,GCAB02C27000,two")
    send(first, "positions", GOOD)
    assert "Your last file of requests was refused" in words(first.get(EXPIRY))
    send(first, "requests", "client,symbol,quantity\nA,GCAB02C27000,2")
    assert "was refused" not in words(first.get(EXPIRY))


def test_many_problems_are_paged(first):
    upload = send(first, "positions", LOTS + "A,GCAB02C27000,long,x,1402/06/20 10:30\n" * 120)
    assert "101 to 120 of 120" in words(first.get(page_of(upload) + "?page=3"))


def test_a_replacement_shows_its_changes_and_waits(first):
    old, new = send(first, "positions", GOOD), send(first, "positions", RETIMED)
    page = words(first.get(page_of(new)))
    assert "Positions whose lot times changed: 1" in page
    assert "B GCAB02C28000 Long 3 3 Lot times changed 1402/07/01 at 11:00 1402/06/01 at 11:00" in page
    assert "awaits your confirmation" in words(first.get(EXPIRY))
    changed = sheets(first.get(page_of(new) + "?download=summary"))["Changes"]
    assert [row[:5] for row in changed[1:]] == [
        ["B", "GCAB02C28000", "Long", 3, 3],
        ["A", "GCAB02C27000", "Long", 2, 1],
    ]
    first.post(page_of(new), {"discard": ""})
    assert "does not await confirmation" in words(first.post(page_of(new), {"confirm": ""}, follow=True))
    newer = send(first, "positions", RETIMED)
    assert "The whole file is accepted" in words(first.post(page_of(newer), {"confirm": ""}, follow=True))
    assert "A later file has replaced this one" in words(first.get(page_of(old)))


def test_the_export_has_the_changes_that_the_page_leaves_out(first):
    send(first, "positions", GOOD)
    upload = send(first, "positions", RETIMED)
    everything = upload.changes["rows"]
    upload.changes["rows"] = everything[:1]
    assert downloads.every_change(upload) == everything


def test_changed_clients_are_listed(first):
    upload = send(
        first, "clients", "client,name,transfer_barred\nA,مشتری نمونه A,yes\nF,F,no", "/desk/clients/"
    )
    page = words(first.get(page_of(upload)))
    assert "A Barred from transfers No Yes" in page
    assert "New clients 1" in page


def test_another_brokers_file_does_not_exist(small, first, second):
    send(first, "positions", GOOD)
    pending = send(first, "positions", RETIMED)
    small.send("cash", small.folder.content("cash"))
    for upload in (pending, Upload.objects.first()):
        for query in ("", "?download=original", "?download=summary", "?progress"):
            assert second.get(page_of(upload) + query).status_code == 404
        assert second.post(page_of(upload), {"confirm": ""}).status_code == 404
    assert "file.csv" not in words(second.get(EXPIRY))


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"kind": "positions"}, "This field is required"),
        ({"kind": "positions", "file": ""}, "is empty"),
        ({"kind": "cash", "file": "client,balance\nA,1"}, "Only staff send this kind"),
        ({"kind": "nonsense", "file": "x"}, "Only staff send this kind"),
    ],
)
def test_a_bad_post_is_explained_and_stores_nothing(first, fields, said):
    before = Upload.objects.count()
    given = {name: file(value) if name == "file" else value for name, value in fields.items()}
    assert said in words(first.post(EXPIRY, given, follow=True))
    assert Upload.objects.count() == before


def test_a_file_over_the_limit_is_refused_unread(first):
    with mock.patch("tahvil.tables.sheets.MOST_BYTES", 10):
        page = first.post(EXPIRY, {"kind": "positions", "file": file(GOOD)}, follow=True)
    assert "The file is larger than" in words(page)


def test_the_template_has_the_accepted_headings(first):
    HeadingAlias.objects.create(column="quantity", heading="Lots held")
    assert "Lots held" in words(first.get(EXPIRY))
    [[headings]] = sheets(first.get(reverse("file-template", args=["positions"]))).values()
    filled = ",".join(headings) + "\n001,A,GCAB02C27000,خرید,۲,1402/06/20 10:30"
    assert send(first, "positions", filled).totals == {"GCAB02C27000": {"long": 2, "short": 0}}
    assert first.get(reverse("file-template", args=["other"])).status_code == 404


def test_staff_file_for_a_broker_only_with_a_reason(small, staff, first):
    broker = Broker.objects.get(code="001").pk
    address = form(small, "positions", broker=broker)
    assert f'value="{broker}" selected' in staff.get(address).content.decode()
    assert "This field is required" in words(staff.post(address, {"file": file(GOOD), "broker": broker}))
    upload = send(staff, "positions", GOOD, address, broker=broker, reason="Its line is down")
    assert "Its line is down" in words(first.get(page_of(upload)))
    assert small.delivery.get_absolute_url() in staff.get(admin_page(upload)).content.decode()


@pytest.mark.parametrize(("coverage", "complete"), [("complete", True), ("partial", False)])
def test_a_second_days_file_needs_a_choice(small, staff, coverage, complete):
    cash, address = small.folder.content("cash-2"), form(small, "cash-2")
    assert "still open" in words(staff.post(address, {"file": file(cash), "coverage": coverage}))
    small.to_notices()
    assert "This field is required" in words(staff.post(address, {"file": file(cash)}))
    assert send(staff, "cash-2", cash, address, coverage=coverage).complete is complete


def test_only_operators_change_anything(small, first, staff, auditor, approver):
    send(first, "positions", GOOD)
    pending = send(first, "positions", RETIMED)
    record = f"{reverse('admin:settlement_requestrow_record')}?delivery={small.delivery.pk}"
    for onlooker in map(signed_in, (auditor, approver)):
        assert "Replace the earlier file" not in words(onlooker.get(admin_page(pending)))
        for address in (admin_page(pending), form(small, "cash"), record):
            assert onlooker.post(address, {"confirm": ""}).status_code == 403
    assert first.get(admin_page(pending)).status_code == 302
    assert "The whole file is accepted" in words(
        staff.post(admin_page(pending), {"confirm": ""}, follow=True)
    )


def test_staff_can_drop_a_file_whose_check_crashed(first, staff):
    first.post(EXPIRY, {"kind": "positions", "file": file(GOOD)})
    upload = Upload.objects.first()
    Job.objects.filter(state="queued").update(state="failed")
    assert "broke down" in words(first.get(page_of(upload)))
    assert "never counted" in words(staff.post(admin_page(upload), {"discard": ""}, follow=True))


def test_staff_record_a_request_with_its_time(small, staff):
    address = f"{reverse('admin:settlement_requestrow_record')}?delivery={small.delivery.pk}"
    given = {"client": "A", "symbol": "GCAB02C27000", "quantity": "۲", "submitted_at": "1402/08/21 15:10"}
    assert "This field is required" in words(staff.post(address, given))
    given["reason"] = "By telephone"
    assert "No client has this code" in words(staff.post(address, given | {"client": "Z"}))
    assert "cannot be in the future" in words(
        staff.post(address, given | {"submitted_at": "1470/01/01 10:00"})
    )
    assert not RequestRow.objects.exists()
    assert "now stands for client A" in words(staff.post(address, given, follow=True))
    earlier = given | {"quantity": 1, "submitted_at": "1402/08/21 15:00"}
    assert "a later request for 2 stands" in words(staff.post(address, earlier, follow=True))
    assert RequestRow.objects.last().broker.code == "001"


@pytest.mark.parametrize("model", ["upload", "requestrow", "headingalias"])
def test_the_staffs_lists_open_and_export(small, staff, model):
    small.file_first_day()
    HeadingAlias.objects.create(column="quantity", heading="Lots held")
    assert staff.get(reverse(f"admin:settlement_{model}_changelist"), {"q": "A"}).status_code == 200
    [rows] = sheets(staff.get(reverse(f"admin:settlement_{model}_export"))).values()
    assert len(rows) > 1


def test_staff_choose_what_to_send(small, staff):
    address = reverse("admin:settlement_upload_send")
    assert address in staff.get(reverse("admin:settlement_upload_changelist")).content.decode()
    assert "Cash balances" in words(staff.get(address))
    assert staff.get(address, {"delivery": "x", "kind": "cash"}).status_code == 404
