"""The backup's format: a zip file whose manifest.json gives the SHA-256 of every other member.

An incremental backup keeps its stored files in *packs* beside it: zip files that later backups share.
"""

import hashlib
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile, is_zipfile

import msgspec

from tahvil.message import Message, Refused, refuse_if

MANIFEST, DATABASE, HOME, STORE = "manifest.json", "database", "home/", "store/"
FORMAT = 1
_WITH_PACKS = 2
PACK_ENDING = ".files.zip"
_MOST_SWELLING = 50  # of a manifest when unzipped. Its hashes keep a real one far below, however long it is
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError)


@dataclass
class Manifest:
    made_at: str
    engine: str
    migrations: list[str]
    triggers: list[str]
    files: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT
    packs: dict[str, str] = field(default_factory=dict)  # for each file that is in a pack, the pack's name

    def under(self, prefix: str) -> list[str]:
        """The files whose names start so, without that start. Those of one pack come together."""
        names = sorted(self.files, key=lambda name: self.packs.get(name, ""))
        return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]


@dataclass
class Archive:
    zip: ZipFile
    manifest: Manifest
    _pack: ZipFile | None = field(default=None, init=False)  # only one is open: there may be thousands

    def add(self, name: str, source: IO[bytes]) -> None:
        hashed = hashlib.sha256()
        with self.zip.open(name, "w", force_zip64=True) as member:
            while chunk := source.read(1 << 20):
                hashed.update(chunk)
                member.write(chunk)
        self.manifest.files[name] = hashed.hexdigest()

    def seal(self) -> None:
        """Write the manifest. With no packs, it is one that earlier releases can read."""
        self.manifest.format = _WITH_PACKS if self.manifest.packs else FORMAT
        facts = {name: value for name, value in vars(self.manifest).items() if value or name != "packs"}
        self.zip.writestr(MANIFEST, json.dumps(facts, indent=1))

    def open(self, name: str) -> IO[bytes]:
        """Read one of its files, from the backup itself or from its pack."""
        if name not in self.manifest.packs:
            return self.zip.open(name)
        path = self._beside(self.manifest.packs[name])
        if self._pack is None or self._pack.filename != str(path):
            self.close_pack()
            self._pack = ZipFile(path)
        return self._pack.open(name)

    def close_pack(self) -> None:
        if self._pack:
            self._pack.close()
            self._pack = None

    def _beside(self, pack: str) -> Path:
        return Path(self.zip.filename or "").parent / Path(pack).name

    def faults(self) -> Iterator[Message]:
        absent = {pack for pack in set(self.manifest.packs.values()) if not is_zipfile(self._beside(pack))}
        for pack in sorted(absent):
            yield Message("The backup needs %(name)s beside it, and that is missing or damaged.", name=pack)
        for name in dict.fromkeys([DATABASE, *self.manifest.under("")]):
            if not _belongs(name):
                yield Message("The backup holds a file that does not belong in one: %(name)s", name=name)
            elif self.manifest.packs.get(name) not in absent and not self._intact(name):
                yield Message("In the backup, %(name)s is missing or damaged.", name=name)

    def _intact(self, name: str) -> bool:
        try:
            with self.open(name) as member:
                found = hashlib.file_digest(member, "sha256").hexdigest()  # type: ignore[call-overload]
            return found == self.manifest.files[name]
        except _DAMAGE:
            return False


def _belongs(name: str) -> bool:
    parts = name.split("/")
    placed = name == DATABASE or name.startswith(STORE) or (name.startswith(HOME) and len(parts) == 2)
    return placed and not {"", ".", ".."} & set(parts)


def read_manifest(path: Path) -> Manifest:
    """What a backup says that it holds."""
    try:
        with ZipFile(path) as opened:
            entry = opened.getinfo(MANIFEST)
            if entry.file_size > _MOST_SWELLING * entry.compress_size + 2**20:
                raise BadZipFile
            facts = json.loads(opened.read(entry))
        if facts["format"] not in (FORMAT, _WITH_PACKS):
            raise Refused(Message("A later release made this backup. Restore it with that release."))
        return msgspec.convert(facts, Manifest)
    except (*_DAMAGE, ValueError, TypeError, RecursionError, msgspec.ValidationError):
        raise Refused(Message("%(name)s is not a whole backup of Tahvil.", name=str(path))) from None


@contextmanager
def verified(path: Path) -> Iterator[Archive]:
    """Open a backup, having read all of it against its manifest."""
    manifest = read_manifest(path)
    with ZipFile(path) as opened:
        archive = Archive(opened, manifest)
        try:
            refuse_if(archive.faults())
            yield archive
        finally:
            archive.close_pack()
