"""How a run and a closing keep their inputs for `audit` to replay: as gzipped JSON, with its hash."""

import gzip
import json
import zlib
from typing import Any

from django.core.exceptions import ObjectDoesNotExist

from tahvil.hashing import sha256

# What reading raises where they are gone or damaged.
LOST: tuple[Any, ...] = (ObjectDoesNotExist, OSError, EOFError, zlib.error)


def pack(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=1)


def unpack(packed: bytes | memoryview) -> bytes:
    return gzip.decompress(packed)


class Replayable:
    """A stored result with an `inputs_hash`."""

    inputs_hash: Any

    def stored_inputs(self) -> bytes:
        raise NotImplementedError

    def intact_inputs(self) -> Any:
        """The inputs as JSON values; or None if they are lost or do not match their hash."""
        try:
            stored = self.stored_inputs()
        except LOST:
            return None
        return json.loads(stored) if sha256(stored) == self.inputs_hash else None
