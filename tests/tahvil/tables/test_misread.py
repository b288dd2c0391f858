"""Files that once gave the wrong money, or were refused although their meaning is plain."""

import shutil

import pytest

from settlement.demo.walk import EXAMPLES
from tests.settlement.support import expected
from tests.support import ROOT, refusal
from tests.tahvil.tables import reports
from tests.tahvil.tables.test_as_saved import rehearsed

FILES = {path.parent.name: path for path in (ROOT / "tests/misread").glob("*/*") if path.name != "right.txt"}
REFUSED = {
    "formula-no-result-typed-str": "row 4, column physical (تحویل فیزیکی): This formula has no saved result",
    "second-sheet-under-page-title": "Sheet “Sheet2” has more rows",
    "slash-decimals-holdings": "In “150/000” the separator could mark thousands or a fraction",
    "toman-in-title": "row 1: “موجودی حساب مشتریان به تومان” names another unit",
    "two-figures-in-one-cell": "row 3, column quantity (تعداد): “100 100” may be more than one figure",
}
CHANGED = {"debit-credit-column": {"balance": -540_000_000}, "html-checkbox-bar": {"transfer_barred": True}}


@pytest.mark.parametrize("name", sorted(FILES))
def test_each_file_is_read_rightly_or_refused_with_its_cause(name):
    kind, data = FILES[name].stem, FILES[name].read_bytes()
    if name in REFUSED:
        assert REFUSED[name] in reports.refused(data, kind)
    else:
        first, *rest = reports.right(kind)
        new = {"clients": None, "brokers": None} if kind == "clients" else {}
        assert reports.rows(data, kind, **new) == [first._replace(**CHANGED.get(name, {})), *rest]


def test_an_expiry_settles_from_such_files(catalogue, tmp_path):
    folder = shutil.copytree(EXAMPLES / "coin-small", tmp_path / "expiry")
    for name in (
        "toman-in-number-format",
        "millions-html-heading",
        "date-and-time-columns",
        "time-bz-spaced",
    ):
        (folder / f"{FILES[name].stem}.csv").write_bytes(FILES[name].read_bytes())
    assert rehearsed(folder) == expected("coin-small")
    shutil.copy(FILES["toman-in-title"], folder)
    assert "cash.csv, row 1" in refusal(rehearsed, folder)
