from django.contrib.auth.models import User
from django.db import connection
from django.test import TestCase, TransactionTestCase

from .models import Order


class InTransaction(TestCase):
    def test_has_a_database_of_its_own(self):
        with connection.cursor() as cursor:
            cursor.execute("select current_database()")
            self.assertEqual(cursor.fetchone(), ("test_app",))

    def test_stores_a_user(self):
        User.objects.create(username="customer")
        self.assertEqual(User.objects.count(), 1)


class Committing(TransactionTestCase):
    reset_sequences = True

    def test_stores_an_order(self):
        self.assertEqual(Order.objects.create(item="tea").id, 1)
