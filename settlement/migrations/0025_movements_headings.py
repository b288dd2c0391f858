from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0024_owed_from_format_2'),
    ]

    operations = [
        migrations.AlterField(
            model_name='headingalias',
            name='column',
            field=models.CharField(choices=[('broker', 'کد کارگزار (broker)'), ('client', 'کد مشتری (client)'), ('name', 'نام مشتری (name)'), ('shareholder_code', 'کد سهامداری (shareholder_code)'), ('national_id', 'کد ملی (national_id)'), ('vat_registered', 'ثبت\u200cنام ارزش افزوده (vat_registered)'), ('transfer_barred', 'منع انتقال (transfer_barred)'), ('mobile', 'شماره همراه (mobile)'), ('email', 'رایانامه (email)'), ('iban', 'شماره شبا (iban)'), ('vat_number', 'شماره ثبت\u200cنام ارزش افزوده (vat_number)'), ('vat_until', 'پایان اعتبار ارزش افزوده (vat_until)'), ('symbol', 'نماد (symbol)'), ('side', 'نوع موقعیت (side)'), ('quantity', 'تعداد (quantity)'), ('opened_at', 'زمان اخذ موقعیت (opened_at)'), ('submitted_at', 'زمان ثبت (submitted_at)'), ('asset', 'نماد دارایی (asset)'), ('physical', 'تحویل فیزیکی (physical)'), ('supervising_broker', 'کارگزار ناظر (supervising_broker)'), ('storage_fee', 'هزینه انبارداری (storage_fee)'), ('pledged', 'مسدود برای سررسید دیگر (pledged)'), ('warehouse', 'انبار (warehouse)'), ('receipt', 'شماره رسید انبار (receipt)'), ('paid_in', 'واریز مشتری (paid_in)'), ('paid_out', 'برداشت مشتری (paid_out)'), ('balance', 'موجودی (balance)'), ('blocked_margin', 'وجه تضمین مسدود (blocked_margin)'), ('close', 'قیمت پایانی (close)'), ('volume', 'حجم (volume)'), ('trade', 'شماره معامله (trade)'), ('traded_at', 'زمان معامله (traded_at)'), ('price', 'قیمت (price)'), ('buyer', 'کد خریدار (buyer)'), ('seller', 'کد فروشنده (seller)'), ('contracts', 'تعداد قرارداد (contracts)'), ('required', 'وجه تضمین لازم (required)'), ('debt', 'بدهی به کارگزار (debt)'), ('call', 'مبلغ اخطاریه (call)'), ('call_due', 'مهلت اخطاریه (call_due)'), ('position', 'موقعیت خالص (position)'), ('last_traded', 'آخرین روز معامله (last_traded)')], max_length=30, verbose_name='column'),
        ),
    ]
