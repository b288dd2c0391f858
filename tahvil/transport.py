"""Celery's filesystem transport, mended: the stock one crashes a worker that meets a half-written message."""

import os
import time
import uuid
from pathlib import Path
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}")
        draft.write_text(dumps(payload))
        os.replace(draft, f"{draft}.{queue}.msg")


class Transport(filesystem.Transport):
    Channel = Channel
