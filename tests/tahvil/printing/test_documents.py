"""Numbering, and printing each document exactly once."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import Group
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import IntegrityError, connection, transaction

from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.persian.dates import Day
from tahvil.printing import documents, numbering
from tahvil.printing.models import Document
from tests.support import pdf_text, refusal

pytestmark = pytest.mark.django_db
DAY, LETTER = Day(1403, 12, 30), "documents/letter.html"


def issue(*templates, name="letter"):
    drafts = [documents.Draft("Letter", each, {"client": "private"}, name, name) for each in templates]
    return documents.issue(drafts, "30", Group(pk=1), None, DAY)


def test_each_year_and_series_counts_by_itself(settings):
    assert numbering.take_numbers(DAY, "30", 2) == ["1403/30/1", "1403/30/2"]
    assert numbering.take_numbers(DAY, "10", 1) == ["1403/10/1"]
    assert numbering.take_numbers(Day(1404, 1, 1), "30", 1) == ["1404/30/1"]
    settings.TAHVIL_DEMO = True
    assert numbering.take_numbers(DAY, "30", 1) == ["1403/9930/1"]
    settings.TAHVIL_DEMO = False
    assert numbering.take_numbers(DAY, "30", 1) == ["1403/30/3"]


def test_numbers_have_no_gap_or_repeat_under_races_and_rollbacks(transactional_db):
    def take(turn):
        try:
            with transaction.atomic():
                numbers = numbering.take_numbers(DAY, "30", 3)
                transaction.set_rollback(turn % 2 == 0)
            return numbers if turn % 2 else []
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        kept = [number for each in pool.map(take, range(20)) for number in each]
    assert sorted(kept) == sorted(f"1403/30/{place}" for place in range(1, 31))


def test_a_document_is_printed_on_demand_and_its_bytes_never_change():
    (letter,) = issue(LETTER)
    rival = Document.objects.get()  # another printer, which also saw it unprinted
    default_storage.save(letter.path, ContentFile(b"left by a printer that died"))
    first = documents.read(letter)
    run_job(Job.objects.get().pk)
    assert documents.read(rival) == documents.read(Document.objects.get()) == first
    assert "1403/30/1" in pdf_text(first)
    for change in ({"sha256": ""}, {"number": "1403/30/9"}, {"content": {}}):
        with pytest.raises(IntegrityError, match="is final"), transaction.atomic():
            Document.objects.update(**change)


def test_one_that_cannot_be_printed_does_not_hold_up_the_rest():
    issue("documents/no-such-template.html", LETTER)
    run_job(Job.objects.get().pk)
    bad, good = Document.objects.order_by("id")
    assert (bad.sha256, bool(good.sha256)) == ("", True)
    assert "TemplateDoesNotExist" in bad.error


def test_a_missing_or_altered_file_is_never_handed_out():
    (letter,) = issue(LETTER)
    data = documents.read(letter)
    default_storage.delete(letter.path)
    assert "is missing" in refusal(documents.read, letter)
    default_storage.save(letter.path, ContentFile(data + b" "))
    assert [str(fault) for fault in documents.faults()] == [
        "The file of document 1403/30/1 has been altered."
    ]


@pytest.mark.parametrize("name", ["../../a b", "..", "مشتری" * 30])
def test_a_users_code_cannot_steer_the_path(name):
    letters = issue(LETTER, LETTER, name=name)
    assert documents.read(letters[0]).startswith(b"%PDF")
    assert [part for part in letters[0].path.split("/") if part.strip(".")] == letters[0].path.split("/")
    assert letters[1].path.count("/") == 2


def test_the_public_page_says_whether_it_stands_and_nothing_private(client, english):
    (letter,) = issue(LETTER, name="private")
    page = client.get(letter.verify_url).text
    assert "still stands" in page
    assert "private" not in page
    documents.cancel(Document.objects.all())
    assert "no longer stands" in client.get(letter.verify_url).text
    assert client.get("/v/guess/").status_code == 404
