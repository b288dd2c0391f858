from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ("settlement", "0027_undone_instructions"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name='traderow',
            options={'default_permissions': (), 'verbose_name': 'trade', 'verbose_name_plural': 'trades'},
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='buyer',
            field=models.CharField(max_length=40, verbose_name='buyer'),
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='price',
            field=models.BigIntegerField(verbose_name='price'),
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='quantity',
            field=models.BigIntegerField(verbose_name='quantity'),
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='seller',
            field=models.CharField(max_length=40, verbose_name='seller'),
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='symbol',
            field=models.CharField(max_length=40, verbose_name='symbol'),
        ),
        migrations.AlterField(
            model_name='repeatedtrade',
            name='traded_at',
            field=models.DateTimeField(verbose_name='traded at'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='buyer',
            field=models.CharField(max_length=40, verbose_name='buyer'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='price',
            field=models.BigIntegerField(verbose_name='price'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='quantity',
            field=models.BigIntegerField(verbose_name='quantity'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='seller',
            field=models.CharField(max_length=40, verbose_name='seller'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='symbol',
            field=models.CharField(max_length=40, verbose_name='symbol'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='trade',
            field=models.CharField(db_index=True, max_length=40, verbose_name='trade number'),
        ),
        migrations.AlterField(
            model_name='traderow',
            name='traded_at',
            field=models.DateTimeField(verbose_name='traded at'),
        ),
    ]
