from django.db import migrations

from tahvil.database import guard

TABLE = "printing_document"
ISSUED = "kind, number, day, template, content, specimen, token, path"


class Migration(migrations.Migration):
    dependencies = [("printing", "0001_initial")]
    operations = [
        guard(TABLE, "no_delete", "DELETE"),
        guard(TABLE, "no_truncate", "TRUNCATE"),
        guard(TABLE, "stays_as_issued", f"UPDATE OF {ISSUED}"),
        guard(TABLE, "printed_once", "UPDATE OF sha256", "OLD.sha256 <> ''"),
        guard(TABLE, "cancelled_once", "UPDATE OF cancelled_at", "OLD.cancelled_at IS NOT NULL"),
    ]
