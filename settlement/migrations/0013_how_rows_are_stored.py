"""How PostgreSQL stores what a close writes. No row is rewritten.

Each balance gets room for a second copy in its page: a change that stays there needs no new index entries.
What is gzipped already is not compressed again.
"""

from django.db import migrations

from tahvil.database import RunWithoutModels


def storing(fill, storage):
    def step(apps, editor):
        if editor.connection.vendor == "postgresql":
            editor.execute(f"ALTER TABLE settlement_balance SET (fillfactor = {fill})")
            for column in ("inputs", "carry"):
                editor.execute(f"ALTER TABLE settlement_closingdata ALTER {column} SET STORAGE {storage}")

    return step


class Migration(migrations.Migration):
    dependencies = [("settlement", "0012_entries_checked_together")]
    operations = [RunWithoutModels(storing(45, "EXTERNAL"), storing(100, "EXTENDED"))]
