"""The Celery application. Its one task carries a job's id: see tahvil.jobs."""

import os
from pathlib import Path
from typing import Any

from celery import Celery, signals
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tahvil.settings")
app = Celery("tahvil")
app.config_from_object("django.conf:settings", namespace="CELERY")


@signals.setup_logging.connect
def _keep_our_logging(**kwargs: Any) -> None:
    """Celery leaves logging as the settings made it only if this signal has a receiver."""


def prepare_transport() -> None:
    """The filesystem transport does not make its own folders."""
    for option in ("data_folder_in", "control_folder"):
        if folder := settings.CELERY_BROKER_TRANSPORT_OPTIONS.get(option):
            Path(folder).mkdir(parents=True, exist_ok=True)
