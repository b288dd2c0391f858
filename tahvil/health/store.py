"""Whether the document store takes and gives files, and is the one that the database knows."""

import os
import secrets
import threading
from concurrent.futures import Future

from django.core.files.base import ContentFile
from django.core.files.storage import Storage, default_storage

from tahvil.health.models import StoreMark
from tahvil.message import Message, Refused
from tahvil.storage import reaching_the_store

_MARK = "store.id"  # at the store's top, which backups leave out
_PATIENCE_SECONDS = 3
_lock = threading.Lock()
_trials: dict[int, Future[Message | None]] = {}  # by process, since a thread does not survive a fork


def _read(store: Storage, name: str) -> bytes | None:
    try:
        with store.open(name) as stored:
            return stored.read()
    except FileNotFoundError:
        return None


def expected_mark() -> str:
    return StoreMark.objects.values_list("text", flat=True).first() or ""


def mark() -> None:
    """Make this store the installation's."""
    text = StoreMark.objects.get_or_create(pk=1, defaults={"text": secrets.token_hex(16)})[0].text.encode()
    with reaching_the_store():
        if _read(default_storage, _MARK) != text:
            default_storage.delete(_MARK)
            default_storage.save(_MARK, ContentFile(text))


def _try(store: Storage, expected: str, known_file: str) -> None:
    with reaching_the_store():
        if expected and _read(store, _MARK) != expected.encode():
            raise Refused(
                Message(
                    "The document store is missing, or is not the one that init set up. Every host must "
                    "reach the same store. If you have moved it, run init."
                )
            )
        if known_file and not store.exists(known_file):
            raise Refused(
                Message("The stored file %(name)s is missing or has been altered.", name=known_file)
            )
        data = secrets.token_bytes(16)
        name = store.save(f"probe-{data.hex()}", ContentFile(data))
        try:
            if _read(store, name) != data:
                raise OSError("it does not give back what it was given")
        finally:
            store.delete(name)


def _run(trial: Future[Message | None], store: Storage, expected: str, known_file: str) -> None:
    try:
        _try(store, expected, known_file)
    except Refused as refusal:
        trial.set_result(refusal.problems[0].message)
    except Exception as error:
        trial.set_result(Message("The document store cannot be used: %(why)s", why=str(error)))
    else:
        trial.set_result(None)


def fault(
    expected: str = "", known_file: str = "", patience: float | None = None, store: Storage = default_storage
) -> Message | None:
    """Why the store cannot be used, or nothing. It must bear the mark and hold the file, if they are given.

    The trial has a thread of its own, which callers share, so a store that hangs holds only that one.
    """
    with _lock:
        trial = _trials.get(os.getpid())
        if trial is None or trial.done():
            trial = _trials[os.getpid()] = Future()
            threading.Thread(target=_run, args=(trial, store, expected, known_file), daemon=True).start()
    try:
        return trial.result(patience or _PATIENCE_SECONDS)
    except TimeoutError:
        return Message("The document store does not answer.")
