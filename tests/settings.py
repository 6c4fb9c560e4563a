"""The product's settings, with a throw-away data folder. Tests never touch a real installation."""

import atexit
import gc
import os
import shutil
import tempfile

gc.set_threshold(50_000)  # the default of 700 spends much of a run on collections that find nothing

_home = tempfile.mkdtemp(prefix="ittc-qs-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("ITTC_QS_") and "_TEST_" not in name]:
    del os.environ[_name]
os.environ |= {"ITTC_QS_HOME": _home, "CELERY_BROKER_URL": "", "EMAIL_URL": ""}
os.environ["DATABASE_URL"] = os.environ.get("ITTC_QS_TEST_DATABASE_URL", "")

from ittc_qs.settings import *  # noqa: E402, F403
from ittc_qs.settings import DATABASES  # noqa: E402

if os.environ["DATABASE_URL"]:
    DATABASES["default"]["TEST"] = {"NAME": f"test_ittc_qs_{os.getpid()}"}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # quick, where no secret is at stake
CELERY_TASK_ALWAYS_EAGER = True
WHITENOISE_AUTOREFRESH = True  # no scan of the static files for each test client
