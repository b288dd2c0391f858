import csv

import pytest

from contracts import symbols
from contracts.symbols import Symbol
from tahvil.persian.dates import parse_day
from tests.support import public_data, refusal

SCALES = {"GB": 10_000, "TL": 10_000, "FE": 10_000, "SL": 10_000, "KA": 1_000, "DG": 1_000, "CU": 100_000}


def test_every_public_symbol_parses_and_is_written_back():
    rows = list(csv.DictReader(public_data("symbols.csv").read_text().splitlines()))
    assert len(rows) > 70
    for row in rows:
        symbol = symbols.parse(row["symbol"])
        assert str(symbol) == row["symbol"]
        assert (symbol.digits * SCALES[symbol.prefix] if symbol.right else 0) == int(row["strike_rial"] or 0)
        if row["expiry_as_published"]:
            last = parse_day(row["expiry_as_published"])
            # The last trading day may fall in the month before.
            assert (symbol.year - last.year) * 12 + symbol.month - last.month in (0, 1), row
            assert symbol.day in (0, last.day), row


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        ("GBAZ02C280", Symbol("GB", 1402, 9, "C", 280)),
        (" gbaz۰۲p۲۸۰ ", Symbol("GB", 1402, 9, "P", 280)),
        ("COPBA00", Symbol("COP", 1400, 11)),
        ("GB29BA03", Symbol("GB", 1403, 11, day=29)),
        ("SAFAB99", Symbol("SAF", 1399, 8)),  # the prefix's end and the month spell FA too
    ],
)
def test_forms(text, symbol):
    assert symbols.parse(text) == symbol


@pytest.mark.parametrize(
    "text", ["", "AZ02", "GBXX02", "GBAZ02C", "GBAZ02C028", "GB32BA03", "GB00BA03", "GBAZ2"]
)
def test_what_is_no_symbol(text):
    assert "is not a symbol" in refusal(symbols.parse, text)
