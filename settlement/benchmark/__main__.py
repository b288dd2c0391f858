"""Run one probe on a scratch site, and print what it found as JSON. See Scratch.probe."""

import json
import signal
import sys
from pkgutil import resolve_name

import django
from django.conf import settings

from tahvil.jobs import collector
from tahvil.processes import follow_parent

if __name__ == "__main__":
    collector.relax()  # as every command does
    follow_parent()
    signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
    if settings.SETTINGS_MODULE != "settlement.benchmark.settings":
        sys.exit("This is run by the benchmark command, on a scratch site.")
    django.setup()
    print(json.dumps(resolve_name(sys.argv[1])(*json.loads(sys.argv[2]))))
