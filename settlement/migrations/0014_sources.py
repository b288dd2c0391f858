import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from tahvil.database import guard

AS_RECEIVED = (
    "kind, delivery_id, day_id, broker_id, user_id, reason, name, sha256, received_at, taken_at, includes, complete, "
    "part, unattended"
)


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0013_how_rows_are_stored'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='upload',
            name='part',
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name='upload',
            name='unattended',
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.CreateModel(
            name='Source',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, verbose_name='name')),
                ('kind', models.CharField(max_length=20, verbose_name='kind')),
                ('files', models.CharField(max_length=200, verbose_name='file names')),
                ('reading', models.JSONField()),
                ('sample', models.CharField(blank=True, max_length=64)),
                ('state', models.CharField(choices=[('draft', 'Not approved'), ('in_force', 'In force'), ('retired', 'No longer used')], default='draft', max_length=10, verbose_name='state')),
                ('made_at', models.DateTimeField(auto_now_add=True, verbose_name='made at')),
                ('user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='user')),
            ],
            options={
                'verbose_name': 'source of files',
                'verbose_name_plural': 'sources of files',
                'ordering': ['-id'],
            },
        ),
        migrations.AddField(
            model_name='upload',
            name='source',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='uploads', to='settlement.source', verbose_name='source of files'),
        ),
        migrations.AddConstraint(
            model_name='source',
            constraint=models.UniqueConstraint(condition=models.Q(('state', 'in_force')), fields=('name',), name='one_source_a_name'),
        ),
        guard("settlement_upload", "no_delete", "DELETE"),
        guard("settlement_upload", "stays_as_received", f"UPDATE OF {AS_RECEIVED}"),
        guard("settlement_source", "no_delete", "DELETE"),
        guard("settlement_source", "stays_as_made", "UPDATE OF name, kind, files, reading, sample, user_id, made_at"),
    ]
