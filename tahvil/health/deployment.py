"""Our additions to `check --deploy`."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.core import checks

from tahvil.message import Refused
from tahvil.printing import signing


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
    if not Path(settings.TAHVIL_ISSUER_LOGO).is_file():
        found.append(checks.Error("TAHVIL_ISSUER_LOGO does not name a file.", id="tahvil.E003"))
    return found
