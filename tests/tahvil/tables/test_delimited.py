"""Whatever the csv module writes is read back as it was."""

import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from tahvil.tables import delimited

CELLS = st.text('aب1;"\x0b\u2028', max_size=4).map("x{}x".format)


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4), st.sampled_from(["\n", "\r\n", "\r"]))
def test_rows_come_back_with_their_numbers(rows, line_end):
    csv.writer(text := io.StringIO(), lineterminator=line_end).writerows(rows)
    sheet = delimited.read_delimited(f"sep=,{line_end}{text.getvalue()}", len)
    assert (sheet.rows, sheet.numbers) == (rows, list(range(1, len(rows) + 1)))
