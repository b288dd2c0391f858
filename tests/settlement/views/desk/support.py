import io
import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from lxml import html
from python_calamine import CalamineWorkbook

from settlement.models import Upload
from tests.support import drain

CODE = "coin-option-1402-08"
EXPIRY, REQUESTS = f"/desk/expiries/{CODE}/", f"/desk/expiries/{CODE}/requests/"
FORECAST = f"/desk/expiries/{CODE}/forecast/"
LOTS = "client,symbol,side,quantity,opened_at\n"


def signed_in(user):
    browser = Client()
    browser.force_login(user)
    browser.user = user
    return browser


def words(response):
    """A page's text, as one line."""
    assert response.status_code == 200
    return re.sub(r"\s+", " ", " ".join(html.fromstring(response.content.decode()).itertext()))


def sheets(response):
    book = CalamineWorkbook.from_filelike(io.BytesIO(response.content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def file(content, name="file.csv"):
    return SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)


def send(browser, kind, content, address=EXPIRY, **fields):
    """Post a file, let its check run, and give its upload."""
    response = browser.post(address, {"kind": kind, "file": file(content), **fields})
    assert response.status_code == 302, words(response)
    drain()
    return Upload.objects.first()


def page_of(upload):
    return reverse("desk-upload", args=[upload.pk])
