from django.db import migrations

from tahvil.database import append_only, guard

FINAL = "run runinputs clientresult matchrow transferrow final posting entry letter requestrow".split()
ROWS = "lotrow holdingrow cashrow pricerow".split()
AS_RECEIVED = "kind, delivery_id, broker_id, user_id, reason, name, sha256, received_at, complete"

# A posting's entries arrive in one statement, so each statement must balance by itself.
BALANCED = """
CREATE FUNCTION tahvil_balanced() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF EXISTS (SELECT FROM added GROUP BY posting_id, asset HAVING sum(amount) <> 0) THEN
        RAISE check_violation USING MESSAGE = 'the posting does not balance';
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER settlement_entry_balanced AFTER INSERT ON settlement_entry
    REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION tahvil_balanced();
"""


def on_postgresql(sql):
    def run(apps, editor):
        if editor.connection.vendor == "postgresql":
            editor.execute(sql)

    return run


class Migration(migrations.Migration):
    dependencies = [("settlement", "0001_initial")]
    operations = [
        *append_only(*(f"settlement_{table}" for table in FINAL + ROWS)),
        guard("settlement_upload", "no_delete", "DELETE"),
        guard("settlement_upload", "stays_as_received", f"UPDATE OF {AS_RECEIVED}"),
        migrations.RunPython(on_postgresql(BALANCED), on_postgresql("DROP FUNCTION tahvil_balanced CASCADE")),
    ]
