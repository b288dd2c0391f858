"""One broker's positions file, beside django-import-export and a bare COPY into the same table."""

from statistics import median
from typing import Any

from django.db import connection
from import_export.resources import modelresource_factory
from tablib import Dataset

from settlement.benchmark import staging
from settlement.benchmark.meters import peak, seconds
from settlement.expiry import sources
from settlement.files import kinds
from settlement.models import Broker, LotRow, Upload
from settlement.rules.values import Lot


def upload(folder: str, baseline_rows: int, rounds: int) -> dict[str, Any]:
    office = staging.Office(folder)
    data = office.folder.content(kinds.POSITIONS)
    ours, copies = [], []
    with staging.worker("work") as worker:
        office.file(kinds.CLIENTS)
        broker = Broker.objects.get()
        for turn in range(rounds):
            # So that each is a broker's first file, and has bytes that are not kept yet.
            Upload.objects.filter(kind=kinds.POSITIONS).update(state=Upload.State.DISCARDED)
            data += b"\n"
            ours.append(office.time_upload(kinds.POSITIONS, data, broker))
            taken = Upload.objects.get(kind=kinds.POSITIONS, state=Upload.State.ACCEPTED)
            lots = sources.rows(LotRow, Lot, upload=taken)
            copies.append(_bare_copy(lots, 10**6 + turn))
        memory = peak(worker)
    return {
        "rows": len(lots),
        "seconds": median(ours),
        "copy": median(copies),
        "import_export": _import_export(lots[:baseline_rows], taken),
        "memory": memory,
    }


def _bare_copy(lots: list[Lot], upload_id: int) -> float:
    """Only the server's work: the text is made beforehand, and sent in one piece."""
    text = "".join("\t".join(map(str, (upload_id, *lot))) + "\n" for lot in lots).encode()

    def copy() -> None:
        target = f"{LotRow._meta.db_table} (upload_id, {', '.join(Lot._fields)})"
        with connection.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as stream:
            stream.write(text)

    return seconds(copy)


def _import_export(lots: list[Lot], upload: Upload) -> float:
    rows = Dataset(headers=["upload", *Lot._fields])
    rows.extend((upload.pk, *lot[:-1], f"{lot.opened_at:%Y-%m-%d %H:%M:%S}") for lot in lots)
    text, before = rows.export("csv"), LotRow.objects.count()
    resource = modelresource_factory(LotRow)()
    taken = seconds(lambda: resource.import_data(Dataset().load(text, "csv"), raise_errors=True))
    assert LotRow.objects.count() == before + len(lots)
    return taken
