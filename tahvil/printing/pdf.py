"""A template to a PDF on the letterhead. Documents are always Persian."""

import atexit
import mimetypes
import re
import threading
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import segno
from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from tahvil.jobs import collector
from tahvil.persian.dates import Day

_BASE = "file:///static/"
_LOGO = "issuer-logo"
_PNG = "data:image/png;base64,"
# Space before a block or a table's part is never shown, but each run of it would be a box to lay out.
# And if only its last space overflows a right-to-left line, WeasyPrint breaks it after the first word.
_UNSEEN_SPACE = re.compile(
    r"(?<!\s)\s+(?=</?(?:table|thead|tr|td|th|p|br|div|h[12]|header|footer|body)[ >])", re.ASCII
)
# A code that no line can break in needs no box of its own: an isolate keeps its direction.
_PLAIN_CODE = re.compile(r'<bdi class="code">(\w+|[\d/]+)</bdi>')
_STATIONERY = re.compile("<!--stationery-->(.*?)<!--/stationery-->", re.DOTALL)
_TIGHT = '<link rel="stylesheet" href="tahvil/letter-tight.css">'
_NEARLY_EMPTY = 0.4  # of a page's height, with its letterhead
_one_at_a_time = threading.Lock()  # the shared font map is not safe across threads


@dataclass(frozen=True)
class Letterhead:
    number: str
    day: Day
    specimen: bool = False
    verify_url: str = ""
    made_up: bool = False  # its clients and figures are a demo's


def render_html(template: str, content: Mapping[str, Any], head: Letterhead) -> str:
    context = {
        **content,
        "head": head,
        "issuer": {"name": settings.TAHVIL_ISSUER_NAME, "name_en": settings.TAHVIL_ISSUER_NAME_EN},
        "logo": _LOGO,
        "qr": head.verify_url and _qr_code(head.verify_url),
    }
    with translation.override("fa"):
        html = render_to_string(template, context)
    return _PLAIN_CODE.sub("\u2068\\1\u2069", _UNSEEN_SPACE.sub("", html))


def _qr_code(url: str) -> str:
    """As a picture of about 400 dpi, which WeasyPrint draws in half the time of an SVG."""
    from PIL import Image  # comes with WeasyPrint

    code = segno.make(url, mask=0)
    modules = bytes(0 if dark else 255 for row in code.matrix for dark in row)
    picture = Image.frombytes("L", code.symbol_size(border=0), modules)  # type: ignore[arg-type]
    png, side = BytesIO(), picture.width * 8
    picture.resize((side, side), Image.Resampling.NEAREST).save(png, "PNG")
    return _PNG + b64encode(png.getvalue()).decode()


def render_pdf(template: str, content: Mapping[str, Any], head: Letterhead) -> bytes:
    return html_to_pdf(render_html(template, content, head))


def html_to_pdf(html: str) -> bytes:
    """Print a page. What it marks as stationery is laid out once, and painted under every later letter."""
    with _one_at_a_time, collector.paused():
        return _on_stationery(html).write_pdf()  # unnamed, so that its boxes die young


def _on_stationery(html: str) -> Any:
    letter = _fitted(_STATIONERY.sub("", html))
    if not (marked := _STATIONERY.search(html)):
        return letter
    sheets = _stationery(marked[1], len(letter.pages), settings.TAHVIL_ISSUER_LOGO)
    return letter.copy(_OnStationery(*pair) for pair in zip(letter.pages, sheets, strict=True))


def _fitted(html: str) -> Any:
    """Lay a letter out. One signed near the top of a later page is set tighter, if that saves a page."""
    html = html.replace('<p class="signature">', '<p class="signature" id="signature">', 1)
    letter = _laid_out(html)
    spilled = [page for page in letter.pages[1:] if "signature" in page.anchors]
    if spilled and spilled[0].anchors["signature"][1] < spilled[0].height * _NEARLY_EMPTY:
        tight = _laid_out(html.replace("</head>", f"{_TIGHT}</head>", 1))
        if len(tight.pages) < len(letter.pages):
            return tight
    return letter


def _laid_out(html: str) -> Any:
    from weasyprint import HTML  # slow to import, and most commands never print

    fetcher, fonts, styles = _shared()
    source = HTML(string=html, base_url=_BASE, url_fetcher=fetcher)
    return source.render(stylesheets=styles, font_config=fonts)


@lru_cache(maxsize=8)
def _stationery(html: str, count: int, logo: str) -> list[Any]:
    """Numbered sheets that are blank but for the letterhead. Another `logo` makes other sheets."""
    blank = '<div class="next-sheet"></div>' * (count - 1)
    return _laid_out(f'<html lang="fa" dir="rtl"><body class="stationery">{html}{blank}').pages


@dataclass(frozen=True)
class _OnStationery:
    """Stands for one of WeasyPrint's pages, and paints its sheet first."""

    page: Any
    sheet: Any

    def __getattr__(self, name: str) -> Any:
        return getattr(self.page, name)

    def paint(self, stream: Any, scale: float = 1) -> None:
        self.sheet.paint(stream, scale)
        self.page.paint(stream, scale)


def own_file(url: str) -> Path:
    """The file behind an address in a document. Only our static files and the logo can be reached."""
    if url == _BASE + _LOGO:
        return Path(settings.TAHVIL_ISSUER_LOGO)
    static = (settings.TAHVIL_ASSETS / "static").resolve()
    path = (static / unquote(urlsplit(url).path).removeprefix("/static/")).resolve()
    if not url.startswith(_BASE) or not path.is_relative_to(static):
        raise ValueError(f"A document may not fetch {url}")
    return path


@cache
def _shared() -> tuple[Any, Any, list[Any]]:
    """Fonts and styles are loaded once a process: that saves a sixth of a receipt's time."""
    from weasyprint import CSS
    from weasyprint.text.fonts import FontConfiguration
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class OwnFiles(URLFetcher):
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url.startswith(_PNG):
                return URLFetcherResponse(
                    url, b64decode(url.removeprefix(_PNG)), {"Content-Type": "image/png"}
                )
            path = own_file(url)
            kind = mimetypes.guess_type(path)[0] or "application/octet-stream"
            return URLFetcherResponse(url, path.read_bytes(), {"Content-Type": kind})

    atexit.register(_shared.cache_clear)  # the fonts remove a scratch folder, which needs Python still whole
    fetcher, fonts = OwnFiles(), FontConfiguration()
    return fetcher, fonts, [CSS(url=f"{_BASE}tahvil/letter.css", url_fetcher=fetcher, font_config=fonts)]
