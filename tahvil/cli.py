"""The `tahvil` command, which is also manage.py."""

import os
import sys

from tahvil.processes import follow_parent


def main() -> None:
    follow_parent()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tahvil.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    if command == "demo":
        os.environ["TAHVIL_DEMO"] = "1"
    if command in ("serve", "runserver"):
        # With no public address these serve loopback, where there is no TLS to insist on.
        os.environ.setdefault("TAHVIL_URL", "http://127.0.0.1:8000")

    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
