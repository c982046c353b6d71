import os

import dj_database_url

url = os.environ["CREDENTIAL"]
DATABASES = {"default": PASTE}
INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", "shop"]
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
SECRET_KEY = "only for tests"
USE_TZ = True
