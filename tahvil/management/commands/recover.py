from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User

from tahvil.access import accounts
from tahvil.management import base
from tahvil.message import Message, Refused


class Command(base.Command):
    help = "Unlocks an account, and prints a one-time link with which its owner chooses a new password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument(
            "--codes", action="store_true", help="also remove its one-time codes (lost phone)"
        )

    def handle(self, *args: Any, username: str, codes: bool, **options: Any) -> str:
        base.require_init()
        user = User.objects.filter(username=username).first()
        if user is None:
            raise Refused(Message("There is no user named %(name)s.", name=username))
        link = accounts.password_link(None, user)
        if codes:
            accounts.remove_codes(None, user)
        return f"Give {username} this link. It works once, within three days.\n{link}"
