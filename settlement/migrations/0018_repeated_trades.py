import django.db.models.deletion
from django.db import migrations, models

from tahvil.database import append_only


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0017_versions_in_the_inbox'),
    ]

    operations = [
        migrations.CreateModel(
            name='RepeatedTrade',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('trade', models.CharField(max_length=40)),
                ('traded_at', models.DateTimeField()),
                ('symbol', models.CharField(max_length=40)),
                ('price', models.BigIntegerField()),
                ('quantity', models.BigIntegerField()),
                ('buyer', models.CharField(max_length=40)),
                ('seller', models.CharField(max_length=40)),
                ('file', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='settlement.dayfile')),
            ],
            options={
                'default_permissions': (),
                'indexes': [models.Index(fields=['file'], name='repeatedtrade_by_file')],
            },
        ),
        *append_only("settlement_repeatedtrade"),
    ]
