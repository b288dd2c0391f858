"""The admin's imports take what uploads take, and a large one runs as a job."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from contracts.models import Expiry, Holiday
from settlement.models import Broker, Client, HeadingAlias
from tahvil.access import roles
from tahvil.admin import exchange
from tahvil.imports import pages, running
from tahvil.imports.models import Import
from tahvil.jobs.models import Job
from tahvil.persian.dates import Day
from tahvil.trail import chain
from tahvil.trail.models import Record
from tests.support import ROOT, drain, staff
from tests.tahvil.saving import text


def address(model, page="import"):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}")


@pytest.fixture
def send(client, operator, english):
    """Posts a file, and unless told not to, confirms it if the page offers to."""
    client.force_login(operator)
    Broker.objects.create(code="001", name="نمونه")

    def post(model, data, confirm=True):
        file = SimpleUploadedFile("rows.csv", data if isinstance(data, bytes) else data.encode())
        page = client.post(address(model), {"import_file": file, "format": 0, "resource": 0})
        if confirm and page.context and (form := page.context.get("confirm_form")):
            client.post(address(model, "process_import"), {**form.initial, "resource": 0})
        return page

    return post


def misread(name):
    return (ROOT / "tests/misread_admin" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("client-national-id-lost-zeros.xlsx", [("0700001", "0012345679", "")]),
        ("client-upload-headings.csv", [("0700001", "", "نمو00012")]),
        ("client-new-code-shown-with-zeros.xlsx", [("0700001", "", "")]),
        ("client-new-code-point-zero.csv", []),
    ],
)
def test_clients_are_read_as_an_upload_reads_them(send, name, stored):
    page = send(Client, misread(name))
    assert list(Client.objects.values_list("code", "national_id", "shareholder_code")) == stored
    assert stored or "Format the column as text" in page.text


def test_synonyms_aliases_and_every_form_of_a_cell(send):
    HeadingAlias.objects.create(column="client", heading="شناسه معامله‌گر")
    email = "a" * 50 + "@example.test"
    head = "کد کارگزاری;شناسه معامله‌گر;نام و نام خانوادگی;کد بورسی;موبایل;ایمیل"
    send(Client, f"{head}\n1;7;علي;00012 نمو;9120000000;{email}\n")
    assert list(
        Client.objects.values_list("broker__code", "name", "shareholder_code", "mobile", "email")
    ) == [("001", "علی", "نمو00012", "09120000000", email)]


@pytest.mark.parametrize(
    "footer",
    ["", "صفحه 1 از 1\n", "این فهرست رسمی نیست\n", "جمع,1\n", "تهیه کننده,علی\n", "Total,1\n", "امضا,مدیر\n"],
)
def test_a_footer_is_no_broker(send, footer):
    send(Broker, misread("broker-footer.csv") + footer.encode())
    assert list(Broker.objects.values_list("code", flat=True)) == ["001", "021"]


@pytest.mark.parametrize("footer", ["1402/08/21,14:30\n", "مدیرعامل,احمدی\n"])
def test_nor_is_a_time_of_printing_or_a_signature(send, footer):
    test_a_footer_is_no_broker(send, footer)


def test_a_span_of_holidays_is_not_stored_as_its_first_day(send):
    before = Holiday.objects.count()
    assert "as part of it" in send(Holiday, "day,name,تا تاریخ\n1403/07/08,برف,1403/07/10\n").text
    assert Holiday.objects.count() == before
    send(Holiday, "day,name,تا تاریخ\n1403/07/08,برف,1403/07/08\n")
    assert Holiday.objects.count() == before + 1


def test_half_a_name_is_not_stored(send):
    assert "as part of it" in send(Client, "broker,client,نام,نام خانوادگی\n001,A,علی,رضایی\n").text
    assert not Client.objects.exists()
    send(Client, "broker,client,name,surname\n001,A,Ali Rezaei,Rezaei\n")
    assert Client.objects.get().name == "Ali Rezaei"


def test_a_list_as_a_report_prints_it(send):
    send(Broker, "کد کارگزار,نام کارگزار\n021,نارون\n")
    assert Broker.objects.get(code="021").name == "نارون"
    send(Holiday, "day,name\nشنبه 1405/11/03,برف\n1405/11/05,صفحه 1\n")
    found = Holiday.objects.filter(day__in=[Day(1405, 11, 3), Day(1405, 11, 5)])
    assert [holiday.name for holiday in found] == ["برف"]


def test_the_whole_column_shows_the_order_of_a_date(send):
    send(Holiday, misread("holiday-day-first.csv"))
    found = Holiday.objects.filter(name__in=["برف", "سرما"]).order_by("day")
    assert [holiday.day for holiday in found] == [Day(1405, 11, 3), Day(1405, 11, 14)]
    assert "could be swapped" in send(Holiday, "day,name\n03/10/1405,x\n").text


def test_a_numbered_choice_may_be_written_as_any_figure(send, catalogue):
    head = "product,year,month,first_trading_day,last_trading_day"
    send(Expiry, f"{head}\ncoin-option,1403.0,7.0,1403/05/01,1403/07/15\n")
    assert Expiry.objects.filter(product__code="coin-option", year=1403, month=7).exists()


def test_only_a_written_no_lifts_a_bar_that_staff_placed(send):
    def bar():
        return Client.objects.values_list("transfer_barred", "barred_by_staff").get()

    send(Client, "code,broker,name,transfer_barred\nA,001,x,yes\n")
    for cell in ("", " ", "-", "NULL"):
        send(Client, f"code,name,transfer_barred\nA,y{len(cell)},{cell}\n")
        assert bar() == (True, True)
    assert Client.objects.get().name == "y4"
    send(Client, "code,transfer_barred\nA,خیر\n")
    assert bar() == (False, False)


def test_an_empty_cell_erases_no_detail_of_a_client(send):
    send(Client, "broker,client,name,national_id,shareholder_code\n001,A,Ava,0012345679,نمو12345\n")
    send(Client, "broker,client,name,national_id,shareholder_code,mobile\n001,A,Ava,,,09121112233\n")
    stored = Client.objects.values_list("national_id", "shareholder_code", "mobile")
    assert stored.get(code="A") == ("0012345679", "نمو12345", "09121112233")


def test_problems_are_sentences_and_all_are_listed(send):
    assert "[&#x27;" not in send(Client, "a,b\n1,2\n").text
    page = send(Client, "code,broker,name,national_id\nA,009,,123\nB,001,x,\nB,001,y,\n")
    assert [(row, column) for row, column, _ in page.context["report"]["problems"]] == [
        *((2, "Broker"), (2, "Name"), (2, "National ID"), (4, ""))
    ]
    assert not Client.objects.exists()


def test_what_was_saved_is_said_in_persian(send, client, settings):
    settings.LANGUAGE_CODE = "fa"
    send(Client, "code,broker,name\nA,001,x\nB,001,y\n")
    assert "سطرهای تازه: ۲؛ سطرهای تغییرکرده: ۰." in client.get(address(Client, "changelist")).text


def test_a_file_that_no_longer_passes_when_confirmed_says_so(send, client):
    form = send(Client, "code,broker,name\nA,001,x\n", confirm=False).context["confirm_form"]
    Client.objects.create(code="A", name="x", broker=Broker.objects.create(code="002", name="y"))
    page = client.post(address(Client, "process_import"), {**form.initial, "resource": 0})
    assert "Nothing was saved" in page.text


def clients(count, name="x"):
    return text([["code", "broker", "name"], *([f"C{n}", "001", name] for n in range(count))])


def test_a_large_file_is_checked_and_saved_by_jobs(send, client):
    Client.objects.create(code="C0", name="old", broker=Broker.objects.get())
    url = send(Client, clients(1200)).url
    assert "<progress" in client.get(url).text
    with CaptureQueriesContext(connection) as queries:
        drain()
    assert len(queries) < 40
    assert (Job.objects.get().total, client.get(f"{url}&progress").json()) == (1200, {})
    page = client.get(url)
    assert page.context["report"]["totals"] == {"new": 1199, "update": 1, "skip": 0}
    assert "<del><bdi>old" in page.text
    assert Client.objects.count() == 1
    client.post(url)
    client.post(url)
    drain()
    running.run(job := Job.objects.get(kind=running.SAVE_JOB), **job.arguments)
    assert "The changes were saved" in client.get(url).text
    assert Client.objects.filter(name="x").count() == Record.objects.filter(action="Imported").count() == 1200
    entry = Record.objects.get(subject=chain.subject_of(last := Client.objects.get(code="C1199")))
    assert (entry.actor, entry.after) == ("operator", chain.snapshot(last))
    assert not list(chain.faults())
    assert not Import.objects.get().data


def test_any_list_can_go_by_a_job_and_a_late_repeat_refuses_it_whole(send, client, monkeypatch):
    monkeypatch.setattr(pages, "MOST_CELLS", 5)
    monkeypatch.setattr(running, "_PART", 2)
    rows = "code,name\nA,a\nB,b\nC,c\n"
    url = send(Broker, f"{rows}A,d\n").url
    drain()
    assert "This repeats row 2" in client.get(url).text
    client.post(url)
    url = send(Broker, rows).url
    drain()
    assert Broker.objects.count() == 1
    client.post(url)
    drain()
    assert Broker.objects.count() == 4


def test_a_large_file_is_its_sender_s_alone_and_needs_the_right_to_the_end(send, client, operator):
    url = send(Client, clients(500)).url
    drain()
    client.post(url)
    operator.groups.clear()
    drain()
    assert (Import.objects.get().state, Client.objects.count()) == ("refused", 0)
    client.force_login(staff("another", roles.OPERATOR))
    assert client.get(url).status_code == client.get(f"{address(Client)}?file=x").status_code == 404


def test_a_row_changed_between_checking_and_writing_is_not_overwritten(send, client, monkeypatch):
    Client.objects.create(code="C0", name="old", broker=Broker.objects.get())
    url = send(Client, clients(500)).url
    drain()
    client.post(url)
    check = running._check

    def overtaken(*args):
        results = check(*args)
        Client.objects.update(transfer_barred=True)
        return results

    monkeypatch.setattr(running, "_check", overtaken)
    drain()
    assert str(exchange.overtaken()) in client.get(url).text
    assert list(Client.objects.values_list("name", "transfer_barred")) == [("old", True)]
