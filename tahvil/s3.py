"""A document store in an S3 bucket. It needs the `s3` extra."""

from typing import Any

from botocore.config import Config
from storages.backends.s3 import S3Storage

_DEFAULTS = Config(
    # The stock client would hold a page for minutes while a server is silent.
    connect_timeout=3,
    read_timeout=10,
    retries={"total_max_attempts": 2},
    # Otherwise uploads go as aws-chunked with no length, which Ceph refuses.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


class S3Store(S3Storage):
    """Its `client_config` may be a mapping of Config's arguments, which is all that JSON can give."""

    def __init__(self, **options: Any) -> None:
        given = options.pop("client_config", None) or {}
        super().__init__(**options)
        own = given if isinstance(given, Config) else Config(**given)
        self.client_config: Config = self.client_config.merge(_DEFAULTS).merge(own)
