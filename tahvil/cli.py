"""The `tahvil` command, which is also manage.py."""

import logging
import os
import sys

from tahvil.environment import BadSetting
from tahvil.home import LOOPBACK
from tahvil.processes import follow_parent


def main() -> None:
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
