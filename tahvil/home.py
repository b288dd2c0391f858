"""Where the product's own files and its state live."""

import os
import secrets
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
INSTALLED = (PACKAGE / "assets").is_dir()
ASSETS = PACKAGE / "assets" if INSTALLED else PACKAGE.parent
_DEFAULT = platformdirs.user_data_path("tahvil") if INSTALLED else PACKAGE.parent / "var"
HOME = Path(os.environ.get("TAHVIL_HOME") or _DEFAULT).expanduser().resolve()
SECRET_KEY, SIGNING_KEY, DEMO = "secret.key", "signing.pem", "demo.json"
RESTORING = "restoring"  # a file that is there only while a restore is unfinished
LOOPBACK = "http://127.0.0.1:8000"


def keep_secret(path: Path, make: Callable[[], bytes]) -> bytes:
    """Read a private file, making it first if need be. Racing processes all get the winner's bytes."""
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft:
            draft.write(make())
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_bytes()
    return path.read_bytes()


@cache
def secret_key() -> str:
    return keep_secret(HOME / SECRET_KEY, lambda: secrets.token_urlsafe(48).encode()).decode().strip()
