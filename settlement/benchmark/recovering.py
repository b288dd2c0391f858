"""Auditing, backing up and restoring a site that has traded for days."""

import os
from io import StringIO
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import timezone

from settlement.benchmark.comparable import close_day, load_day
from settlement.benchmark.meters import cpu, peak, seconds
from tahvil.backup.archive import PACK_ENDING
from tahvil.hashing import sha256
from tahvil.printing import documents
from tahvil.printing.models import Document


def _run(*command: str) -> str:
    call_command(*command, stdout=(said := StringIO()))
    return said.getvalue()


def store_letters() -> int:
    """Give each unprinted letter a copy of the first one's PDF, which is far quicker than printing it."""
    if first := Document.objects.last():
        pdf = documents.read(first)
        for pk, path in Document.objects.filter(sha256="").values_list("pk", "path"):
            default_storage.save(path, ContentFile(data := pdf + b"%%%d\n" % pk))
            Document.objects.filter(pk=pk).update(sha256=sha256(data), printed_at=timezone.now())
    return Document.objects.count()


def full_audit(processes: int) -> dict[str, Any]:
    taken = seconds(lambda: _run("audit", f"--processes={processes}"))
    return {"seconds": taken, "memory": peak(os.getpid())}


def trade_a_day(folder: str, trades: int) -> None:
    load_day(folder, trades)
    close_day()
    store_letters()


def daily_audit() -> dict[str, Any]:
    """The CPU of an audit from the last point, in one process."""
    said = []
    taken = cpu(lambda: said.append(_run("audit", "--since-last", "--processes=1")))
    assert said[0].startswith("Checking what came after"), said[0]
    return {"seconds": taken, "memory": peak(os.getpid())}


def back_up(folder: str) -> dict[str, Any]:
    """Make an incremental backup. `packed` is the bytes of stored files that it copied."""
    said = []
    taken = seconds(lambda: said.append(_run("backup", folder, "--incremental", "--keep=1")))
    path = Path(said[0].splitlines()[-1])
    pack = path.with_suffix(PACK_ENDING)
    packed = pack.stat().st_size if pack.exists() else 0
    return {"path": str(path), "seconds": taken, "size": path.stat().st_size, "packed": packed}


def restore(backup: str) -> dict[str, Any]:
    """Restore into this empty site, up to the point where the services can start."""
    taken = seconds(lambda: (_run("restore", backup), _run("init")))
    letters = sum(1 for _ in Path(settings.MEDIA_ROOT, documents.FOLDER).rglob("*.pdf"))
    return {"seconds": taken, "memory": peak(os.getpid()), "letters": letters}
