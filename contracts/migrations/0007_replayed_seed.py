from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("contracts", "0006_plainer_names")]

    operations = [migrations.AddField("expiry", "seed", models.TextField(editable=False, null=True))]
