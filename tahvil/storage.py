"""The default document store: a folder, whose files are on the disk before a row can point to them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.files.storage import FileSystemStorage

from tahvil.message import Message, Refused


@contextmanager
def reaching_the_store() -> Iterator[None]:
    """For a command: tell in words what a back end raises, each in its own way."""
    try:
        yield
    except Exception as error:
        if isinstance(error, Refused) or getattr(error, "filename", None):  # these say it already
            raise
        raise Refused(Message("The document store cannot be used: %(why)s", why=str(error))) from error


def flush(path: Path) -> None:
    """Write a file, or a folder's list of names, through to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class DurableStorage(FileSystemStorage):
    def save(self, name: str | None, content: Any, max_length: int | None = None) -> str:
        saved = super().save(name, content, max_length)
        for part in (Path(saved), *Path(saved).parents):
            flush(Path(self.location, part))
        return saved
