from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('approvals', '0002_edits'),
    ]

    operations = [
        migrations.AlterModelOptions(
            name='proposal',
            options={'ordering': ['-id'], 'permissions': [('operate', 'Can prepare and propose'), ('approve', 'Can approve')], 'verbose_name': 'proposal', 'verbose_name_plural': 'proposals'},
        ),
    ]
