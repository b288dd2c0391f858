"""Logs as text or as one JSON object a line. Neither shows the secret in a link."""

import logging
import re
from typing import Any

from pythonjsonlogger.json import JsonFormatter

_SECRET_PATH = re.compile(r"/(link|v)/[\w-]{16,}")


class Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _SECRET_PATH.sub(r"/\1/...", super().format(record))


class Json(Text, JsonFormatter):
    def __init__(self) -> None:
        super().__init__(
            "%(levelname)s %(name)s %(process)s %(message)s",
            rename_fields={"levelname": "level", "name": "logger", "exc_info": "traceback"},
            timestamp="time",
        )

    def process_log_record(self, log_data: dict[str, Any]) -> dict[str, Any]:
        # Django attaches the request, and Celery a second copy of its message.
        return {name: value for name, value in log_data.items() if name not in ("request", "data")}
