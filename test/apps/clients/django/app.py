import django
from django.db import close_old_connections
from serve import serve

django.setup()
from shop.models import Order


def order(id):
    # Django does this before each request.
    close_old_connections()
    Order.objects.create(id=id, item="thé")
    return [each.item for each in Order.objects.filter(id=id).iterator()][0]


serve(order)
