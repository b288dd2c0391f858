"""The old system, as a set of files."""

from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Upload
from tahvil.persian.dates import parse_day
from tahvil.tables.writer import to_csv
from tests.support import drain


def as_file(kind, rows):
    """Rows in the order of the kind's columns, of which they may leave out the last."""
    return to_csv([[column.name for column in kinds.COLUMNS[kind][: len(rows[0]) if rows else None]], *rows])


def send_old(user, day, kind, rows):
    data = rows if isinstance(rows, bytes) else as_file(kind, rows)
    sent = receiving.receive(kind, data, f"{kind}.csv", user, for_market=True, as_of=parse_day(day))
    drain()
    return Upload.objects.get(pk=sent.pk)


def old_files(figures):
    """The three files of a system whose day, as `replay` reports one, is `figures`."""
    clients = figures["clients"].items()
    return {
        kinds.OLD_ACCOUNTS: [(code, own["balance"], own["required"]) for code, own in clients],
        kinds.OLD_POSITIONS: [(code, *held) for code, own in clients for held in own["positions"].items()],
        kinds.OLD_PRICES: list(figures["prices"].items()),
    }
