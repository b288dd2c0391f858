"""The product's settings, for a scratch site that may share a Redis server with a real one."""

from tahvil.settings import *  # noqa: F403
from tahvil.settings import CELERY_BROKER_TRANSPORT_OPTIONS, TAHVIL_HOME

CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] = f"{TAHVIL_HOME.name}:"
