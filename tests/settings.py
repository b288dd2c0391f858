"""The product's settings, in a scratch home, with jobs run in the test's own process."""

import atexit
import os
import shutil
import tempfile

from tahvil.jobs import collector

collector.relax()
_home = tempfile.mkdtemp(prefix="tahvil-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ.update(TAHVIL_HOME=_home, TAHVIL_URL="http://testserver")
os.environ.pop("TAHVIL_DEMO", None)
for _name in [name for name in os.environ if name.startswith(("TAHVIL_SMS_", "TAHVIL_SMTP_"))]:
    del os.environ[_name]  # a test sends only to the stand-ins that it starts

from tahvil.settings import *  # noqa: E402, F403
from tahvil.settings import DATABASES  # noqa: E402

# tests/tahvil/access turns these two on.
TAHVIL_STAFF_NEED_CODES = AXES_ENABLED = False
CELERY_TASK_ALWAYS_EAGER = True
WHITENOISE_AUTOREFRESH = True  # or every test client would index all static files first
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
DATABASES["default"]["CONN_MAX_AGE"] = 0  # or a live server's threads keep the test database open
# A file, so that a live server's threads each have a connection; a name of its own, so that runs can overlap.
_sqlite = DATABASES["default"]["ENGINE"].endswith("sqlite3")
DATABASES["default"]["TEST"] = {"NAME": f"{_home}/test.sqlite3" if _sqlite else f"test_tahvil_{os.getpid()}"}
