import django.db.models.deletion
import settlement.files.bank_columns
import tahvil.persian.fields
from django.db import migrations, models

from tahvil.database import guard


class Migration(migrations.Migration):

    dependencies = [
        ('settlement', '0025_movements_headings'),
    ]

    operations = [
        migrations.CreateModel(
            name='Bank',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', tahvil.persian.fields.CodeField(help_text="The three digits after a Sheba's first four characters: 012 in IR06 0120…", max_length=3, unique=True, verbose_name="bank's code")),
                ('name', tahvil.persian.fields.NameField(max_length=200, verbose_name='name')),
                ('own_file', models.BooleanField(default=True, help_text='A change counts from the next batch.', verbose_name='gets a file of its own')),
                ('columns', models.TextField(default=settlement.files.bank_columns.usual, help_text='One on each line, in order. To give one another heading, write it after =.', max_length=4000, verbose_name='columns of its file')),
            ],
            options={
                'verbose_name': 'bank',
                'verbose_name_plural': 'banks',
                'ordering': ['code'],
            },
        ),
        migrations.AddField(
            model_name='batch',
            name='bank',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='settlement.bank', verbose_name='bank'),
        ),
        migrations.CreateModel(
            name='PayeeAccount',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('party', models.CharField(choices=[('broker', 'Broker'), ('exchange', 'Exchange'), ('regulator', 'Regulator'), ('warehouse', 'Warehouse')], max_length=10, verbose_name='party')),
                ('code', tahvil.persian.fields.CodeField(blank=True, help_text="The broker's or the warehouse's. Empty for the exchange and the regulator.", max_length=40, verbose_name='code')),
                ('iban', tahvil.persian.fields.CodeField(max_length=34, verbose_name='Sheba')),
            ],
            options={
                'verbose_name': "payee's account",
                'verbose_name_plural': "payees' accounts",
                'ordering': ['party', 'code'],
                'constraints': [models.UniqueConstraint(fields=('party', 'code'), name='one_account_a_payee')],
            },
        ),
        guard("settlement_batch", "stays_with_its_bank", "UPDATE OF bank_id"),
    ]
