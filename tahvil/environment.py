"""Read settings from environment variables. A bad value stops the command with the variable's name."""

import json
import math
import os
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import dj_database_url

_WELL_FORMED = "a well-formed address: a port is a number, and a password's special characters are %-escaped"


class BadSetting(Exception):
    """Not Django's ImproperlyConfigured, which its command line swallows to report something else."""

    def __init__(self, name: str, expected: str) -> None:
        super().__init__(f"{name} must be {expected}.")


def text(name: str, default: str = "") -> str:
    """An empty variable counts as unset, as in a file of variables with blanks left in it."""
    return os.environ.get(name) or default


def choice(name: str, default: str, *others: str) -> str:
    value = text(name, default)
    if value != default and value not in others:
        raise BadSetting(name, f"one of {', '.join([default, *others])}")
    return value


def flag(name: str) -> bool:
    return choice(name, "0", "1") == "1"


def whole(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal():
        raise BadSetting(name, "a whole number")
    return int(value)


def positive(name: str, default: float) -> float:
    try:
        value = float(text(name, str(default)))
    except ValueError:
        value = 0
    if not 0 < value < math.inf:
        raise BadSetting(name, "a number above zero")
    return value


def mapping(name: str) -> dict[str, Any]:
    try:
        value = json.loads(text(name, "{}"))
    except ValueError:
        value = None
    if not isinstance(value, dict):
        raise BadSetting(name, "a JSON object")
    return value


def address(name: str, default: str, *schemes: str) -> str:
    value = text(name, default)
    if value and value.partition("://")[0] not in schemes:
        raise BadSetting(name, f"an address that starts with {' or '.join(f'{s}://' for s in schemes)}")
    try:
        parts = urlsplit(value)
        _ = None if parts.scheme.startswith("postgres") else parts.port  # libpq's may be a list
    except ValueError:
        raise BadSetting(name, _WELL_FORMED) from None
    return value


def database(name: str) -> dict[str, Any] | None:
    """Django's settings for the database at an address, if one is given."""
    if not (value := address(name, "", "postgres", "postgresql", "sqlite")):
        return None
    try:
        found = dict(dj_database_url.parse(value, conn_max_age=60, conn_health_checks=True))
    except ValueError:
        raise BadSetting(name, _WELL_FORMED) from None
    if found["NAME"] in ("", ":memory:") and "service" not in found.get("OPTIONS", {}):  # type: ignore[operator]
        raise BadSetting(name, "an address that ends with the database's name")
    return found


def redis(name: str) -> str:
    """With TLS, the address says to check the server's certificate and name, unless it says otherwise."""
    value = address(name, "", "redis", "rediss")
    parts = urlsplit(value)
    if (number := parts.path.strip("/")) and not number.isdecimal():
        raise BadSetting(name, "an address whose path is a database's number, such as /0")
    if parts.scheme != "rediss":
        return value
    options = {"ssl_cert_reqs": "required", **dict(parse_qsl(parts.query))}
    options["ssl_cert_reqs"] = demand = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    if demand not in ("required", "optional", "none"):
        raise BadSetting(name, "an address whose ssl_cert_reqs is required, optional or none")
    options.setdefault("ssl_check_hostname", "false" if demand == "none" else "true")
    return parts._replace(query=urlencode(options)).geturl()


def origin(name: str, default: str) -> str:
    value = address(name, default, "https", "http").rstrip("/")
    parts = urlsplit(value)
    if not parts.hostname or parts.path or parts.query or parts.fragment:
        raise BadSetting(name, "a site's address with no path, such as https://tahvil.example")
    return value
