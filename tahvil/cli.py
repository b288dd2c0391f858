"""The `tahvil` command, which is also manage.py."""

import io
import logging
import os
import sys

from tahvil.environment import BadSetting
from tahvil.home import LOOPBACK
from tahvil.jobs import collector
from tahvil.processes import follow_parent


def _insist_on_utf8() -> None:
    """Start again in Python's UTF-8 mode if need be: output, file names and variables may all be Persian."""
    if sys.getfilesystemencoding() != "utf-8" and not sys.flags.utf8_mode and "utf8" not in sys._xoptions:
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # PYTHONIOENCODING may have chosen another
            stream.reconfigure(errors="backslashreplace")


def main() -> None:
    _insist_on_utf8()
    collector.relax()
    follow_parent()
    logging.captureWarnings(True)  # so that they too are lines of the log
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tahvil.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    if command == "demo":
        os.environ["TAHVIL_DEMO"] = "1"
    if command != "check" and not os.environ.get("TAHVIL_URL"):
        # With no public address the site is on loopback, where there is no TLS to insist on, and links
        # and QR codes must lead there. `check --deploy` judges the settings as they are behind a proxy.
        os.environ["TAHVIL_URL"] = LOOPBACK

    from django.core.management import execute_from_command_line

    try:
        execute_from_command_line(sys.argv)
    except BadSetting as error:
        sys.exit(str(error))
