"""The Celery application. Its one task carries a job's id: see tahvil.jobs."""

import os
from pathlib import Path

from celery import Celery
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tahvil.settings")
app = Celery("tahvil")
app.config_from_object("django.conf:settings", namespace="CELERY")


def prepare_transport() -> None:
    """The filesystem transport does not make its own folders."""
    for option in ("data_folder_in", "control_folder"):
        if folder := settings.CELERY_BROKER_TRANSPORT_OPTIONS.get(option):
            Path(folder).mkdir(parents=True, exist_ok=True)
