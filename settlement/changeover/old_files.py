"""The old system's files. Each speaks of the end of one day, its `as_of`, and changes nothing in the book."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from settlement.files import kinds
from settlement.files.readers import Reading
from settlement.models import OldRows, Upload, replayable
from tahvil.hashing import canonical
from tahvil.persian.dates import Day

State = Upload.State
KINDS = (*kinds.OLD, kinds.POSITIONS, kinds.HOLDINGS, kinds.COVERS, kinds.PRICES)  # the last four, to move in


def accepted(day: Day | None = None) -> QuerySet[Upload]:
    """Select the files that count, of one day or of all, oldest first."""
    files = Upload.objects.filter(state=State.ACCEPTED, as_of__isnull=False).order_by("id")
    return files.filter(as_of=day) if day else files


def store(upload: Upload, reading: Reading) -> None:
    """Keep a file's rows. It replaces the day's earlier files of its kind, but a folder's parts add up."""
    columns = {name: reading.table.values[name] for name in reading.row_type._fields}
    OldRows.objects.create(upload=upload, packed=replayable.pack(canonical(columns)))
    earlier = accepted(upload.as_of).filter(kind=upload.kind, id__lt=upload.pk)
    if upload.part:
        earlier = earlier.exclude(part=True)
    earlier.update(state=State.REPLACED)


class OldDay:
    """All that the old system has said of one day."""

    def __init__(self, day: Day) -> None:
        self._files: dict[str, list[dict[str, list[Any]]]] = defaultdict(list)
        for stored in (
            OldRows.objects.filter(upload__in=accepted(day)).select_related("upload").order_by("pk")
        ):
            self._files[stored.upload.kind].append(stored.columns())

    def has(self, kind: str) -> bool:
        return bool(self._files[kind])

    def rows(self, kind: str, *names: str) -> Iterator[tuple[Any, ...]]:
        """Give these columns of every row of one kind. Days and times are text."""
        for columns in self._files[kind]:
            yield from zip(*(columns[name] for name in names), strict=True)

    def of_clients(self, name: str) -> dict[str, Any]:
        """Give one column of the accounts by client, without its empty cells."""
        rows = self.rows(kinds.OLD_ACCOUNTS, "client", name)
        return {client: figure for client, figure in rows if figure is not None}

    def prices(self) -> dict[str, int]:
        return dict(self.rows(kinds.OLD_PRICES, "symbol", "close"))
