"""The default document store: a folder, whose files are on the disk before a row can point to them."""

import os
from pathlib import Path
from typing import Any

from django.core.files.storage import FileSystemStorage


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
