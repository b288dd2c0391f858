"""The health page's check of the signing certificate."""

import logging
from collections.abc import Iterator

from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.health.deployment import RENEW_WITHIN
from tahvil.health.report import Check, source
from tahvil.message import Message, Refused
from tahvil.printing import signing

_LABEL = gettext_noop("Signing certificate")
log = logging.getLogger(__name__)


@source
def certificate() -> Iterator[Check]:
    if signing.key_is_yet_to_be_made():
        return
    key, ok = None, True
    try:
        key = signing.key_in_use()
        key.check()
    except (Refused, OSError) as error:
        log.error("Nothing can be sealed: %s", error)
        ok = False
    if key is None:
        yield Check("certificate", _LABEL, ok=False)
        return
    left = key.ends - timezone.now()
    yield Check(
        "certificate",
        _LABEL,
        ok,
        warning=ok and left < RENEW_WITHIN,
        note=Message("Its end: %(when)s.", when=key.ends),
        figures={"seconds_left": int(left.total_seconds())},
    )
