from django.db import migrations


def remember_rows(apps, schema_editor):
    """The rows of the requests files that lie in the inbox keep their times through later versions."""
    Arrival, RequestArrival, RequestRow = (
        apps.get_model("settlement", name) for name in ("Arrival", "RequestArrival", "RequestRow")
    )
    files = Arrival.objects.filter(current=True, upload__kind="requests", upload__state="accepted")
    for arrival in files.exclude(pk__in=RequestArrival.objects.values("arrival")):
        rows = RequestRow.objects.filter(upload=arrival.upload_id).order_by("id")
        RequestArrival.objects.bulk_create(
            RequestArrival(arrival=arrival, client=client, symbol=symbol, quantity=quantity, came_at=when)
            for client, symbol, quantity, when in rows.values_list("client", "symbol", "quantity", "submitted_at")
        )


class Migration(migrations.Migration):
    dependencies = [("settlement", "0028_list_of_trades")]

    operations = [migrations.RunPython(remember_rows, migrations.RunPython.noop)]
