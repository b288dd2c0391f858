from django.db import migrations

from tahvil.database import guard

TABLE, PUBLISHED = "contracts_announcement", "OLD.document_id IS NOT NULL"


class Migration(migrations.Migration):
    dependencies = [("contracts", "0002_announcements")]
    operations = [
        guard(TABLE, "no_update", "UPDATE", PUBLISHED),
        guard(TABLE, "no_delete", "DELETE", PUBLISHED),
        guard(TABLE, "no_truncate", "TRUNCATE"),
    ]
