"""The servers that carry messages, and which of them this installation uses."""

from django.conf import settings
from django.utils.module_loading import import_string

from tahvil.message import Message
from tahvil.outbox.gateways.base import Gateway, Unavailable
from tahvil.outbox.gateways.smtp import Smtp
from tahvil.outbox.models import Channel


def sends(channel: str) -> bool:
    """Whether a message written now would leave by this channel. Nothing leaves a demo."""
    if settings.TAHVIL_DEMO or settings.TAHVIL_KEEP_MESSAGES:
        return False
    return bool(settings.TAHVIL_SMS_GATEWAY if channel == Channel.SMS else settings.TAHVIL_SENDS_MAIL)


def of(channel: str) -> Gateway:
    """The channel's gateway. Raises Unavailable if this process's settings give none."""
    missing = Unavailable(Message("The worker's settings name no gateway that it can use."), alarming=True)
    if not sends(channel):
        raise missing
    try:
        gateway: Gateway = import_string(settings.TAHVIL_SMS_GATEWAY)() if channel == Channel.SMS else Smtp()
    except Exception as error:
        raise missing from error
    return gateway
