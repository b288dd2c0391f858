import django.db.models.deletion
import tahvil.persian.fields
from django.db import migrations, models


def keep_the_latest_current(apps, schema_editor):
    """Each file's earlier versions are history."""
    Arrival = apps.get_model("settlement", "Arrival")
    rows, seen = list(Arrival.objects.order_by("-id")), set()
    for row in rows:
        row.folder, row.current = row.path.rpartition("/")[0], row.path not in seen
        row.grounds = row.sha256 if row.taken else ""
        seen.add(row.path)
    Arrival.objects.bulk_update(rows, ["folder", "current", "grounds"], batch_size=500)
    if schema_editor.connection.vendor == "postgresql":  # which alters no table whose checks are put off
        schema_editor.execute("SET CONSTRAINTS ALL IMMEDIATE")


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0016_reports'),
    ]

    operations = [
        migrations.CreateModel(
            name='RequestArrival',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('client', models.CharField(max_length=40)),
                ('symbol', models.CharField(db_index=True, max_length=40)),
                ('quantity', models.BigIntegerField()),
                ('typed_at', models.DateTimeField(null=True)),
                ('came_at', models.DateTimeField()),
                ('replaced', models.BooleanField(default=False)),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        migrations.RemoveConstraint(
            model_name='arrival',
            name='one_arrival_a_version',
        ),
        migrations.AddField(
            model_name='arrival',
            name='current',
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name='arrival',
            name='folder',
            field=models.CharField(db_index=True, default='', max_length=400),
        ),
        migrations.AddField(
            model_name='arrival',
            name='grounds',
            field=models.CharField(blank=True, default='', max_length=64),
        ),
        migrations.AddField(
            model_name='arrival',
            name='refusal',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='round',
            name='confirmations',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='stop',
            name='arrival',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.arrival'),
        ),
        migrations.AddField(
            model_name='stop',
            name='day',
            field=tahvil.persian.fields.DayField(null=True),
        ),
        migrations.AlterField(
            model_name='arrival',
            name='stamp',
            field=models.CharField(max_length=80),
        ),
        migrations.RunPython(keep_the_latest_current, migrations.RunPython.noop),
        migrations.AddConstraint(
            model_name='arrival',
            constraint=models.UniqueConstraint(condition=models.Q(('current', True)), fields=('path',), name='one_version_a_path'),
        ),
        migrations.AddField(
            model_name='requestarrival',
            name='arrival',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.arrival'),
        ),
    ]
