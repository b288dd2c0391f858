import pytest

from tahvil.tables.sheets import read_sheets

ARCHIVE = (
    "MIME-Version: 1.0\r\nContent-Type: text/html\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n"
    "<table><tr><td>client</td><td>bal=\r\nance</td></tr><tr><td>A</td><td>5</td></tr></table>"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_web_archive_may_start_with_a_byte_order_mark(encoding):
    [sheet] = read_sheets(ARCHIVE.encode(encoding))
    assert sheet.rows == [("client", "balance"), ("A", "5")]
