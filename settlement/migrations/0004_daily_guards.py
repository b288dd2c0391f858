from django.db import migrations

from tahvil.database import append_only, guard

FINAL = "closing closingdata seriesday clientday finding margincall traderow dayholding coverrequest".split()
AS_RECEIVED = "day_id, kind, user_id, name, sha256, received_at"


class Migration(migrations.Migration):
    dependencies = [("settlement", "0003_daily")]
    operations = [
        *append_only(*(f"settlement_{table}" for table in FINAL)),
        guard("settlement_dayfile", "no_delete", "DELETE"),
        guard("settlement_dayfile", "stays_as_received", f"UPDATE OF {AS_RECEIVED}"),
    ]
