"""One spelling of JSON, so that equal values always have equal hashes."""

import hashlib
import json
import re
from typing import Any

import msgspec

_encode = msgspec.json.Encoder(order="sorted").encode
_ESCAPED = re.compile(r"[^\0-~]+")


def canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str).encode()


def plain(value: Any) -> bytes:
    """Write what `canonical` writes, several times as fast, for text, whole numbers and their containers.

    Times and floats are spelt in another way.
    """
    data = _encode(value)
    if data.isascii() and b"\x7f" not in data:
        return data
    return _ESCAPED.sub(lambda found: json.dumps(found[0])[1:-1], data.decode()).encode()


def timed_rows(rows: Any) -> msgspec.Raw:
    """For `plain`: rows that each end with a time, spelt as by `isoformat` with no call for each."""
    return msgspec.Raw(plain(rows).replace(b'Z"]', b'+00:00"]'))


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest(value: Any) -> str:
    return sha256(canonical(value))
