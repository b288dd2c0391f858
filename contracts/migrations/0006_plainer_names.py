from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('contracts', '0005_margins_and_review'),
    ]

    operations = [
        migrations.AlterModelOptions(
            name='expiry',
            options={'ordering': ['-last_trading_day', 'product'], 'verbose_name': 'expiry', 'verbose_name_plural': 'contract months'},
        ),
    ]
