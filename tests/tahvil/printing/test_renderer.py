"""The PDF renderer reads our static files and nothing else."""

import io
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from pypdf import PdfReader
from weasyprint import HTML

from tahvil.persian.dates import parse_day
from tahvil.persian.numbers import in_words
from tahvil.printing import pdf
from tests.support import pdf_text

SECRET_STYLE = b'p::after { content: "424242" }'


@pytest.fixture
def server():
    """Our own, on loopback. `asked` lists the paths that were fetched."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_nothing_is_fetched_from_a_server(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    at = f"http://127.0.0.1:{server.server_port}"
    html = f"""<link rel=stylesheet href="{at}/sheet"><link rel=attachment href="{at}/attached">
        <style>@import "{at}/import"; p {{ background: url({at}/ground) }}</style>
        <p>1</p><img src="{at}/image"><svg width=9 height=9><image href="{at}/inner"/></svg>"""
    pdf.html_to_pdf(html)
    assert server.asked == []
    HTML(string=html).write_pdf()  # the control: left to itself, WeasyPrint does fetch
    assert {"/sheet", "/attached", "/import", "/ground", "/image"} <= set(server.asked)


def test_no_other_local_file_gets_into_a_document(tmp_path):
    secret = tmp_path / "secret.css"
    secret.write_bytes(SECRET_STYLE)
    html = (
        "".join(f'<link rel={rel} href="{secret.as_uri()}">' for rel in ("stylesheet", "attachment")) + "<p>1"
    )
    for data, leaks in ((pdf.html_to_pdf(html), False), (HTML(string=html).write_pdf(), True)):
        assert ("424242" in pdf_text(data)) is leaks
        assert bool(PdfReader(io.BytesIO(data)).attachments) is leaks


@pytest.mark.parametrize("tail", ["../secret", "%2e%2e/secret", "..%2fsecret", "{root}/secret", "shortcut"])
def test_no_path_climbs_out_of_the_static_folder(settings, tmp_path, tail):
    settings.TAHVIL_ASSETS = tmp_path
    (tmp_path / "static").mkdir()
    (tmp_path / "secret").touch()
    (tmp_path / "static/shortcut").symlink_to(tmp_path / "secret")
    with pytest.raises(ValueError, match="may not fetch"):
        pdf.own_file(f"file:///static/{tail.format(root=tmp_path)}")


def test_our_own_font_is_reached():
    fonts = PdfReader(io.BytesIO(pdf.html_to_pdf("<p>تحویل</p>"))).pages[0]["/Resources"]["/Font"]
    assert any("Vazirmatn" in font["/BaseFont"] for font in fonts.values())


@pytest.mark.parametrize("end", ["</div>", "<br></div>"])
def test_a_line_that_just_fits_is_not_broken_after_its_first_word(monkeypatch, end):
    line = f"به حروف: {in_words(248_872_222_601)} ریال"
    page = f'<html lang="fa" dir="rtl"><body><div class="box">{line}\n  {end}'
    monkeypatch.setattr(pdf, "render_to_string", lambda *_: page)
    printed = pdf.render_pdf("", {}, pdf.Letterhead("1", parse_day("1403/07/01")))
    text = subprocess.check_output(["pdftotext", "-", "-"], input=printed)
    assert len(text.strip().splitlines()) == 1
