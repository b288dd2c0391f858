import django.db.models.deletion
from django.db import migrations, models

from tahvil.database import append_only


def keep_history(apps, editor):
    """Note the underlyings' prices of earlier closes, so that a volatility can be estimated from them."""
    Valuation, SeriesDay = (apps.get_model("settlement", name) for name in ("Valuation", "SeriesDay"))
    for expiry in apps.get_model("contracts", "Expiry").objects.select_related("product"):
        quotes = SeriesDay.objects.filter(symbol__in=expiry.series.values("symbol"), underlying__isnull=False)
        Valuation.objects.bulk_create(
            Valuation(
                closing_id=closing,
                month=expiry.code,
                product=expiry.product.code,
                underlying=underlying,
                days=(expiry.last_trading_day - day).days,
            )
            for closing, day, underlying in quotes.order_by("closing_id")
            .values_list("closing", "closing__day__day", "underlying")
            .distinct()
        )


class Migration(migrations.Migration):

    dependencies = [
        ('contracts', '0007_replayed_seed'),
        ('settlement', '0014_sources'),
    ]

    operations = [
        migrations.AlterField(
            model_name='seriesday',
            name='source',
            field=models.CharField(choices=[('traded', 'From trades'), ('carried', 'Carried from its last trades'), ('computed', 'Computed'), ('stale', 'Stale: no trades'), ('entered', 'Entered by staff'), ('final', 'Final price'), ('halted', 'Halted')], max_length=10),
        ),
        migrations.CreateModel(
            name='Valuation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('month', models.CharField(max_length=70)),
                ('product', models.CharField(db_index=True, max_length=70)),
                ('underlying', models.BigIntegerField()),
                ('days', models.IntegerField()),
                ('units', models.BigIntegerField(default=1)),
                ('rate', models.DecimalField(decimal_places=8, max_digits=9, null=True)),
                ('volatility', models.DecimalField(decimal_places=8, max_digits=18, null=True)),
                ('estimated', models.BooleanField(default=False)),
                ('closing', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='valuations', to='settlement.closing')),
            ],
            options={
                'default_permissions': (),
                'constraints': [models.UniqueConstraint(fields=('closing', 'month'), name='one_valuation_a_month')],
            },
        ),
        *append_only("settlement_valuation"),
        migrations.RunPython(keep_history, migrations.RunPython.noop),
    ]
