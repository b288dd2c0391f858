"""A scratch installation with this one's specs. It is always on SQLite, and in a process of its own."""

import json
import os
import secrets
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core import serializers
from django.core.management import call_command
from django.db import connection, transaction

from contracts.management.reading import open_catalogue
from contracts.models import AdditionalMargin
from settlement.models import HeadingAlias
from tahvil.access.roles import create_roles
from tahvil.celery import app
from tahvil.home import DEMO, PACKAGE
from tahvil.management import base
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, format_day, parse_day
from tahvil.printing.signing import ensure_key

SPECS = "specs.json"
# What a market is cleared under. Its months come from the market alone.
_COPIED = (
    "product",
    "specversion",
    "warehouse",
    "deliverable",
    "holiday",
    "vatrate",
    "wording",
    "seeded",
    "interestrate",
    "volatility",
)
_LOOKS = (
    "TAHVIL_ISSUER_NAME",
    "TAHVIL_ISSUER_NAME_EN",
    "TAHVIL_ISSUER_LOGO",
    "TAHVIL_LANGUAGE",
    "TAHVIL_LOG_LEVEL",
)


def prepare(home: Path) -> None:
    """Make the home, and leave this installation's specs in it."""
    if home.exists() and (not home.is_dir() or any(home.iterdir())):
        raise Refused(
            Message("“%(path)s” is not empty. Name a new folder to keep the market in.", path=str(home))
        )
    installed = base.database_exists()
    open_catalogue()
    rows = [row for name in _COPIED for row in apps.get_model("contracts", name).objects.order_by("pk")]
    rows += AdditionalMargin.objects.filter(expiry=None)
    rows += HeadingAlias.objects.all() if installed else ()
    for row in rows:  # nobody of this installation exists in that one
        for field in row._meta.concrete_fields:
            if field.is_relation and field.null and field.related_model._meta.model_name not in _COPIED:
                setattr(row, field.attname, None)
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    of_months = AdditionalMargin.objects.filter(active=True).exclude(expiry=None).order_by("id")
    margins = [
        (one.expiry.code, format_day(one.in_force_from), one.amount) for one in of_months if one.expiry
    ]
    left = {"rows": serializers.serialize("python", rows), "margins": margins}
    (home / SPECS).write_text(json.dumps(left, default=str))
    (home / DEMO).touch(mode=0o600)
    (home / DEMO).write_text(json.dumps({"password": secrets.token_urlsafe(9), "replayed": True}))


def run(home: Path, arguments: Sequence[str]) -> int:
    """Run a command in that home, with none of this installation's servers, keys or gateways."""
    own = ("TAHVIL_", "DATABASE_URL", "REDIS_URL", "DJANGO_SETTINGS_MODULE")
    environment = {
        name: value for name, value in os.environ.items() if name in _LOOKS or not name.startswith(own)
    }
    paths = [str(PACKAGE.parent), *filter(None, [environment.get("PYTHONPATH")])]
    environment |= {
        "TAHVIL_HOME": str(home),
        "TAHVIL_KEEP_MESSAGES": "1",
        "PYTHONPATH": os.pathsep.join(paths),
    }
    return subprocess.run(
        [sys.executable, "-P", "-m", "tahvil", *arguments], env=environment, check=False
    ).returncode


def set_up() -> dict[str, dict[Day, int]]:
    """In the scratch home's own process: what `init` does, but with the specs that were left there.

    Returns the additional margins of single months, which can be stored only once those are listed.
    """
    specs = settings.TAHVIL_HOME / SPECS
    if base.database_exists() or not specs.exists():
        raise Refused(Message("This is not a scratch installation."))
    connection.settings_dict["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"  # it can be made again
    app.conf.broker_url, app.conf.broker_transport = "memory://localhost", "memory"  # its jobs run here
    call_command("migrate", verbosity=0, skip_checks=True)
    create_roles()
    ensure_key()
    left = json.loads(specs.read_bytes())
    with transaction.atomic():
        for stored in serializers.deserialize("python", left["rows"]):
            stored.save()
    specs.unlink()
    margins: dict[str, dict[Day, int]] = {}
    for code, day, amount in left["margins"]:
        margins.setdefault(code, {})[parse_day(day)] = amount
    return margins
