"""What the workers of these tests run with: the product's settings, and a few faults to switch on."""

import os

from tahvil.settings import *  # noqa: F403
from tahvil.settings import CELERY_BROKER_TRANSPORT_OPTIONS, STORAGES, TAHVIL_HOME, TEMPLATES

CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] = os.environ["FAULTS_KEY_PREFIX"]
STORAGES["default"]["BACKEND"] = "tests.faults.faulty.Store"
TEMPLATES[0]["DIRS"].insert(0, TAHVIL_HOME / "templates")
TEMPLATES[0]["OPTIONS"]["builtins"].append("tests.faults.faulty")
