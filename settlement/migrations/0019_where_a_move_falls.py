from django.db import migrations, models
from django.db.models import F, Max


def place_earlier_moves(apps, schema_editor):
    """The audit trail says when each client moved. A move also cleared the client's number."""
    Posting, Record = apps.get_model("settlement", "Posting"), apps.get_model("trail", "Record")
    Client, Transfer = (
        apps.get_model("settlement", "Client"),
        apps.get_model("settlement", "PositionTransfer"),
    )
    moves = Transfer.objects.filter(state="approved", target=None)
    for move in moves:
        records = Record.objects.filter(subject=f"settlement.positiontransfer:{move.pk}", action="Approved")
        if approval := records.first():
            before = Posting.objects.filter(created_at__lte=approval.at)
            moves.filter(pk=move.pk).update(last_posting=before.aggregate(last=Max("id", default=0))["last"])
    Client.objects.filter(pk__in=moves.values("source"), mobile="").update(known_mobile=F("mobile"))


class Migration(migrations.Migration):
    dependencies = [("settlement", "0018_repeated_trades"), ("trail", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="positiontransfer",
            name="last_posting",
            field=models.BigIntegerField(default=0, editable=False),
        ),
        migrations.RunPython(place_earlier_moves, migrations.RunPython.noop),
    ]
