"""The QR code in a letter is the code of its address, module for module."""

import io

import segno
from pypdf import PdfReader

from tahvil.persian.dates import Day
from tahvil.printing import pdf


def test_the_picture_in_the_pdf_is_the_code_of_the_address():
    address = "https://tahvil.example/v/made-up-token-0123456/"
    head = pdf.Letterhead("1403/40/1", Day(1403, 1, 15), verify_url=address)
    [found] = PdfReader(io.BytesIO(pdf.render_pdf("documents/letter.html", {}, head))).pages[0].images
    picture = found.image.convert("L")
    middles = range(4, picture.width, 8)
    read = [[picture.getpixel((x, y)) == 0 for x in middles] for y in middles]
    assert read == [list(map(bool, row)) for row in segno.make(address, mask=0).matrix]
