import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0026_banks'),
        ('staff_api', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='stafftoken',
            name='bank',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.bank', verbose_name='bank'),
        ),
    ]
