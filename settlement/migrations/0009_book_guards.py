import django.db.models.deletion
from django.db import migrations, models

from tahvil.database import append_only, guard

AS_RECEIVED = (
    "kind, delivery_id, day_id, broker_id, user_id, reason, name, sha256, received_at, taken_at, includes, complete"
)
FINAL = "traderow closing coverrequest final judging reservation lotconfirmation".split()


def trades_file(to):
    """The column has no constraint, so only the state changes."""
    field = models.ForeignKey(
        db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name="+", to=to
    )
    return migrations.SeparateDatabaseAndState(state_operations=[migrations.AlterField("traderow", "file", field)])


class Migration(migrations.Migration):
    dependencies = [("settlement", "0008_days_files_as_uploads")]
    operations = [
        trades_file("settlement.upload"),
        migrations.DeleteModel(name="DayHolding"),
        migrations.DeleteModel(name="DayFile"),
        migrations.CreateModel(
            name='DayFile',
            fields=[
            ],
            options={
                'ordering': ['-id'],
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('settlement.upload',),
        ),
        migrations.CreateModel(
            name='DayHolding',
            fields=[
            ],
            options={
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('settlement.holdingrow',),
        ),
        trades_file("settlement.dayfile"),
        *append_only(*(f"settlement_{table}" for table in FINAL)),
        guard("settlement_upload", "no_delete", "DELETE"),
        guard("settlement_upload", "stays_as_received", f"UPDATE OF {AS_RECEIVED}"),
        guard("settlement_batch", "no_delete", "DELETE"),
        guard("settlement_batch", "stays_as_issued", 'UPDATE OF number, "to", posting_id, repeats_id, day, issued_at'),
        guard("settlement_instruction", "no_delete", "DELETE"),
        guard("settlement_instruction", "stays_as_issued", "UPDATE OF batch_id, number, kind, party, code, other, asset, amount"),
    ]
