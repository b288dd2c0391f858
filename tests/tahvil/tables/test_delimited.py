"""Text without quotes is split without the csv module, and must come out as it would with it."""

import csv
from unittest import mock

from hypothesis import example, given, settings
from hypothesis import strategies as st

from tahvil.message import Refused
from tahvil.tables import delimited


def read(text):
    try:
        sheet = delimited.read_delimited(text, len)
    except Refused as refusal:
        return str(refusal)
    return sheet.rows, sheet.numbers, sheet.ends_abruptly


@settings(max_examples=400)
@given(st.text("aب1,,,;\t\n\n \x0b\u2028", max_size=20) | st.text('a,\n\r "', max_size=12))
@example("a,b\n" + "x" * (csv.field_size_limit() + 1) + ",1\n")
@example("a,b\n1, 2\n 3,4\n")
def test_splitting_gives_what_the_csv_module_gives(text):
    with mock.patch.object(delimited, "_is_bare", return_value=False):
        expected = read(text)
    assert read(text) == expected
