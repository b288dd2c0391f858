"""The backup's format: a zip file whose manifest.json gives the SHA-256 of every other member."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from tahvil.message import Message, Refused, refuse_if

MANIFEST, DATABASE, HOME, STORE = "manifest.json", "database", "home/", "store/"
FORMAT = 1
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError)


@dataclass
class Manifest:
    made_at: str
    engine: str
    migrations: list[str]
    triggers: list[str]
    files: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT

    def under(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self.files if name.startswith(prefix)]


@dataclass
class Archive:
    zip: ZipFile
    manifest: Manifest

    def add(self, name: str, source: IO[bytes]) -> None:
        hashed = hashlib.sha256()
        with self.zip.open(name, "w", force_zip64=True) as member:
            while chunk := source.read(1 << 20):
                hashed.update(chunk)
                member.write(chunk)
        self.manifest.files[name] = hashed.hexdigest()

    def seal(self) -> None:
        self.zip.writestr(MANIFEST, json.dumps(asdict(self.manifest), indent=1))

    def faults(self) -> Iterator[Message]:
        for name in dict.fromkeys([DATABASE, *self.manifest.files]):
            if not _belongs(name):
                yield Message("The backup holds a file that does not belong in one: %(name)s", name=name)
            elif not self._intact(name):
                yield Message("In the backup, %(name)s is missing or damaged.", name=name)

    def _intact(self, name: str) -> bool:
        try:
            with self.zip.open(name) as member:
                found = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
            return found == self.manifest.files[name]
        except _DAMAGE:
            return False


def _belongs(name: str) -> bool:
    parts = name.split("/")
    placed = name == DATABASE or name.startswith(STORE) or (name.startswith(HOME) and len(parts) == 2)
    return placed and not {"", ".", ".."} & set(parts)


@contextmanager
def verified(path: Path) -> Iterator[Archive]:
    """Open a backup, having read all of it against its manifest."""
    unreadable = Refused(Message("%(name)s is not a whole backup of Tahvil.", name=str(path)))
    try:
        opened = ZipFile(path)
    except _DAMAGE:
        raise unreadable from None
    with opened:
        try:
            facts = json.loads(opened.read(MANIFEST))
            if facts["format"] != FORMAT:
                raise Refused(Message("A later release made this backup. Restore it with that release."))
            archive = Archive(opened, Manifest(**facts))
        except (*_DAMAGE, ValueError, TypeError):
            raise unreadable from None
        refuse_if(archive.faults())
        yield archive
