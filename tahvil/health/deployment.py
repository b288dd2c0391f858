"""Our additions to `check --deploy`."""

from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any, cast

from django.conf import settings
from django.core import checks
from django.core.files.storage import storages
from django.utils import timezone

from tahvil import environment, home
from tahvil.health import store
from tahvil.message import Message, Refused, refuse_if
from tahvil.printing import signing
from tahvil.storage import reaching_the_store

RENEW_WITHIN = timedelta(days=30)
_PATIENCE_SECONDS = 30


def register() -> None:
    checks.register(installation, checks.Tags.security, deploy=True)


def installation(**kwargs: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    if settings.TAHVIL_DEMO:
        text = "This is a demo: its passwords are printed, and staff need no one-time code."
        found.append(checks.Error(text, hint="Use a new, empty TAHVIL_HOME and database.", id="tahvil.E001"))
    try:
        signing.check_key()
    except Refused as refusal:
        found.append(checks.Error(str(refusal), id="tahvil.E002"))
    else:
        if (
            not signing.key_is_yet_to_be_made()
            and (ends := signing.key_in_use().ends) < timezone.now() + RENEW_WITHIN
        ):
            text = str(Message("The signing certificate ends on %(when)s.", when=ends))
            found.append(checks.Warning(text, hint="Nothing is printed after that.", id="tahvil.W001"))
    if why := _store_fault():
        found.append(checks.Error(str(why), id="tahvil.E004"))
    if not Path(settings.TAHVIL_ISSUER_LOGO).is_file():
        found.append(checks.Error("TAHVIL_ISSUER_LOGO does not name a file.", id="tahvil.E003"))
    return found


def _store_fault() -> Message | str | None:
    try:
        storages["default"]
    except Exception as error:
        return f"TAHVIL_STORE_BACKEND and TAHVIL_STORE_OPTIONS give no store: {error}"
    with suppress(OSError):  # or the trial would make it, for all to read
        settings.TAHVIL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    return store.fault(patience=_PATIENCE_SECONDS)


def require_store() -> None:
    """Refuse to work on a host that would put files where no other finds them."""
    if mark := store.expected_mark():
        with reaching_the_store():  # not the default one, whose connection a worker's forks would then share
            apart = storages.create_storage(cast(dict[str, Any], settings.STORAGES["default"]))
        if why := store.fault(mark, patience=_PATIENCE_SECONDS, store=apart):
            raise Refused(why)


def require_keys(seals: bool, secret: bool) -> None:
    """Refuse to work on a host that would make keys of its own, once `init` has made the installation's.

    The secret key signs sessions, and locks the codes in waiting messages.
    """
    has_secret = environment.text("TAHVIL_SECRET_KEY") or (settings.TAHVIL_HOME / home.SECRET_KEY).exists()
    lacks = {
        home.SIGNING_KEY: seals and signing.key_is_yet_to_be_made(),
        home.SECRET_KEY: secret and not has_secret,
    }
    if store.expected_mark():
        refuse_if(
            Message("This host lacks a key. Copy %(name)s from the first host's home.", name=name)
            for name in lacks
            if lacks[name]
        )
