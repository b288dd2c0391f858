"""A failure on our side that may pass, told as such: the caller should try again."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from tahvil.message import Message, Refused

RETRY_SECONDS = 30
log = logging.getLogger(__name__)


class Unavailable(Refused):
    """Nothing is wrong with what was asked, and nothing was changed."""


@contextmanager
def storing() -> Iterator[None]:
    """Around a write to the store, whose back ends each fail in their own way."""
    try:
        yield
    except Exception as error:
        log.exception("The store took no file")
        raise Unavailable(
            Message("The file could not be stored just now, and has not been received. Send it again."),
            Message("If a deadline is near, enter requests without a file, or tell the exchange's staff."),
        ) from error


@contextmanager
def fetching() -> Iterator[None]:
    """Around a download. A file that is missing or altered is our fault too, and is named as it was."""
    try:
        yield
    except Refused as refusal:
        log.error("The store gave no file: %s", refusal)
        raise Unavailable(*refusal.problems) from refusal
    except Exception as error:
        log.exception("The store gave no file")
        raise Unavailable(Message("The file cannot be read just now. Try again in a minute.")) from error
