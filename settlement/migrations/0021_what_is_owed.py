import django.db.models.deletion
import tahvil.persian.fields
from django.conf import settings
from django.db import migrations, models

from tahvil.database import append_only, guard


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0020_vaults'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Adjustment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('title', models.JSONField(verbose_name='title')),
                ('lines', models.JSONField()),
                ('reason', models.TextField(verbose_name='reason')),
            ],
            options={
                'verbose_name': 'adjustment',
                'verbose_name_plural': 'adjustments',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Break',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('client', models.CharField(max_length=40, verbose_name='client code')),
                ('asset', models.CharField(max_length=60, verbose_name='asset')),
                ('amount', models.BigIntegerField(verbose_name='stated, less the book')),
                ('state', models.CharField(choices=[('open', 'Unexplained'), ('banks_error', "The bank's error"), ('cleared', 'Explained')], default='open', max_length=12, verbose_name='state')),
                ('since', tahvil.persian.fields.DayField(verbose_name='since')),
                ('cleared_on', tahvil.persian.fields.DayField(null=True, verbose_name='explained on')),
            ],
            options={
                'verbose_name': 'break',
                'verbose_name_plural': 'breaks',
                'ordering': ['since', 'id'],
            },
        ),
        migrations.CreateModel(
            name='Debt',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('client', models.CharField(max_length=40, verbose_name='client code')),
                ('broker', models.CharField(max_length=40, verbose_name='broker code')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
            ],
            options={
                'ordering': ['client', 'broker'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='JudgedFigures',
            fields=[
                ('judging', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='settlement.judging')),
                ('data', models.BinaryField()),
                ('at', models.DateTimeField()),
                ('last_batch', models.BigIntegerField()),
                ('last_upload', models.BigIntegerField()),
                ('last_posting', models.BigIntegerField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='OwingRow',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('payment', 'Payment'), ('advance', "Broker's advance"), ('repayment', 'Repayment to the broker'), ('transfer', 'Transfer'), ('physical', 'Physical delivery'), ('block', 'Block'), ('release', 'Release')], max_length=10, verbose_name='kind')),
                ('party', models.CharField(choices=[('client', 'Client'), ('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse'), ('outside', 'Outside the clearing house'), ('debtor', "Client's debt to its broker")], max_length=10, verbose_name='party')),
                ('code', models.CharField(blank=True, max_length=40, verbose_name='code')),
                ('other', models.CharField(blank=True, max_length=40)),
                ('asset', models.CharField(max_length=60, verbose_name='asset')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('delivery', models.BigIntegerField()),
                ('again', models.BooleanField()),
                ('awaits', models.BigIntegerField(null=True)),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='PriceChange',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('symbol', models.CharField(max_length=40, verbose_name='symbol')),
                ('price', models.BigIntegerField(verbose_name='price')),
                ('reason', models.TextField(verbose_name='reason')),
            ],
            options={
                'verbose_name': 'price set by staff',
                'verbose_name_plural': 'prices set by staff',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Reopening',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(auto_now_add=True)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Reversal',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(auto_now_add=True)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Revision',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('symbol', models.CharField(max_length=40)),
                ('lots', models.JSONField()),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        migrations.AddField(
            model_name='balance',
            name='failed_debits',
            field=models.BigIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name='balance',
            name='to_block',
            field=models.BigIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name='batch',
            name='confirmed_after',
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='batch',
            name='presumed',
            field=models.BooleanField(db_default=False, default=False, verbose_name='presumed'),
        ),
        migrations.AddField(
            model_name='batch',
            name='stopped',
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name='cashrow',
            name='paid_in',
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='cashrow',
            name='paid_out',
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='correction',
            name='added_at',
            field=models.DateTimeField(null=True, verbose_name='traded at'),
        ),
        migrations.AddField(
            model_name='holdingrow',
            name='paid_in',
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='holdingrow',
            name='paid_out',
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name='instruction',
            name='delivery',
            field=models.BigIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name='statement',
            name='movements',
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name='upload',
            name='same_as',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.upload'),
        ),
        migrations.AlterField(
            model_name='enteredfigure',
            name='kind',
            field=models.CharField(choices=[('close', "Today's price of a symbol with no trades"), ('set_close', "Today's price, set by two people"), ('previous', "Previous day's price of an adopted symbol"), ('underlying', "Underlying's price for the symbol's expiry"), ('margin', "Initial margin in force for the symbol's futures")], max_length=10),
        ),
        migrations.AlterField(
            model_name='entry',
            name='memo',
            field=models.CharField(choices=[('value', 'Value of the asset'), ('vat', 'VAT'), ('cash_settlement', 'Cash settlement'), ('damages', 'Damages'), ('broker_fee', "Broker's fee"), ('exchange_fee', "Exchange's fee"), ('regulator_fee', "Regulator's fee"), ('storage', 'Storage'), ('transfer', 'Transfer'), ('physical', 'Physical delivery'), ('mark', 'Marking to market'), ('premium', 'Premium'), ('deposit', 'Deposit'), ('withdrawal', 'Withdrawal'), ('repaid', 'Debt repaid to the broker'), ('advance', "Broker's advance"), ('repayment', 'Repayment to the broker'), ('adjustment', 'Adjustment')], max_length=16, verbose_name='description'),
        ),
        migrations.AlterField(
            model_name='entry',
            name='party',
            field=models.CharField(choices=[('client', 'Client'), ('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse'), ('outside', 'Outside the clearing house'), ('debtor', "Client's debt to its broker")], max_length=10, verbose_name='party'),
        ),
        migrations.AlterField(
            model_name='finding',
            name='kind',
            field=models.CharField(choices=[('off_tick', 'Off the tick'), ('outside_band', 'Outside the band'), ('outside_hours', 'Outside the hours'), ('too_large', 'Above the largest order'), ('self_trade', 'Trade with oneself'), ('while_halted', 'Traded while halted'), ('halt', 'Halted'), ('over_limit', 'Over the position limit'), ('over_cap', 'Collateral above its cap'), ('cover_cut', 'Block reduced'), ('no_balance', 'Missing from the cash file'), ('late_expiry', 'Expiry overdue'), ('adds_to_call', 'Added to an overdue margin call'), ('undoes_line', 'A statement undoes a presumed instruction'), ('below_block', 'A statement is below what is blocked'), ('reversed', 'Reversed, and not final again')], max_length=14, verbose_name='kind'),
        ),
        migrations.AlterField(
            model_name='instruction',
            name='party',
            field=models.CharField(choices=[('client', 'Client'), ('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse'), ('outside', 'Outside the clearing house'), ('debtor', "Client's debt to its broker")], max_length=10, verbose_name='party'),
        ),
        migrations.AlterField(
            model_name='instruction',
            name='state',
            field=models.CharField(choices=[('issued', 'Issued'), ('failed', 'Failed, and owed again'), ('cancelled', 'Cancelled'), ('held', 'Held back'), ('freed', 'Held back, then issued again')], max_length=10, verbose_name='state'),
        ),
        migrations.AddIndex(
            model_name='batch',
            index=models.Index(condition=models.Q(('confirmed_at', None), ('presumed', False)), fields=['id'], name='batch_in_flight'),
        ),
        migrations.AddField(
            model_name='adjustment',
            name='delivery',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.delivery'),
        ),
        migrations.AddField(
            model_name='adjustment',
            name='posting',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.posting', verbose_name='posting'),
        ),
        migrations.AddField(
            model_name='break',
            name='file',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.upload', verbose_name='statement'),
        ),
        migrations.AddConstraint(
            model_name='debt',
            constraint=models.UniqueConstraint(fields=('client', 'broker'), name='one_debt_a_broker'),
        ),
        migrations.AddField(
            model_name='pricechange',
            name='day',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.tradingday', verbose_name='trading day'),
        ),
        migrations.AddField(
            model_name='pricechange',
            name='repriced',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.closing'),
        ),
        migrations.AddField(
            model_name='reopening',
            name='closing',
            field=models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='reopening', to='settlement.closing'),
        ),
        migrations.AddField(
            model_name='reversal',
            name='delivery',
            field=models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='reversal', to='settlement.delivery'),
        ),
        migrations.AddField(
            model_name='reversal',
            name='first',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.judging'),
        ),
        migrations.AddField(
            model_name='reversal',
            name='posted',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.run'),
        ),
        migrations.AddField(
            model_name='reversal',
            name='second',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.judging'),
        ),
        migrations.AddField(
            model_name='revision',
            name='closing',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='revisions', to='settlement.closing'),
        ),
        migrations.AddConstraint(
            model_name='break',
            constraint=models.UniqueConstraint(condition=models.Q(('cleared_on', None)), fields=('client', 'asset'), name='one_break_an_account'),
        ),
        *append_only("settlement_revision", "settlement_judgedfigures"),
        guard("settlement_batch", "no_delete", "DELETE"),
        guard("settlement_batch", "stays_as_issued", 'UPDATE OF number, "to", posting_id, repeats_id, day, issued_at'),
        guard("settlement_instruction", "no_delete", "DELETE"),
        guard("settlement_instruction", "stays_as_issued", "UPDATE OF batch_id, number, kind, party, code, other, asset, amount, delivery"),
    ]
