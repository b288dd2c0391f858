"""The fast way to write JSON gives the bytes that stored hashes were made from."""

import json
from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from settlement.rules.day import records
from settlement.rules.day.inputs import Block, Carry
from settlement.rules.values import Lot
from tahvil.hashing import canonical, plain
from tahvil.persian.dates import TEHRAN

TEXT = st.text() | st.sampled_from(['Z"]', "Z", "\x7f\x1f\u2028", "سکه۰۱\\😀"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | TEXT,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(TEXT, inner),
    max_leaves=10,
)
TIMES = st.datetimes(datetime(2011, 1, 1), datetime(2100, 1, 1), timezones=st.sampled_from([UTC, TEHRAN]))


@given(VALUES)
def test_plain_is_canonical(value):
    assert plain(value) == canonical(value)


@given(st.lists(st.builds(Lot, TEXT, TEXT, TEXT, st.integers(), TIMES), max_size=3), TEXT)
def test_a_carry_is_written_and_read_as_it_always_was(lots, code):
    carry = Carry(lots, {code: None}, [code], {code: -(2**70)}, [Block(code, code, 1)], {code: {code: 1}})
    written = records.carry_to_bytes(carry)
    assert written == canonical(records.carry_to_json(carry))
    assert records.carry_from_bytes(written) == records.carry_from_json(json.loads(written))
