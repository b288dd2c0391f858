import django.db.models.deletion
import tahvil.persian.fields
from django.db import migrations, models

from tahvil.database import guard


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0029_requests_already_taken'),
    ]

    operations = [
        migrations.AddField(
            model_name='batch',
            name='by_old_system',
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AlterField(
            model_name='headingalias',
            name='column',
            field=models.CharField(choices=[('broker', 'کد کارگزار (broker)'), ('client', 'کد مشتری (client)'), ('name', 'نام مشتری (name)'), ('shareholder_code', 'کد سهامداری (shareholder_code)'), ('national_id', 'کد ملی (national_id)'), ('vat_registered', 'ثبت\u200cنام ارزش افزوده (vat_registered)'), ('transfer_barred', 'منع انتقال (transfer_barred)'), ('mobile', 'شماره همراه (mobile)'), ('email', 'رایانامه (email)'), ('iban', 'شماره شبا (iban)'), ('vat_number', 'شماره ثبت\u200cنام ارزش افزوده (vat_number)'), ('vat_until', 'پایان اعتبار ارزش افزوده (vat_until)'), ('symbol', 'نماد (symbol)'), ('side', 'نوع موقعیت (side)'), ('quantity', 'تعداد (quantity)'), ('opened_at', 'زمان اخذ موقعیت (opened_at)'), ('submitted_at', 'زمان ثبت (submitted_at)'), ('asset', 'نماد دارایی (asset)'), ('physical', 'تحویل فیزیکی (physical)'), ('supervising_broker', 'کارگزار ناظر (supervising_broker)'), ('storage_fee', 'هزینه انبارداری (storage_fee)'), ('pledged', 'مسدود برای سررسید دیگر (pledged)'), ('warehouse', 'انبار (warehouse)'), ('receipt', 'شماره رسید انبار (receipt)'), ('paid_in', 'واریز مشتری (paid_in)'), ('paid_out', 'برداشت مشتری (paid_out)'), ('balance', 'موجودی (balance)'), ('blocked_margin', 'وجه تضمین مسدود (blocked_margin)'), ('close', 'قیمت پایانی (close)'), ('volume', 'حجم (volume)'), ('trade', 'شماره معامله (trade)'), ('traded_at', 'زمان معامله (traded_at)'), ('price', 'قیمت (price)'), ('buyer', 'کد خریدار (buyer)'), ('seller', 'کد فروشنده (seller)'), ('contracts', 'تعداد قرارداد (contracts)'), ('required', 'وجه تضمین لازم (required)'), ('debt', 'بدهی به کارگزار (debt)'), ('call', 'مبلغ اخطاریه (call)'), ('call_due', 'مهلت اخطاریه (call_due)'), ('position', 'موقعیت خالص (position)'), ('last_traded', 'آخرین روز معامله (last_traded)'), ('initial_margin', 'وجه تضمین اولیه (initial_margin)')], max_length=30, verbose_name='column'),
        ),
        migrations.CreateModel(
            name='MoveIn',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', tahvil.persian.fields.DayField()),
                ('files', models.CharField(max_length=64)),
                ('totals', models.JSONField()),
                ('last_traded', models.JSONField()),
                ('closing', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='move_in', to='settlement.closing')),
            ],
            options={
                'ordering': ['-id'],
                'default_permissions': (),
            },
        ),
        guard("settlement_batch", "no_delete", "DELETE"),
        guard("settlement_batch", "stays_as_issued", 'UPDATE OF number, "to", posting_id, repeats_id, day, issued_at, by_old_system'),
        guard("settlement_batch", "stays_with_its_bank", "UPDATE OF bank_id"),
        guard("settlement_movein", "no_delete", "DELETE"),
        guard("settlement_movein", "stays_as_signed", "UPDATE OF day, files, totals, last_traded"),
    ]
