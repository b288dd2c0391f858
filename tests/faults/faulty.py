"""Faults inside a worker. A file in its home, such as `stall-B`, switches one on for that client."""

import errno
import os
import signal
import time

from django import template
from django.conf import settings
from django.core.files.base import ContentFile

from tahvil.storage import DurableStorage

register = template.Library()


def _strikes(fault, client):
    switch = settings.TAHVIL_HOME / f"{fault}-{client}"
    if switch.exists():
        switch.with_suffix(".struck").touch()
    return switch.exists()


@register.simple_tag
def fragile(client):
    if _strikes("unrenderable", client):
        raise ValueError(f"The letter of {client} cannot be rendered")
    if _strikes("fatal", client):
        os.kill(os.getpid(), signal.SIGKILL)
    return ""


class Store(DurableStorage):
    def open(self, name, mode="rb"):
        if _strikes("deaf", "store"):  # as in a call to a dead mount, where Python's handlers do not run
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1, signal.SIGTERM})
        while _strikes("hung", "store"):
            time.sleep(0.02)
        return super().open(name, mode)

    def save(self, name, content, max_length=None):
        client = name.rpartition("/")[2].split("-")[1]  # documents/EXPIRY/notice-CLIENT-NUMBER.pdf
        if _strikes("full", client):
            super().save(name, ContentFile(content.read(100)))
            raise OSError(errno.ENOSPC, "No space left on device")
        saved = super().save(name, content, max_length)
        while _strikes("stall", client):  # the file is written, and its row does not say so yet
            time.sleep(0.02)
        return saved
