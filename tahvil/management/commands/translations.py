import os
import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandError
from django.core.management.commands import makemessages

from tahvil.management import base

CATALOGUE = Path(settings.LOCALE_PATHS[0]) / "fa/LC_MESSAGES/django.po"
_SOURCES = ("tahvil", "contracts", "settlement", "templates")
_PLACEHOLDER = re.compile(r"%\(\w+\)[sd]")


class Extractor(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=Message"]


def source_strings() -> list[Any]:
    """Extracted in a scratch copy, because makemessages writes beside the files it reads."""
    import polib
    from django.test import override_settings

    with TemporaryDirectory() as scratch, chdir(scratch), override_settings(LOCALE_PATHS=[]):
        for source in _SOURCES:
            shutil.copytree(
                settings.TAHVIL_ASSETS / source,
                source,
                ignore=shutil.ignore_patterns("locale", "__pycache__"),
            )
        os.mkdir("locale")
        call_command(Extractor(), locale=["fa"], verbosity=0)
        return sorted(
            polib.pofile("locale/fa/LC_MESSAGES/django.po"),
            key=lambda entry: entry.msgid.casefold() + entry.msgid,
        )


class Command(base.Command):
    help = "For developers: brings the Persian catalogue up to date with the source, and compiles it."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument(
            "--check", action="store_true", help="change nothing; fail if anything is out of date"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        import polib

        old = polib.pofile(str(CATALOGUE))
        known = {(entry.msgctxt, entry.msgid): entry.msgstr for entry in old}
        new = polib.POFile(wrapwidth=0)
        new.metadata = old.metadata
        for entry in source_strings():
            new.append(
                polib.POEntry(
                    msgctxt=entry.msgctxt,
                    msgid=entry.msgid,
                    msgstr=known.get((entry.msgctxt, entry.msgid), ""),
                )
            )
        files = {CATALOGUE: str(new).encode(), CATALOGUE.with_suffix(".mo"): new.to_binary()}
        faults = [
            f"{'Wrong placeholders' if entry.msgstr else 'Not translated'}: {entry.msgid}"
            for entry in new
            if not entry.msgstr
            or set(_PLACEHOLDER.findall(entry.msgid)) != set(_PLACEHOLDER.findall(entry.msgstr))
        ]
        for path, content in files.items():
            if not options["check"]:
                path.write_bytes(content)
            elif not path.exists() or path.read_bytes() != content:
                faults.append(f"{path.name} is out of date: run manage.py translations")
        if faults:
            raise CommandError("\n".join(faults))
