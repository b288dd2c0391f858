"""Whatever goes wrong, a broker's system gets the API's own form, and the schema says so."""

import pytest
from django.db import OperationalError
from django.test import Client

from settlement.models import Upload
from tests.settlement.views.desk.support import EXPIRY, file, words
from tests.settlement.views.desk.test_api import AT, asking, lots, said
from tests.support import drain


def parts(value):
    yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from parts(inner)


@pytest.fixture(params=["/api/v1", "/api/staff/v1"])
def schema(db, request):
    return Client().get(f"{request.param}/openapi.json").json()


def test_every_integer_in_the_schema_has_64_bits(schema):
    integers = [part for part in parts(schema) if isinstance(part, dict) and part.get("type") == "integer"]
    assert len(integers) > 10
    assert {part.get("format") for part in integers} == {"int64"}


def test_the_schema_names_every_refusal_and_the_type_of_every_answer(schema):
    assert "Refusal" in schema["components"]["schemas"]
    for path, methods in schema["paths"].items():
        for operation in methods.values():
            expected = {
                "401",
                "429",
                "503",
                *["404"] * ("{" in path),
                *["400"] * ("requestBody" in operation),
            }
            assert expected <= operation["responses"].keys(), path
            assert all(answer.get("content") for answer in operation["responses"].values()), path


def test_the_schema_says_that_a_document_is_a_pdf(client, db):
    schema = client.get("/api/v1/openapi.json").json()
    pdf = schema["paths"]["/api/v1/documents/{document_id}"]["get"]["responses"]["200"]["content"]
    assert list(pdf) == ["application/pdf"]


def test_what_fails_before_a_route_is_json_too(system):
    address = f"{AT}/uploads/positions"
    big = {"requests": [{"client": "B" * 3_000_000}]}
    assert "too large" in said(system.post(f"{AT}/requests", big, content_type="application/json"), 413)
    assert "too large" in said(system.post(address, {"note": "x" * 3_000_000}), 413)
    assert "malformed" in said(system.post(address, "--", content_type="multipart/form-data"), 400)
    assert "malformed" in said(system.post(address, {"file": [file("x") for _ in range(101)]}), 400)
    assert "nothing at this address" in said(system.get("/no-such-route"), 404)
    assert "nothing at this address" in said(system.get("/uploads/x"), 404)
    assert "method" in said(refused := system.http.delete("/api/v1/me"), 405)
    assert refused["Allow"] == "GET"


@pytest.mark.parametrize(("error", "status"), [(OperationalError, 503), (ZeroDivisionError, 500)])
def test_a_fault_of_ours_is_json_and_tells_nothing_of_the_inside(system, monkeypatch, error, status):
    def fail(*args):
        raise error("inside")

    monkeypatch.setattr("settlement.api_base.tokens.find_for_broker", fail)
    system.http.raise_request_exception = False
    assert "inside" not in said(system.get("/me"), status)


def test_an_upload_that_cannot_be_stored_is_to_be_sent_again(system, desk, settings, tmp_path):
    good, count = settings.MEDIA_ROOT, Upload.objects.count()
    settings.MEDIA_ROOT = tmp_path / "not-a-folder"
    settings.MEDIA_ROOT.write_text("")
    assert "Send it again" in said(answer := system.upload("requests", asking(2), "15:00"), 503)
    assert answer["Retry-After"] == "30"
    page = desk.post(EXPIRY, {"kind": "positions", "file": file(lots(1))}, follow=True)
    assert "could not be stored just now" in words(page)
    assert Upload.objects.count() == count
    settings.MEDIA_ROOT = good
    assert system.upload("requests", asking(2), "15:00", arrives="15:01").status_code == 202


@pytest.mark.parametrize("broken", [False, True])
def test_a_download_that_the_store_fails_is_not_the_callers_fault(small, system, settings, tmp_path, broken):
    upload = system.upload("positions", lots("x"), "14:00").json()["id"]
    drain()
    small.to_notices()
    document = system.get(f"{AT}/documents").json()["items"][0]["id"]
    assert system.get(f"/documents/{document}").status_code == 200
    settings.MEDIA_ROOT = tmp_path / "elsewhere"
    if broken:
        settings.MEDIA_ROOT.write_text("")
    for path in (f"/uploads/{upload}/original", f"/uploads/{upload}/messages", f"/documents/{document}"):
        assert ("Try again" if broken else "missing") in said(system.get(path), 503)
