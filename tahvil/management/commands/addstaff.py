from argparse import ArgumentParser
from typing import Any

from django.core.management.base import no_translations

from tahvil.access import accounts
from tahvil.access.roles import ROLES
from tahvil.management import base


class Command(base.Command):
    help = "Adds a member of staff, and prints the one-time link with which they choose a password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        roles = [role.lower() for role in ROLES]
        parser.add_argument("--role", action="append", required=True, choices=roles, help="may be repeated")
        parser.add_argument("--name", default="", help="the full name")
        parser.add_argument("--email", default="", help="for a forgotten password")

    @no_translations
    def handle(
        self, *args: Any, username: str, role: list[str], name: str, email: str, **options: Any
    ) -> str:
        base.require_init()
        _, link = accounts.add_staff(None, username, [each.title() for each in role], name, email)
        return f"Give {username} this link. It works once, within three days.\n{link}"
