"""Uploaded files, kept byte for byte under their hash."""

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from tahvil import outage
from tahvil.hashing import sha256
from tahvil.message import Message, Refused
from tahvil.persian.text import tidy
from tahvil.tables.sheets import check_size


def _path(digest: str) -> str:
    return f"uploads/{digest[:2]}/{digest}"


def keep(data: bytes) -> str:
    """Store the bytes, and return their hash."""
    check_size(len(data))
    digest = sha256(data)
    with outage.storing():
        try:
            read(digest)
        except Refused:  # not there, or cut short by a crash
            default_storage.delete(_path(digest))
            if (saved := default_storage.save(_path(digest), ContentFile(data))) != _path(digest):
                default_storage.delete(saved)  # the same bytes arrived twice at once
    return digest


def read(digest: str) -> bytes:
    try:
        with default_storage.open(_path(digest)) as stored:
            data = stored.read()
    except FileNotFoundError:
        data = None
    if data is None or sha256(data) != digest:
        raise Refused(Message("The kept file %(hash)s is missing or altered.", hash=digest))
    return data


def file_name(name: str) -> str:
    """The name that a user gave a file, fit to store and show."""
    return tidy(name.replace("\\", "/").rpartition("/")[2])[-200:] or "file"
