import django.db.models.deletion
import tahvil.persian.fields
from django.conf import settings
from django.db import migrations, models

from tahvil.database import RunWithoutModels, append_only, guard

AS_RECEIVED = (
    "kind, delivery_id, day_id, broker_id, user_id, reason, name, sha256, received_at, taken_at, includes, complete, "
    "part, unattended"
)
# PostgreSQL widens no column that a trigger names, and SQLite drops the triggers of a table that it rebuilds.
NO_DELETE = guard("settlement_upload", "no_delete", "DELETE")
BEFORE = guard("settlement_upload", "stays_as_received", f"UPDATE OF {AS_RECEIVED}")


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0021_what_is_owed'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        RunWithoutModels(migrations.RunPython.noop, NO_DELETE.code),
        RunWithoutModels(BEFORE.reverse_code, BEFORE.code),
        migrations.CreateModel(
            name='OldRows',
            fields=[
                ('upload', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='settlement.upload')),
                ('packed', models.BinaryField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.AddField(
            model_name='upload',
            name='as_of',
            field=tahvil.persian.fields.DayField(db_index=True, null=True),
        ),
        migrations.AlterField(
            model_name='headingalias',
            name='column',
            field=models.CharField(choices=[('broker', 'کد کارگزار (broker)'), ('client', 'کد مشتری (client)'), ('name', 'نام مشتری (name)'), ('shareholder_code', 'کد سهامداری (shareholder_code)'), ('national_id', 'کد ملی (national_id)'), ('vat_registered', 'ثبت\u200cنام ارزش افزوده (vat_registered)'), ('transfer_barred', 'منع انتقال (transfer_barred)'), ('mobile', 'شماره همراه (mobile)'), ('email', 'رایانامه (email)'), ('iban', 'شماره شبا (iban)'), ('symbol', 'نماد (symbol)'), ('side', 'نوع موقعیت (side)'), ('quantity', 'تعداد (quantity)'), ('opened_at', 'زمان اخذ موقعیت (opened_at)'), ('submitted_at', 'زمان ثبت (submitted_at)'), ('asset', 'نماد دارایی (asset)'), ('physical', 'تحویل فیزیکی (physical)'), ('supervising_broker', 'کارگزار ناظر (supervising_broker)'), ('storage_fee', 'هزینه انبارداری (storage_fee)'), ('pledged', 'مسدود برای سررسید دیگر (pledged)'), ('balance', 'موجودی (balance)'), ('blocked_margin', 'وجه تضمین مسدود (blocked_margin)'), ('close', 'قیمت پایانی (close)'), ('volume', 'حجم (volume)'), ('trade', 'شماره معامله (trade)'), ('traded_at', 'زمان معامله (traded_at)'), ('price', 'قیمت (price)'), ('buyer', 'کد خریدار (buyer)'), ('seller', 'کد فروشنده (seller)'), ('contracts', 'تعداد قرارداد (contracts)'), ('required', 'وجه تضمین لازم (required)'), ('debt', 'بدهی به کارگزار (debt)'), ('call', 'مبلغ اخطاریه (call)'), ('call_due', 'مهلت اخطاریه (call_due)'), ('position', 'موقعیت خالص (position)'), ('last_traded', 'آخرین روز معامله (last_traded)')], max_length=30, verbose_name='column'),
        ),
        migrations.AlterField(
            model_name='upload',
            name='kind',
            field=models.CharField(choices=[('clients', 'Clients'), ('positions', 'Positions'), ('requests', 'Requests'), ('holdings', 'Holdings'), ('cash', 'Cash balances'), ('prices', 'Prices'), ('holdings-2', "Second day's holdings"), ('cash-2', "Second day's cash"), ('trades', 'Trades'), ('covers', 'Covered calls'), ('old-accounts', "The old system's accounts"), ('old-positions', "The old system's positions"), ('old-prices', "The old system's prices")], max_length=20, verbose_name='kind'),
        ),
        migrations.CreateModel(
            name='Acceptance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=64, unique=True)),
                ('reason', models.TextField()),
                ('at', models.DateTimeField(auto_now=True)),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='user')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Agreement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', tahvil.persian.fields.DayField(unique=True)),
                ('basis', models.CharField(max_length=64)),
                ('compared', models.JSONField()),
                ('differing', models.JSONField()),
                ('unnamed', models.IntegerField()),
                ('at', models.DateTimeField(auto_now_add=True)),
                ('closing', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.closing')),
            ],
            options={
                'ordering': ['day'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Cause',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(db_index=True, max_length=64)),
                ('what', models.CharField(choices=[('price', 'Price'), ('position', 'Position'), ('balance', 'Balance'), ('required', 'Required margin')], max_length=10)),
                ('symbol', models.CharField(blank=True, max_length=40)),
                ('client', models.CharField(blank=True, max_length=40)),
                ('count', models.IntegerField()),
                ('clients', models.IntegerField()),
                ('rials', models.BigIntegerField()),
                ('agreement', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='causes', to='settlement.agreement')),
            ],
            options={
                'ordering': ['-rials', 'id'],
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Difference',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('what', models.CharField(choices=[('price', 'Price'), ('position', 'Position'), ('balance', 'Balance'), ('required', 'Required margin')], max_length=10)),
                ('client', models.CharField(blank=True, max_length=40)),
                ('symbol', models.CharField(blank=True, max_length=40)),
                ('ours', models.BigIntegerField(null=True)),
                ('theirs', models.BigIntegerField()),
                ('rials', models.BigIntegerField()),
                ('cause', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.CASCADE, related_name='differences', to='settlement.cause')),
            ],
            options={
                'ordering': ['id'],
                'default_permissions': (),
            },
        ),
        NO_DELETE,
        guard("settlement_upload", "stays_as_received", f"UPDATE OF {AS_RECEIVED}, as_of"),
        *append_only("settlement_oldrows"),
    ]
