"""A folder of backups: its dated ones, the packs of stored files that they share, and pruning."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from django.utils import timezone

from tahvil.backup.archive import PACK_ENDING, Manifest, read_manifest
from tahvil.message import Refused

_DATED = re.compile(r"tahvil-\d{8}T\d{6}Z\.zip")


def dated_name() -> str:
    return f"tahvil-{timezone.now():%Y%m%dT%H%M%SZ}.zip"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for any other backup in the folder, so that no pack is pruned while a new backup counts on it."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _dated(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted((path for path in folder.iterdir() if _DATED.fullmatch(path.name)), reverse=True)


def last_packed(folder: Path) -> Manifest | None:
    """The manifest of the newest incremental backup, without the files whose pack is gone or cut short."""
    for path in _dated(folder):
        with suppress(Refused):
            manifest = read_manifest(path)
            if manifest.packs:
                present = {pack: _members(folder / pack) for pack in set(manifest.packs.values())}
                manifest.packs = {
                    name: pack for name, pack in manifest.packs.items() if name in present[pack]
                }
                return manifest
    return None


def _members(pack: Path) -> set[str]:
    try:
        with ZipFile(pack) as opened:
            return set(opened.namelist())
    except (FileNotFoundError, BadZipFile):
        return set()


def prune(made: Path, keep: int) -> list[Path]:
    """Delete all but `keep` dated backups, then the packs that no backup here needs. Returns what went.

    The one just `made` stays, with the newest others. If a zip here cannot be read, every pack stays.
    """
    folder = made.parent
    with locked(folder):
        gone = [path for path in _dated(folder) if path != made][keep - 1 :]
        for path in gone:
            path.unlink()
        packs = set(folder.glob(f"*{PACK_ENDING}"))
        try:
            manifests = map(read_manifest, set(folder.glob("*.zip")) - packs)
            needed = {folder / pack for manifest in manifests for pack in set(manifest.packs.values())}
        except Refused:
            return gone
        for path in packs - needed:
            path.unlink()
    return [*gone, *sorted(packs - needed)]
