from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('contracts', '0008_untraded_options'),
    ]

    operations = [
        migrations.AddField(
            model_name='deliverable',
            name='other_names',
            field=models.CharField(blank=True, db_default='', default='', help_text='Earlier or later tickers by which files name it, with commas between them.', max_length=400, verbose_name='other names'),
        ),
    ]
