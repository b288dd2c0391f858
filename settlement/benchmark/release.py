"""The last release's own code, as a baseline."""

import shutil
import subprocess
from pathlib import Path

from tahvil.home import PACKAGE

LAST = "f78014c"
COMMIT = "a5e0de3"  # the first release, which `--release` may be given too
_LENT = ("comparable.py", "meters.py")  # so that the same probes measure both


def unpack(target: Path, source: Path | None = None) -> Path | None:
    """Copy it from `source`, or else out of this clone's history. None if that is not to be had."""
    if source:
        shutil.copytree(source, target, ignore=shutil.ignore_patterns(".*"))
    else:
        archive = target.with_suffix(".tar")
        command = ["git", "-C", str(PACKAGE.parent), "archive", f"--output={archive}", LAST]
        if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
            return None
        shutil.unpack_archive(archive, target)
    for name in _LENT:
        shutil.copy(Path(__file__).with_name(name), target / "settlement/benchmark")
    return target
