from django.contrib.postgres.operations import AddIndexConcurrently
from django.db import migrations, models


class Migration(migrations.Migration):
    atomic = False
    dependencies = [("shop", "0001_orders")]
    operations = [AddIndexConcurrently("Order", models.Index(fields=["item"], name="by_item"))]
