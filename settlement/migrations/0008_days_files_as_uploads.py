"""A day's files become uploads, under new ids, and each covered-call request gets its effective day."""

from django.core.management.color import no_style
from django.db import migrations
from django.db.models import F, Max

from tahvil.database import RunWithoutModels, guard

REWRITTEN = [f"settlement_{table}" for table in ("traderow", "closing", "coverrequest")]
GUARDS = [guard(table, "no_update", "UPDATE") for table in REWRITTEN]
KEPT = "kind day_id user_id name sha256 received_at state rows problems notes".split()


def move_files(apps, editor):
    model = lambda name: apps.get_model("settlement", name)
    Upload = model("Upload")
    shift = Upload.objects.aggregate(last=Max("id", default=0))["last"]
    Upload.objects.bulk_create(
        (
            Upload(id=file.id + shift, complete=file.replaces, **{name: getattr(file, name) for name in KEPT})
            for file in model("DayFile").objects.order_by("id")
        ),
        batch_size=200,
    )
    for statement in editor.connection.ops.sequence_reset_sql(no_style(), [Upload]):
        editor.execute(statement)
    model("TradeRow").objects.update(file=F("file") + shift)
    editor.execute(
        "INSERT INTO settlement_holdingrow "
        "(upload_id, client, asset, quantity, physical, supervising_broker, storage_fee, pledged) "
        f"SELECT file_id + {shift:d}, client, asset, quantity, 0, supervising_broker, 0, 0 "
        "FROM settlement_dayholding ORDER BY id"
    )
    for closing in model("Closing").objects.only("files"):
        closing.files = {kind: [pk + shift for pk in ids] for kind, ids in closing.files.items()}
        closing.save(update_fields=["files"])
    for job in apps.get_model("jobs", "Job").objects.filter(kind="Checking the day's file"):
        upload = job.arguments["file_id"] + shift
        job.kind, job.subject, job.arguments = "Checking the file", f"settlement.upload:{upload}", {"upload_id": upload}
        job.save(update_fields=["kind", "subject", "arguments"])
    model("Comparison").objects.all().delete()  # a cache


def date_requests(apps, editor):
    """The day that first took it in. A closing that stands goes before one that was reopened."""
    closings = apps.get_model("settlement", "Closing").objects.order_by("day__day", "id")
    undated = apps.get_model("settlement", "CoverRequest").objects.filter(day=None)
    for stands in (True, False):
        for day, last in closings.filter(standing__isnull=not stands).values_list("day__day", "last_request"):
            undated.filter(id__lte=last).update(day=day)


def mark_upgrade(apps, editor):
    """`settlement.upgrade` opens the book once every migration is done. A new database has no products yet."""
    if apps.get_model("contracts", "Product").objects.exists():
        apps.get_model("settlement", "Switch").objects.create(name="book-to-open", on=True)


class Migration(migrations.Migration):
    dependencies = [("settlement", "0007_book"), ("jobs", "0001_initial")]
    operations = [
        *(RunWithoutModels(step.reverse_code) for step in GUARDS),
        migrations.RunPython(move_files),
        migrations.RunPython(date_requests),
        migrations.RunPython(mark_upgrade),
    ]
