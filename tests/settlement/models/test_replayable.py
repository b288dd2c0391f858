import gzip

from settlement.models.replayable import Replayable, pack, unpack
from tahvil.hashing import canonical, sha256

INPUTS = [[place, place**3] for place in range(60)]
CONTENT = canonical(INPUTS)


class Stored(Replayable):
    inputs_hash = sha256(CONTENT)

    def __init__(self, packed):
        self.packed = packed

    def stored_inputs(self):
        return unpack(memoryview(self.packed))


def test_inputs_are_kept_as_plain_gzip():
    assert gzip.decompress(pack(CONTENT)) == CONTENT
    assert Stored(gzip.compress(CONTENT, 1)).intact_inputs() == INPUTS


def test_damage_anywhere_reads_as_lost_and_raises_nothing():
    packed = pack(CONTENT)
    for place in range(len(packed)):
        flipped = packed[:place] + bytes([packed[place] ^ 0xFF]) + packed[place + 1 :]
        assert Stored(flipped).intact_inputs() in (None, INPUTS)
        assert Stored(packed[:place]).intact_inputs() is None
