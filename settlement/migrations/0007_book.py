import django.db.models.deletion
import tahvil.persian.fields
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0006_contacts'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Round',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Statement',
            fields=[
                ('upload', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='statement', serialize=False, to='settlement.upload')),
                ('kind', models.CharField(max_length=10)),
                ('day', tahvil.persian.fields.DayField()),
                ('taken_at', models.DateTimeField()),
                ('rank_at', models.DateTimeField(db_index=True)),
                ('stands', models.BooleanField()),
                ('assets', models.JSONField(null=True)),
                ('last_batch', models.BigIntegerField()),
                ('excluded', models.JSONField(default=list)),
                ('asked', models.JSONField(default=list)),
            ],
            options={
                'ordering': ['-rank_at', '-upload_id'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Stop',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cause', models.CharField(max_length=64, unique=True)),
                ('what', models.JSONField()),
                ('url', models.CharField(blank=True, max_length=200)),
                ('since', models.DateTimeField()),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Switch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=30, unique=True)),
                ('on', models.BooleanField()),
            ],
            options={
                'verbose_name': 'setting',
                'verbose_name_plural': 'settings',
            },
        ),
        migrations.AddField(
            model_name='client',
            name='iban',
            field=tahvil.persian.fields.CodeField(blank=True, max_length=34, verbose_name='Sheba'),
        ),
        migrations.AddField(
            model_name='comparison',
            name='lots_hash',
            field=models.CharField(default='', max_length=64),
        ),
        migrations.AddField(
            model_name='coverrequest',
            name='day',
            field=tahvil.persian.fields.DayField(db_index=True, null=True, verbose_name='effective day'),
        ),
        migrations.AddField(
            model_name='coverrequest',
            name='upload',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.upload'),
        ),
        migrations.AddField(
            model_name='final',
            name='marks',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='tradingday',
            name='ready_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='upload',
            name='day',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='files', to='settlement.tradingday', verbose_name='trading day'),
        ),
        migrations.AddField(
            model_name='upload',
            name='includes',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='upload',
            name='taken_at',
            field=models.DateTimeField(null=True, verbose_name='taken at'),
        ),
        migrations.AlterField(
            model_name='entry',
            name='memo',
            field=models.CharField(choices=[('value', 'Value of the asset'), ('vat', 'VAT'), ('cash_settlement', 'Cash settlement'), ('damages', 'Damages'), ('broker_fee', "Broker's fee"), ('exchange_fee', "Exchange's fee"), ('regulator_fee', "Regulator's fee"), ('storage', 'Storage'), ('transfer', 'Transfer'), ('physical', 'Physical delivery'), ('mark', 'Marking to market'), ('premium', 'Premium'), ('deposit', 'Deposit'), ('withdrawal', 'Withdrawal'), ('repaid', 'Debt repaid to the broker')], max_length=16, verbose_name='description'),
        ),
        migrations.AlterField(
            model_name='entry',
            name='party',
            field=models.CharField(choices=[('client', 'Client'), ('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse'), ('outside', 'Outside the clearing house')], max_length=10, verbose_name='party'),
        ),
        migrations.AlterField(
            model_name='finding',
            name='kind',
            field=models.CharField(choices=[('off_tick', 'Off the tick'), ('outside_band', 'Outside the band'), ('outside_hours', 'Outside the hours'), ('too_large', 'Above the largest order'), ('self_trade', 'Trade with oneself'), ('while_halted', 'Traded while halted'), ('halt', 'Halted'), ('over_limit', 'Over the position limit'), ('over_cap', 'Collateral above its cap'), ('cover_cut', 'Block reduced'), ('no_balance', 'Missing from the cash file'), ('late_expiry', 'Expiry overdue'), ('adds_to_call', 'Added to an overdue margin call')], max_length=14, verbose_name='kind'),
        ),
        migrations.AlterField(
            model_name='headingalias',
            name='column',
            field=models.CharField(choices=[('broker', 'کد کارگزار (broker)'), ('client', 'کد مشتری (client)'), ('name', 'نام مشتری (name)'), ('shareholder_code', 'کد سهامداری (shareholder_code)'), ('national_id', 'کد ملی (national_id)'), ('vat_registered', 'ثبت\u200cنام ارزش افزوده (vat_registered)'), ('transfer_barred', 'منع انتقال (transfer_barred)'), ('mobile', 'شماره همراه (mobile)'), ('email', 'رایانامه (email)'), ('iban', 'شماره شبا (iban)'), ('symbol', 'نماد (symbol)'), ('side', 'نوع موقعیت (side)'), ('quantity', 'تعداد (quantity)'), ('opened_at', 'زمان اخذ موقعیت (opened_at)'), ('submitted_at', 'زمان ثبت (submitted_at)'), ('asset', 'نماد دارایی (asset)'), ('physical', 'تحویل فیزیکی (physical)'), ('supervising_broker', 'کارگزار ناظر (supervising_broker)'), ('storage_fee', 'هزینه انبارداری (storage_fee)'), ('pledged', 'مسدود برای سررسید دیگر (pledged)'), ('balance', 'موجودی (balance)'), ('blocked_margin', 'وجه تضمین مسدود (blocked_margin)'), ('close', 'قیمت پایانی (close)'), ('volume', 'حجم (volume)'), ('trade', 'شماره معامله (trade)'), ('traded_at', 'زمان معامله (traded_at)'), ('price', 'قیمت (price)'), ('buyer', 'کد خریدار (buyer)'), ('seller', 'کد فروشنده (seller)'), ('contracts', 'تعداد قرارداد (contracts)')], max_length=30, verbose_name='column'),
        ),
        migrations.AlterField(
            model_name='upload',
            name='kind',
            field=models.CharField(choices=[('clients', 'Clients'), ('positions', 'Positions'), ('requests', 'Requests'), ('holdings', 'Holdings'), ('cash', 'Cash balances'), ('prices', 'Prices'), ('holdings-2', "Second day's holdings"), ('cash-2', "Second day's cash"), ('trades', 'Trades'), ('covers', 'Covered calls')], max_length=12, verbose_name='kind'),
        ),
        migrations.CreateModel(
            name='Arrival',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('path', models.CharField(max_length=400)),
                ('stamp', models.CharField(max_length=60)),
                ('sha256', models.CharField(max_length=64)),
                ('arrived_at', models.DateTimeField()),
                ('taken', models.BooleanField(default=False)),
                ('upload', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.upload')),
            ],
            options={
                'ordering': ['-id'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Balance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('client', models.CharField(max_length=40, verbose_name='client code')),
                ('asset', models.CharField(max_length=60, verbose_name='asset')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('debt', models.BigIntegerField(verbose_name='debt to the broker')),
                ('blocked', models.BigIntegerField(verbose_name='blocked')),
                ('physical', models.BigIntegerField(verbose_name='physical units')),
                ('stated', models.BigIntegerField()),
                ('storage_fee', models.BigIntegerField()),
                ('supervising_broker', models.CharField(blank=True, max_length=40)),
            ],
            options={
                'verbose_name': 'balance',
                'verbose_name_plural': 'balances and debts',
                'ordering': ['client', 'asset'],
                'constraints': [models.UniqueConstraint(fields=('client', 'asset'), name='one_balance_an_asset')],
            },
        ),
        migrations.CreateModel(
            name='Batch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.CharField(max_length=60, unique=True, verbose_name='number')),
                ('to', models.CharField(choices=[('banks', 'Banks'), ('depository', 'Depository'), ('warehouses', 'Warehouses')], max_length=10, verbose_name='addressee')),
                ('day', tahvil.persian.fields.DayField(verbose_name='date')),
                ('issued_at', models.DateTimeField(verbose_name='issued at')),
                ('after_restore', models.BooleanField(default=False)),
                ('sent_at', models.DateTimeField(null=True, verbose_name='sent at')),
                ('confirmed_at', models.DateTimeField(null=True, verbose_name='confirmed at')),
                ('confirmed_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('posting', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='batches', to='settlement.posting', verbose_name='cause')),
                ('repeats', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='repeated_in', to='settlement.batch')),
            ],
            options={
                'verbose_name': 'batch of instructions',
                'verbose_name_plural': 'instructions',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='BookLot',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('symbol', models.CharField(max_length=40, verbose_name='symbol')),
                ('side', models.CharField(choices=[('long', 'Long'), ('short', 'Short')], max_length=5, verbose_name='side')),
                ('quantity', models.BigIntegerField(verbose_name='quantity')),
                ('opened_at', models.DateTimeField(verbose_name='opened at')),
                ('broker', models.CharField(max_length=40)),
                ('client', models.CharField(max_length=40)),
                ('delivery', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='settlement.delivery')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Call',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', tahvil.persian.fields.DayField(db_index=True, verbose_name='date')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('due_at', models.DateTimeField(verbose_name='due at')),
                ('state', models.CharField(choices=[('open', 'Awaiting payment'), ('overdue', 'Overdue'), ('met', 'Met'), ('lapsed', 'Lapsed'), ('cancelled', 'Cancelled')], db_index=True, default='open', max_length=10, verbose_name='state')),
                ('overdue_on', tahvil.persian.fields.DayField(null=True)),
                ('ended_on', tahvil.persian.fields.DayField(null=True, verbose_name='ended on')),
                ('client', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='calls', to='settlement.client', verbose_name='client')),
                ('letter', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='call', to='settlement.letter')),
            ],
            options={
                'verbose_name': 'margin call',
                'verbose_name_plural': 'margin calls',
                'ordering': ['-day', '-amount'],
            },
        ),
        migrations.CreateModel(
            name='Correction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('trade', models.CharField(db_index=True, max_length=40, verbose_name='trade number')),
                ('traded_on', tahvil.persian.fields.DayField(verbose_name='trading day')),
                ('symbol', models.CharField(max_length=40, verbose_name='symbol')),
                ('price', models.BigIntegerField(verbose_name='price')),
                ('quantity', models.BigIntegerField(verbose_name='quantity')),
                ('buyer', models.CharField(max_length=40, verbose_name='buyer')),
                ('seller', models.CharField(max_length=40, verbose_name='seller')),
                ('reason', models.TextField(verbose_name='reason')),
                ('day', tahvil.persian.fields.DayField(null=True, verbose_name='effective day')),
                ('lots', models.JSONField(null=True)),
                ('closing', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='corrections', to='settlement.closing')),
            ],
            options={
                'verbose_name': 'correction',
                'verbose_name_plural': 'corrections',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Instruction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.IntegerField(verbose_name='line')),
                ('kind', models.CharField(choices=[('payment', 'Payment'), ('advance', "Broker's advance"), ('repayment', 'Repayment to the broker'), ('transfer', 'Transfer'), ('physical', 'Physical delivery'), ('block', 'Block'), ('release', 'Release')], max_length=10, verbose_name='kind')),
                ('party', models.CharField(choices=[('client', 'Client'), ('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse'), ('outside', 'Outside the clearing house')], max_length=10, verbose_name='party')),
                ('code', models.CharField(blank=True, max_length=40, verbose_name='code')),
                ('other', models.CharField(blank=True, max_length=40)),
                ('asset', models.CharField(max_length=60, verbose_name='asset')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('state', models.CharField(choices=[('issued', 'Issued'), ('failed', 'Failed, and issued again'), ('held', 'Held back'), ('freed', 'Held back, then issued again'), ('cancelled', 'Cancelled')], max_length=10, verbose_name='state')),
                ('batch', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='lines', to='settlement.batch')),
            ],
            options={
                'ordering': ['batch_id', 'number'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Judging',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('rank', models.BigIntegerField()),
                ('last', models.BooleanField()),
                ('day', tahvil.persian.fields.DayField()),
                ('last_posting', models.BigIntegerField(null=True)),
                ('unposted', models.JSONField(default=list)),
                ('delivery', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='judgings', to='settlement.delivery')),
                ('run', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.run')),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        migrations.AddField(
            model_name='delivery',
            name='judging',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.judging'),
        ),
        migrations.CreateModel(
            name='LotConfirmation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('seen', models.CharField(max_length=130)),
                ('reason', models.TextField(blank=True)),
                ('at', models.DateTimeField(auto_now_add=True)),
                ('broker', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.broker')),
                ('delivery', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='confirmations', to='settlement.delivery')),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='user')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='PositionTransfer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('symbol', models.CharField(blank=True, max_length=40, verbose_name='symbol')),
                ('quantity', models.BigIntegerField(default=0, verbose_name='quantity')),
                ('state', models.CharField(choices=[('asked', 'Awaiting the other broker'), ('agreed', 'Awaiting staff'), ('approved', 'Approved'), ('declined', 'Declined')], max_length=10, verbose_name='state')),
                ('asked_at', models.DateTimeField(auto_now_add=True, verbose_name='received at')),
                ('answer', models.TextField(blank=True, verbose_name='answer')),
                ('day', tahvil.persian.fields.DayField(null=True, verbose_name='effective day')),
                ('agreed_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('asked_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='user')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('from_broker', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.broker', verbose_name='from broker')),
                ('source', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.client', verbose_name='client')),
                ('target', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.client')),
                ('to_broker', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.broker', verbose_name='to broker')),
            ],
            options={
                'verbose_name': 'position transfer',
                'verbose_name_plural': 'position transfers',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Reservation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('client', models.CharField(max_length=40)),
                ('asset', models.CharField(max_length=60)),
                ('amount', models.BigIntegerField()),
                ('physical', models.BigIntegerField()),
                ('run', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='reservations', to='settlement.run')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='WaitingDetail',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('field', models.CharField(choices=[('national_id', 'national ID'), ('shareholder_code', 'shareholder code'), ('iban', 'Sheba')], max_length=20, verbose_name='detail')),
                ('value', models.CharField(blank=True, max_length=40, verbose_name='new value')),
                ('at', models.DateTimeField(auto_now_add=True, verbose_name='received at')),
                ('client', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='waiting', to='settlement.client', verbose_name='client')),
            ],
            options={
                'verbose_name': 'detail awaiting staff',
                'verbose_name_plural': 'details awaiting staff',
                'ordering': ['id'],
            },
        ),
        migrations.AddConstraint(
            model_name='arrival',
            constraint=models.UniqueConstraint(fields=('path', 'stamp'), name='one_arrival_a_version'),
        ),
        migrations.AddIndex(
            model_name='booklot',
            index=models.Index(fields=['delivery', 'broker'], name='booklot_by_broker'),
        ),
        migrations.AddIndex(
            model_name='booklot',
            index=models.Index(fields=['client'], name='booklot_by_client'),
        ),
        migrations.AddConstraint(
            model_name='call',
            constraint=models.UniqueConstraint(condition=models.Q(('state__in', ('open', 'overdue'))), fields=('client',), name='one_standing_call_a_client'),
        ),
        migrations.AddIndex(
            model_name='instruction',
            index=models.Index(condition=models.Q(('state', 'held')), fields=['state'], name='instruction_held_back'),
        ),
        migrations.AddIndex(
            model_name='reservation',
            index=models.Index(fields=['client', 'run'], name='reservation_by_client'),
        ),
        migrations.AddConstraint(
            model_name='waitingdetail',
            constraint=models.UniqueConstraint(fields=('client', 'field'), name='one_waiting_value_a_detail'),
        ),
    ]
