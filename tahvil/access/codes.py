"""One-time codes: an authenticator app, and recovery codes for when the phone is lost."""

import math

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop
from django_otp import user_has_device
from django_otp.models import Device
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from tahvil.access import sessions
from tahvil.message import Message, Refused
from tahvil.persian.text import ascii_digits
from tahvil.trail.chain import record

RECOVERY_CODES = 10
_WRONG = Message("That code is wrong or has been used. Try the next one that the app shows.")


def _plain(typed: str) -> str:
    return "".join(filter(str.isalnum, ascii_digits(typed))).lower()


@transaction.atomic
def enrol(user: User, key: str, typed: str, session_key: str | None = None) -> tuple[Device, list[str]]:
    """Keep the app's key once a code shows that the app has it. Returns the recovery codes too."""
    User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if user_has_device(user):
        raise Refused(Message("One-time codes are already set up for this account."))
    app = TOTPDevice.objects.create(user=user, name="app", key=key)
    if not app.verify_token(_plain(typed)):
        raise Refused(_WRONG)
    recovery = _new_recovery_codes(user)
    sessions.end_all(user, but=session_key)
    record(user, gettext_noop("Set up one-time codes"), user)
    return app, recovery


def verify(user: User, typed: str) -> Device:
    """The device that accepts the code, which it does only once. Each wrong code doubles a wait."""
    code = _plain(typed)
    from_app = len(code) == 6 and code.isdecimal()
    kind = TOTPDevice if from_app else StaticDevice
    with transaction.atomic():  # a wrong code is refused outside it, so that it stays counted
        device = kind.objects.select_for_update().filter(user=user, confirmed=True).first()
        if device is None:
            raise Refused(_WRONG)
        allowed, why = device.verify_is_allowed()
        if not allowed:
            seconds = math.ceil((why["locked_until"] - timezone.now()).total_seconds())
            raise Refused(Message("After a wrong code you must wait. Seconds left: %(n)s.", n=seconds))
        if device.verify_token(code):
            used = gettext_noop("Gave a one-time code") if from_app else gettext_noop("Used a recovery code")
            record(user, used, user)
            return device
        record(None, gettext_noop("Wrong one-time code"), user)
    raise Refused(_WRONG)


def recovery_codes_left(user: User) -> int:
    return StaticToken.objects.filter(device__user=user).count()


def _new_recovery_codes(user: User) -> list[str]:
    sheet, _ = StaticDevice.objects.get_or_create(user=user, name="recovery")
    sheet.token_set.all().delete()
    tokens = [StaticToken.random_token() for _ in range(RECOVERY_CODES)]
    StaticToken.objects.bulk_create(StaticToken(device=sheet, token=token) for token in tokens)
    return [f"{token[:4]}-{token[4:]}" for token in tokens]


@transaction.atomic
def renew_recovery_codes(user: User) -> list[str]:
    fresh = _new_recovery_codes(user)
    record(user, gettext_noop("Made new recovery codes"), user)
    return fresh


@transaction.atomic
def remove(user: User, by: User | None, session_key: str | None = None) -> None:
    TOTPDevice.objects.filter(user=user).delete()
    StaticDevice.objects.filter(user=user).delete()
    sessions.end_all(user, but=session_key)
    record(by, gettext_noop("Removed one-time codes"), user)
