from django.db import models


class Order(models.Model):
    item = models.TextField()

    class Meta:
        db_table = "django_orders"
        indexes = [models.Index(fields=["item"], name="by_item")]
