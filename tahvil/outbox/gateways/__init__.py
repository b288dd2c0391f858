"""The servers that carry messages, and which of them this installation uses."""

from django.conf import settings
from django.utils.module_loading import import_string

from tahvil.outbox.gateways.base import Gateway
from tahvil.outbox.gateways.smtp import Smtp
from tahvil.outbox.models import Channel


def sends(channel: str) -> bool:
    """Whether a message written now would leave by this channel. Nothing leaves a demo."""
    if settings.TAHVIL_DEMO or settings.TAHVIL_KEEP_MESSAGES:
        return False
    return bool(settings.TAHVIL_SMS_GATEWAY if channel == Channel.SMS else settings.TAHVIL_SENDS_MAIL)


def of(channel: str) -> Gateway:
    gateway: Gateway = import_string(settings.TAHVIL_SMS_GATEWAY)() if channel == Channel.SMS else Smtp()
    return gateway
