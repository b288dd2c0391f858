"""On PostgreSQL, check a posting's entries for their posting once, where a foreign key looks it up for each.

That is as strict, because a posting can be neither changed nor removed. Two indexes go, whose work others
do: `code`'s index for patterns also serves equality, and `clientday_by_broker` begins with the closing.
"""

from django.db import migrations

from tahvil.database import RunWithoutModels

BALANCED = """
CREATE OR REPLACE FUNCTION tahvil_balanced() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF EXISTS (SELECT FROM added GROUP BY posting_id, asset HAVING sum(amount) <> 0) THEN
        RAISE check_violation USING MESSAGE = 'the posting does not balance';
    END IF;
    {}
    RETURN NULL;
END $$;
"""
POSTED = """IF EXISTS (
        SELECT FROM (SELECT DISTINCT posting_id FROM added) AS named
        WHERE NOT EXISTS (SELECT FROM settlement_posting WHERE id = named.posting_id)
    ) THEN
        RAISE foreign_key_violation USING MESSAGE = 'the entries have no posting';
    END IF;"""
KEY = "settlement_entry_posting_id_c7d7c302_fk_settlement_posting_id"
INDEXES = {
    "settlement_entry_code_2bd9a4d8": "settlement_entry (code)",
    "settlement_clientday_closing_id_d4cd8a77": "settlement_clientday (closing_id)",
}


def forwards(apps, editor):
    if editor.connection.vendor == "postgresql":
        editor.execute(BALANCED.format(POSTED))
        editor.execute(f"ALTER TABLE settlement_entry DROP CONSTRAINT {KEY}")
        editor.execute(f"DROP INDEX {', '.join(INDEXES)}")


def backwards(apps, editor):
    if editor.connection.vendor == "postgresql":
        for name, columns in INDEXES.items():
            editor.execute(f"CREATE INDEX {name} ON {columns}")
        editor.execute(
            f"ALTER TABLE settlement_entry ADD CONSTRAINT {KEY} FOREIGN KEY (posting_id) "
            "REFERENCES settlement_posting (id) DEFERRABLE INITIALLY DEFERRED"
        )
        editor.execute(BALANCED.format(""))


class Migration(migrations.Migration):
    dependencies = [("settlement", "0011_file_questions")]
    operations = [RunWithoutModels(forwards, backwards)]
