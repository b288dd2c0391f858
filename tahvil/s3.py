"""A document store in an S3 bucket. It needs the `s3` extra."""

from typing import Any

from botocore.config import Config
from storages.backends.s3 import S3Storage


class S3Store(S3Storage):
    """Gives up on a silent server in seconds, where the stock one would hold a page for minutes."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        patience = Config(connect_timeout=3, read_timeout=10, retries={"total_max_attempts": 2})
        self.client_config: Config = self.client_config.merge(patience)
